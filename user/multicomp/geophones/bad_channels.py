"""Dead and noisy channels, by their level and by how little they share with the neighbours."""

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.geophones.findings import UNSURE
from multicomp.geophones.neighbours import Links

# The odds are even where a channel is so many times weaker, or louder, than those around it.
WEAK, LOUD = 8.0, 3.0
# The same for its correlation with its neighbours, as a share of theirs with each other.
UNLIKE = 0.55
# Stations up to so many links away are those around it, so that a few bad ones are outvoted.
HOPS = 3


def _beyond(log_ratio: Array, width: float) -> Array:
    return np.asarray(0.5 + 0.5 * np.tanh(log_ratio / (2 * width)))


def _levels_around(
    links: Links, around: list[Array], apart: Array, station: int
) -> dict[int, Array]:
    """The log amplitudes of the stations around one, less its own."""
    levels, front = {station: 0 * apart[0]}, [station]
    for _ in range(HOPS):
        known = len(levels)
        for near in front:
            for link, end in around[near].T:
                levels.setdefault(
                    links.ends[link, 1 - end], levels[near] + (2 * end - 1) * apart[link]
                )
        front = list(levels)[known:]
    del levels[station]
    return levels


def _leaks(covariance: Array) -> Array:
    """For each channel, whether it is mostly a part of a stronger one, as after a turn."""
    power = np.diag(covariance)
    shared = ratio(covariance**2, np.outer(power, power))
    return np.asarray(((shared > 0.4) & (power > power[:, None])).any(1))


def bad_channels(links: Links, stations: int, *, each_record: bool) -> tuple[Array, Array]:
    """The confidence (station, channel) that each is dead, and that it is noisy.

    A weak channel that is like its neighbours has a wrong gain, and is neither.
    """

    def means(sums: Array) -> Array:
        flat = sums.reshape(*sums.shape[:-2], np.prod(sums.shape[-2:]))
        return np.asarray((flat if each_record else sums.mean(-2)).T / np.maximum(links.count, 1)).T

    apart, squares, likeness = map(means, (links.louder, links.louder_squared, links.likeness))
    scatter = np.sqrt((squares - apart**2).clip(0))
    around = [np.array(own, int).reshape(-1, 2).T for own in links.around(stations)]
    best = np.array([likeness[link, end].max(0, initial=0) for link, end in around])
    dead, noisy = np.zeros((2, stations, apart.shape[1]))
    for station, (link, end) in enumerate(around):
        if len(link) < 2:
            continue
        others = _levels_around(links, around, apart, station)
        above, usual = -np.median(list(others.values()), 0), np.median(best[list(others)], 0)
        unlike = -np.log(best[station] / (usual + 1e-9) + 1e-9)
        chance = np.mean(links.chance[link] / links.count[link])
        real = min(1.5 * chance, 0.6)
        suspect = 1 - _beyond(-unlike - np.log(0.8), 0.03) * (best[station] > real)
        dead[station] = _beyond(-above - np.log(WEAK), 0.12) * suspect
        # Near its source a whole vector is loud, and unlike the others.
        loud = _beyond(np.minimum(above, above - above.min()) - np.log(LOUD), 0.1) * suspect
        # Neighbours that share nothing may be dead, and this one right.
        loud *= np.where(usual > real, 1, UNSURE)
        alone = _beyond(unlike + np.log(UNLIKE), 0.08)
        alone *= _beyond(np.log(usual / chance / 2 + 1e-9), 0.08)
        # A component that passes through zero along the spread loses its likeness, but is quiet.
        alone *= _beyond(above + np.log(2), 0.1)
        if unlike.min() > -np.log(0.8) and links.count[link].min() < 3:
            alone = np.maximum(alone, _beyond(above - np.log(3 * LOUD), 0.1)).clip(0, UNSURE)
        noisy[station] = np.maximum(loud, alone) * (1 - dead[station])
        if not each_record:
            noisy[station] *= ~_leaks(links.shape[link, end].sum(0))
        # A fault that comes and goes is for a check of each gather.
        comes_and_goes = np.median(scatter[link], 0) > np.maximum(0.5 * np.abs(above), 0.7)
        dead[station, comes_and_goes] *= UNSURE
        noisy[station, comes_and_goes] *= UNSURE
    return dead, noisy
