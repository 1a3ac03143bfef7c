"""Faults that all the traces of a gather share, which no neighbour can show."""

from collections.abc import Iterator

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.geophones.findings import Channels
from multicomp.measurement.first_breaks import pick_first_breaks

MOST_STEPS, FEWEST_TRACES = 8, 24


def _quartile_range(values: Array) -> float:
    low, high = np.interp([0.25, 0.75], np.linspace(0, 1, len(values)), np.sort(values))
    return float(high - low)


def _out_of_step(vectors: Array, channels: Channels) -> Iterator[str]:
    """Components whose first breaks match those of the first only some traces further on.

    On one side of a source any delay looks like such a step, so both flanks must be there.
    """
    if len(vectors) < FEWEST_TRACES or len(channels.parts) > 1:
        return
    first = pick_first_breaks(vectors[:, :1], 1.0)
    if np.isfinite(first).sum() < FEWEST_TRACES:
        return
    parts = [part[np.isfinite(part)] for part in np.array_split(first, 5)]
    medians = [np.median(part) if len(part) else np.inf for part in parts]
    apex = np.argmin(medians)
    # Picks that jump from one arrival to another have a least value too, but no two flanks.
    if apex in (0, 4) or medians[0] < max(medians[:apex]) or medians[4] < max(medians[apex:]):
        return
    steps, own = np.arange(-MOST_STEPS, MOST_STEPS + 1), first[MOST_STEPS:-MOST_STEPS]
    others = pick_first_breaks(vectors[:, 1:, None], 1.0).T
    for name, other in zip(channels.names[1:], others, strict=True):
        misfits = np.full(len(steps), np.inf)
        for k in range(len(steps)):
            late = other[k : k + len(own)] - own
            if len(late := late[np.isfinite(late)]) > len(own) / 2:
                misfits[k] = _quartile_range(late) + 1
        if misfits.min() < 0.5 * misfits[MOST_STEPS] < np.inf:
            step = steps[misfits.argmin()]
            yield (
                f"the first breaks of {name} match those of {channels.names[0]} {abs(step)} traces "
                f"{'earlier' if step > 0 else 'later'}; check how the components were paired"
            )


def _antisymmetric(vectors: Array, channels: Channels) -> Iterator[str]:
    if len(channels.parts) > 1:
        x, y = channels.horizontal
        grid = vectors.astype(float).reshape(
            len(vectors), len(channels.letters), -1, vectors.shape[2]
        )
        xy, yx, energy = grid[:, x, y], grid[:, y, x], np.square(grid).sum((1, 2, 3))
        rho = ratio((xy * yx).sum(1), np.sqrt((xy**2).sum(1) * (yx**2).sum(1)))
        if np.mean((rho < -0.6) & ((xy**2).sum(1) > 0.01 * energy)) > 0.6:
            yield "xy and yx are opposite throughout; check the polarity of the sources"


def remarks_on(vectors: Array, channels: Channels) -> list[str]:
    empty = [name for k, name in enumerate(channels.names) if not vectors[:, k].any()]
    said = (
        [f"{','.join(empty)} is zero throughout; check the input"]
        if 0 < len(empty) < vectors.shape[1]
        else []
    )
    return [*said, *_out_of_step(vectors, channels), *_antisymmetric(vectors, channels)]
