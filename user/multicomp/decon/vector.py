"""Vector deconvolution (Li, Cary and Couzens)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, with_axes
from multicomp.core.errors import require, require_choice
from multicomp.core.windows import Times, sample_windows
from multicomp.decon.operators import (
    apply_operators,
    autocorrelation,
    design_operators,
    operator_lags,
)


class Deconvolution(NamedTuple):
    """The filtered data, and the operators (..., window, tap) that made them."""

    data: Array
    operators: Array


def design_components(design: str, radial: int | None, count: int) -> Array:
    """The components whose spectra are summed."""
    require_choice("design", design, ("vector", "radial"))
    if design == "vector":
        return np.arange(count)
    radial = int(count == 3) if radial is None else radial
    require(0 <= radial < count, f"there is no component {radial}; give 0 to {count - 1}")
    return np.array([radial])


def deconvolve(
    data: ArrayLike,
    dt: float,
    *,
    t0: float = 0.0,
    length: float = 0.16,
    gap: float | None = None,
    white: float = 0.001,
    design: str = "vector",
    radial: int | None = None,
    tmin: Times = None,
    tmax: Times = None,
) -> Deconvolution:
    """Apply one prediction-error filter to all the components of each trace.

    The power spectrum of a vector is the sum of its components', which no rotation and no shift
    of one component can change. Without `gap` the filter is a spiking one. design="radial" uses
    component `radial` alone: by default x of x,y or z,x,y. The results of several design windows
    are blended linearly between the windows' centres.
    """
    vectors, axes = as_vectors(data)
    count = vectors.shape[2]
    windows = sample_windows(tmin, tmax, count, dt, t0)
    centres = (windows.sum(1) - 1) / 2
    require((np.diff(centres) > 0).all(), "the windows are out of order; list them early to late")
    first, taps = operator_lags(length, gap, dt, int(np.diff(windows).min()))
    used = design_components(design, radial, vectors.shape[1])
    operators = design_operators(autocorrelation(vectors, used, windows, taps), first, white)
    out = apply_operators(vectors, operators[:, 0])
    for w in range(1, len(windows)):
        later = np.interp(np.arange(count), centres[w - 1 : w + 1], [0, 1]).astype(np.float32)
        out += later * (apply_operators(vectors, operators[:, w]) - out)
    return Deconvolution(with_axes(out, axes), with_axes(operators, axes))
