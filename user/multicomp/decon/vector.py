"""Vector deconvolution (Li, Cary and Couzens)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, ratio, with_axes
from multicomp.core.errors import require
from multicomp.core.windows import Times, sample_windows
from multicomp.decon.designs import design_groups, group_correlation, joined
from multicomp.decon.prediction_filters import (
    apply_operators,
    design_operators,
    operator_lags,
)


class Deconvolution(NamedTuple):
    """The result of `deconvolve`.

    Attributes
    ----------
    data : ndarray (..., component, time)
        The filtered traces.
    operators : ndarray (..., window, tap)
        The filters that made them.
    """

    data: Array
    operators: Array


def level_factors(before: Array, after: Array) -> Array:
    """For each vector, the factor that brings `after` to the rms length of `before`."""
    wanted, found = (np.square(v, dtype=float).sum((1, 2)) for v in (before, after))
    return np.where(wanted * found > 0, np.sqrt(ratio(wanted, found)), 1)


def _filtered(vectors: Array, operators: Array, windows: Array, level: bool) -> Array:
    """With `level`, the operators are scaled in place."""
    centres, samples = (windows.sum(1) - 1) / 2, np.arange(vectors.shape[2])
    require((np.diff(centres) > 0).all(), "the windows are out of order; list them early to late")
    for w, (start, stop) in enumerate(windows):
        own = apply_operators(vectors, operators[:, w])
        if level:
            factors = level_factors(vectors[..., start:stop], own[..., start:stop])
            operators[:, w] *= factors[:, None]
            own *= factors[:, None, None]
        if w == 0:
            out = own
        else:
            out += np.interp(samples, centres[w - 1 : w + 1], [0, 1]).astype(np.float32) * (
                own - out
            )
    return out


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
    vertical: Sequence[int] | None = None,
    level: bool = False,
) -> Deconvolution:
    """Apply one prediction-error filter to all the components of each trace.

    The power spectrum of a vector is the sum of its components', which no rotation and no shift
    of one component can change. Without `gap` the filter is a spiking one. The results of several
    design windows are blended linearly between the windows' centres.

    design="horizontal" leaves the `vertical` components out of the design: by default z of z,x,y.
    design="separate" also gives them an operator of their own, so the operators are then
    (..., 2, window, tap), the horizontals' first. design="radial" uses component `radial` alone:
    by default x of x,y or z,x,y. Where the chosen components are dead, the others stand in.

    `level` scales each operator so that what it filters keeps its rms length in the window.

    Parameters
    ----------
    data : array_like (..., component, time)
        The traces.
    dt : float
        Sample interval, in seconds.
    t0 : float
        Time of the first sample, in seconds.
    length : float
        Length of the operator, in seconds.
    gap : float, optional
        Prediction distance, in seconds. By default one sample.
    white : float
        White noise, as a fraction of the autocorrelation at lag 0.
    design : {"vector", "radial", "horizontal", "separate"}
        The components from which the operator is designed.
    radial : int, optional
        The component for design="radial".
    tmin : float or array_like, optional
        Start of each window, in seconds. By default there is one window, the whole trace.
    tmax : float or array_like, optional
        End of each window, in seconds.
    vertical : sequence of int, optional
        The components that are not horizontal. By default z of z,x,y.
    level : bool
        Whether to restore the rms length.

    Returns
    -------
    Deconvolution
        The filtered `data`, and the `operators` (..., window, tap).

    References
    ----------
    Li, Cary and Couzens, "The deconvolution of multicomponent trace vectors".
    """
    vectors, axes = as_vectors(data)
    windows = sample_windows(tmin, tmax, vectors.shape[2], dt, t0)
    first, taps = operator_lags(length, gap, dt, int(np.diff(windows).min()))
    groups = design_groups(design, vectors.shape[1], radial, vertical)
    results, operators = [], []
    for group in groups:
        own = np.ascontiguousarray(vectors[:, group.filtered])
        correlation = group_correlation(vectors, group, windows, taps)
        operators.append(design_operators(correlation, first, white))
        results.append(_filtered(own, operators[-1], windows, level))
    stacked = np.stack(operators, 1) if len(groups) > 1 else operators[0]
    return Deconvolution(with_axes(joined(results, groups), axes), with_axes(stacked, axes))
