"""Parts of the data, taken with few copies, since one trace may be a whole day's record."""

from collections.abc import Callable, Sequence

import numpy as np

from multicomp.core.arrays import Array

PIECE = 1 << 16


def pieces(start: int, stop: int) -> list[slice]:
    return [slice(first, min(first + PIECE, stop)) for first in range(start, stop, PIECE)]


def rows_of(traces: Array, rows: Array) -> Array:
    """These `rows`, which are in order. If they are all there are, no copy is made."""
    return traces if len(rows) == len(traces) else traces[rows]


def with_rows(traces: Array, rows: Array, new: Array) -> Array:
    """The traces, which stay as they are, with `new` ones in these `rows`."""
    if len(rows) in (0, len(traces)):
        return new if len(rows) else traces
    out = traces.copy()
    out[rows] = new
    return out


def components_of(vectors: Array, components: Sequence[int]) -> Array:
    """If they are all there are and in order, the vectors themselves."""
    every = list(components) == list(range(vectors.shape[1]))
    return vectors if every else vectors.take(components, 1)


def in_pieces(work: Callable[[Array], Array], traces: Array, reach: int) -> Array:
    """`work` on the last axis, where no result depends on samples more than `reach` away."""
    count, size = traces.shape[-1], max(PIECE, 8 * reach)
    if count <= 2 * size:
        return work(traces)
    out = np.empty(0)
    for start in range(0, count, size):
        # The last piece reaches further back, so that it is no shorter than a window.
        low = max(min(start, count - size) - reach, 0)
        done = work(np.ascontiguousarray(traces[..., low : start + size + reach]))
        if not start:
            out = np.empty((*done.shape[:-1], count), done.dtype)
        out[..., start : start + size] = done[..., start - low :][..., :size]
    return out
