"""The period of the first wave after a pick."""

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.pieces import rows_of
from multicomp.measurement.first_look import survey


def period_after(vectors: Array, picks: Array, ahead: float = 8) -> Array:
    """The period in samples of the first wave after each pick.

    Of windows that grow from the pick, the first counts that holds two periods and is not much
    weaker than one up to `ahead` times as long, as it would be if the pick were early.
    """
    count = vectors.shape[2]
    lengths = np.unique(np.geomspace(8, max(count, 8), 2 * count.bit_length()).astype(np.int64))
    # Most waves show in the shorter windows, which take a fraction of the time.
    short = lengths[: max(np.searchsorted(lengths, count / 4), 1)]
    period, length = _first_period(vectors, picks, short, ahead)
    if len(rows := np.flatnonzero(ahead * length >= short[-1])):
        period[rows] = _first_period(rows_of(vectors, rows), picks[rows], lengths, ahead)[0]
    return period


def _first_period(
    vectors: Array, picks: Array, lengths: Array, ahead: float
) -> tuple[Array, Array]:
    """Also the length of the window that gave it."""
    windows = (picks[:, None, None] + lengths[:, None] * [0, 1]).clip(0, vectors.shape[2])
    found = survey(vectors, windows)
    holds = lengths >= 2.5 * found.period
    near = (lengths >= lengths[:, None]) & (lengths <= ahead * lengths[:, None])
    holds &= found.power >= 0.25 * (found.power[:, None] * near).max(-1)
    holds &= found.power > 0
    holds[:, -1] = True
    return found.period[np.arange(len(picks)), holds.argmax(1)], lengths[holds.argmax(1)]
