"""Dead and noisy channels, by their level and by how little they share with the neighbours."""

import numpy as np

from multicomp.core.arrays import Array, median_of, ratio
from multicomp.geophones.findings import UNSURE
from multicomp.geophones.neighbours import Around, Links

# The odds are even where a channel is so many times weaker, or louder, than those around it.
WEAK, LOUD = 8.0, 3.0
# The same for its correlation with its neighbours, as a share of theirs with each other.
UNLIKE = 0.55
# Stations up to so many links away are those around it, so that a few bad ones are outvoted.
HOPS = 3


def _beyond(log_ratio: Array, width: float) -> Array:
    return np.asarray(0.5 + 0.5 * np.tanh(log_ratio / (2 * width)))


def _levels_around(around: Around, apart: Array) -> tuple[Array, Array, Array]:
    """(station, place): the stations around each, their log amplitudes less its own, and which
    places are used."""
    steps = (2 * around.end - 1)[..., None] * apart[around.link]
    rows: Array = np.arange(len(steps))[:, None]
    known, levels, used = rows, np.zeros_like(steps[:, :1]), np.asarray(rows >= 0)
    for _ in range(HOPS):
        further = (
            around.other[known],
            levels[:, :, None] + steps[known],
            used[..., None] & around.used[known],
        )
        known, levels, used = (
            np.concatenate([old, new.reshape(len(old), -1, *old.shape[2:])], 1)
            for old, new in zip((known, levels, used), further, strict=True)
        )
        # Of the ways to a station, the first counts.
        first = np.unique(np.where(used, rows * len(rows) + known, 0), return_index=True)[1]
        used = np.isin(np.arange(used.size), first).reshape(used.shape)
        kept = rows, np.argsort(~used, 1, kind="stable")[:, : max(used.sum(1).max(), 2)]
        known, levels, used = known[kept], levels[kept], used[kept]
    return known[:, 1:], levels[:, 1:], used[:, 1:]


def _leaks(covariance: Array) -> Array:
    """(station, channel): whether it is mostly a part of a stronger one, as after a turn."""
    power = np.einsum("saa->sa", covariance)
    shared = ratio(covariance**2, power[:, None] * power[..., None])
    return np.asarray(((shared > 0.4) & (power[:, None] > power[..., None])).any(2))


def bad_channels(links: Links, stations: int, *, each_record: bool) -> tuple[Array, Array]:
    """The confidence (station, channel) that each is dead, and that it is noisy.

    A weak channel that is like its neighbours has a wrong gain, and is neither.
    """

    def means(sums: Array) -> Array:
        flat = sums.reshape(*sums.shape[:-2], np.prod(sums.shape[-2:]))
        return np.asarray((flat if each_record else sums.mean(-2)).T / np.maximum(links.count, 1)).T

    apart, squares, likeness = map(means, (links.louder, links.louder_squared, links.likeness))
    scatter = np.sqrt((squares - apart**2).clip(0))
    if not links.count.any():
        return np.zeros((stations, apart.shape[1])), np.zeros((stations, apart.shape[1]))
    link, end, _, used = around = links.around(stations)
    count, shots = used.sum(1, keepdims=True), np.where(used, links.count[link], np.inf)
    best = (likeness[link, end] * used[..., None]).max(1)
    others, levels, met = _levels_around(around, apart)
    above, usual = -median_of(levels, met), median_of(best[others], met)
    unlike = -np.log(best / (usual + 1e-9) + 1e-9)
    chance = ratio((links.chance[link] / shots).sum(1, keepdims=True), count)
    real = np.minimum(1.5 * chance, 0.6)
    suspect = 1 - _beyond(-unlike - np.log(0.8), 0.03) * (best > real)
    dead = _beyond(-above - np.log(WEAK), 0.12) * suspect
    # Near its source a whole vector is loud, and unlike the others.
    over_the_rest = np.minimum(above, above - above.min(1, keepdims=True))
    loud = _beyond(over_the_rest - np.log(LOUD), 0.1) * suspect
    # Neighbours that share nothing may be dead, and this one right.
    loud *= np.where(usual > real, 1, UNSURE)
    alone = _beyond(unlike + np.log(UNLIKE), 0.08)
    alone *= _beyond(np.log(ratio(usual, chance) / 2 + 1e-9), 0.08)
    # A component that passes through zero along the spread loses its likeness, but is quiet.
    alone *= _beyond(above + np.log(2), 0.1)
    whole = (unlike.min(1) > -np.log(0.8)) & (shots.min(1) < 3)
    alone[whole] = np.maximum(alone, _beyond(above - np.log(3 * LOUD), 0.1))[whole].clip(0, UNSURE)
    noisy = np.maximum(loud, alone) * (1 - dead)
    if not each_record:
        noisy *= ~_leaks((links.shape[link, end] * used[..., None, None]).sum(1))
    # A fault that comes and goes is for a check of each gather.
    comes_and_goes = median_of(scatter[link], used) > np.maximum(0.5 * np.abs(above), 0.7)
    limit = np.where(comes_and_goes, UNSURE, 1) * (count >= 2)
    return dead * limit, noisy * limit
