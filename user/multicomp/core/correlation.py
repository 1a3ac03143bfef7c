"""Cross-correlation over a few lags, and its peak to a fraction of a sample."""

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.kernel import inner, kernel


@kernel
def add_correlation(first: Array, second: Array, out: Array) -> None:
    """Add the sum over t of first[t] * second[t + lag] to out[lag].

    `second` must hold len(first) + len(out) - 1 samples. All three are of one precision.
    """
    count, lags = len(first), len(out)
    if count >= 4 * lags:
        _along_time(first, second, out)
        return
    # Short pieces vectorise along the lags, and four samples share each store.
    for t in range(0, count - 3, 4):
        a, b, c, d, later = first[t], first[t + 1], first[t + 2], first[t + 3], second[t:]
        for lag in range(lags):
            out[lag] += (
                a * later[lag] + b * later[lag + 1] + c * later[lag + 2] + d * later[lag + 3]
            )
    for t in range(count - count % 4, count):
        a, later = first[t], second[t:]
        for lag in range(lags):
            out[lag] += a * later[lag]


@inner
def _along_time(first: Array, second: Array, out: Array) -> None:
    lags = len(out)
    for lag in range(0, lags - 3, 4):
        later = second[lag:]
        s0 = s1 = s2 = s3 = first.dtype.type(0)
        for t in range(len(first)):
            value = first[t]
            s0 += value * later[t]
            s1 += value * later[t + 1]
            s2 += value * later[t + 2]
            s3 += value * later[t + 3]
        out[lag], out[lag + 1] = out[lag] + s0, out[lag + 1] + s1
        out[lag + 2], out[lag + 3] = out[lag + 2] + s2, out[lag + 3] + s3
    for lag in range(lags - lags % 4, lags):
        later, s0 = second[lag:], first.dtype.type(0)
        for t in range(len(first)):
            s0 += first[t] * later[t]
        out[lag] += s0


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
