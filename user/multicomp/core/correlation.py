"""Cross-correlation over a few lags, and its peak to a fraction of a sample."""

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.kernel import kernel

LAGS_AT_ONCE = 8


@kernel
def add_correlation(first: Array, second: Array, out: Array) -> None:
    """Add the sum over t of first[t] * second[t + lag] to out[lag].

    `second` must hold len(first) + len(out) + LAGS_AT_ONCE samples.
    """
    for lag in range(0, len(out), LAGS_AT_ONCE):
        later = second[lag:]
        # Eight sums share each load of `first`, and stay in its precision so that they vectorise.
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = first.dtype.type(0)
        for t in range(len(first)):
            value = first[t]
            s0 += value * later[t]
            s1 += value * later[t + 1]
            s2 += value * later[t + 2]
            s3 += value * later[t + 3]
            s4 += value * later[t + 4]
            s5 += value * later[t + 5]
            s6 += value * later[t + 6]
            s7 += value * later[t + 7]
        sums = (s0, s1, s2, s3, s4, s5, s6, s7)
        for k in range(min(LAGS_AT_ONCE, len(out) - lag)):
            out[lag + k] += sums[k]


def refine_peak(curve: Array, index: Array) -> tuple[Array, Array]:
    """The position and height of a peak near `index` on the last axis, by fitting a cosine."""
    centre = np.clip(index, 1, curve.shape[-1] - 2)
    three = np.take_along_axis(curve, centre[..., None] + np.arange(-1, 2), -1)
    before, top, after = np.moveaxis(three, -1, 0)
    cosine = ratio(before + after, 2 * top)
    curved = (top > 0) & (np.abs(cosine) < 1)
    step = np.arccos(np.where(curved, cosine, 0))
    quadrature = np.where(curved, (after - before) / (2 * np.sin(step)), 0)
    offset = np.clip(np.arctan2(quadrature, np.abs(top)) / step, -1, 1)
    return centre + offset, top * np.cos(step * offset) + quadrature * np.sin(step * offset)
