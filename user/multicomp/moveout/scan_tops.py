"""The local maxima of a scan, found row by row so that its strength is never held whole."""

from collections.abc import Iterable, Iterator

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel, plain
from multicomp.core.lanes import WIDE, Lanes, all_reach, greater, if_at_least, load_wide, store

# Under this share of the strongest stack lie the rounding errors and ripples of clean data.
FAINTEST = 1e-4


@inner
def _is_top(rows: tuple[Array, ...], v: int, t: int, panel: int, half: int) -> bool:
    own = rows[1][v, t, panel]
    for row in rows:
        for j in range(max(v - 1, 0), min(v + 2, len(row))):
            for k in range(max(t - half, 0), min(t + half + 1, row.shape[1])):
                if abs(row[j, k, panel]) > own:
                    return False
    return True


@inner
def _size(row: Array, at: int) -> Lanes:
    return greater(load_wide(row, at), 0 - load_wide(row, at))


@kernel
def _mark_tops(rows: tuple[Array, ...], half: int, marks: Array, largest: Array) -> None:
    """In the middle one of three rows. `largest` (time, panel) is kept up to date."""
    before, own, after = rows
    speeds, count, panels = own.shape
    size, likely = count * panels, np.empty(WIDE, np.float32)
    for v in range(speeds):
        slower, faster = max(v - 1, 0) * size, min(v + 1, speeds - 1) * size
        for k in range(panels, size - panels - WIDE + 1, WIDE):
            at = v * size + k
            store(largest, k, greater(load_wide(largest, k), _size(own, at)))
            # A first sieve, which few pass.
            most = greater(_size(own, at - panels), _size(own, at + panels))
            most = greater(most, greater(_size(own, slower + k), _size(own, faster + k)))
            most = greater(most, greater(_size(before, at), _size(after, at)))
            passed = if_at_least(load_wide(own, at), most, load_wide(own, at))
            if all_reach(0 - passed, 0):
                continue
            store(likely, 0, passed)
            for n in range(WIDE):
                if likely[n] > 0:
                    t, panel = divmod(k + n, panels)
                    near = _is_top(rows, v, t, panel, plain(1))
                    marks[v, t, panel] = near and _is_top(rows, v, t, panel, half)


def _with_neighbours(rows: Iterable[Array]) -> Iterator[tuple[Array, Array, Array]]:
    """A row at an end stands in for the one that it lacks."""
    following = iter(rows)
    before = own = next(following)
    for after in following:
        yield before, own, after
        before, own = own, after
    yield before, own, own


def scan_tops(rows: Iterable[Array], half: int) -> list[Array]:
    """For each panel, the row, trial and sample of its tops (3, top), strongest first.

    Each row is as `TrialStacks.scan` gives it.
    """
    places, strengths, largest = [], [], None
    for r, three in enumerate(_with_neighbours(rows)):
        marks = np.zeros(three[1].shape, bool)
        largest = np.zeros(marks.shape[1:], np.float32) if largest is None else largest
        _mark_tops(three, half, marks, largest)
        v, t, panel = np.unravel_index(np.flatnonzero(marks), marks.shape)
        places.append(np.stack([panel, np.full(len(v), r), v, t - 1]))
        strengths.append(three[1][v, t, panel])
    strength = np.concatenate(strengths)
    order = np.argsort(-strength, kind="stable")
    found, strength = np.hstack(places)[:, order], strength[order]
    floors = FAINTEST * np.asarray(largest).max(0)
    return [found[1:, (found[0] == k) & (strength > floor)] for k, floor in enumerate(floors)]
