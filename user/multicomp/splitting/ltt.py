"""Separation of split shear waves in 4C data (Li 1992, chapter 6 and appendix D)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core import windows as win
from multicomp.core.arrays import Array, as_vectors, gather_size, per_trace, with_axes
from multicomp.core.errors import require, require_choice
from multicomp.measurement.extended_tuple import Extended
from multicomp.measurement.trace_windows import trace_windows
from multicomp.splitting.matrix import apply_maps
from multicomp.splitting.matrix_fit import OFF_DIAGONAL, fit_matrix
from multicomp.splitting.matrix_options import Options

METHODS = ("orthogonal", "nonorthogonal", "rotation")
DIAGONAL = [0, 3]


class _MatrixSplitting(NamedTuple):
    fast: Array
    slow: Array
    delay: Array
    geophone: Array
    residual: Array
    quality: Array
    strength: Array


class MatrixSplitting(Extended, _MatrixSplitting):
    """Measurements (..., window). Angles are degrees from the X source, and the delay seconds.

    `residual` is the share of the energy left off the diagonal, and `strength` the Y source's
    amplitude over the X source's. A `quality` of 0.7 or more marks a usable result.

    The half-widths `fast_error` and `delay_error` of the 95% intervals, `null`, `snr` and `flags`
    are attributes outside the tuple. Where the delay grows down the window, `delay` is that of
    the arrival that rules it, or else the mean, and `delay_error` covers its range.
    """

    fast_error: Array
    delay_error: Array
    null: Array
    snr: Array
    flags: Array


class Separation(NamedTuple):
    """`waves` holds S1 and S2. `off_diagonal`, if asked for, holds what is left: s12 and s21."""

    waves: Array
    splitting: MatrixSplitting
    off_diagonal: Array | None


def separate_shear_waves(
    data: ArrayLike,
    dt: float,
    *,
    t0: float = 0.0,
    method: str = "orthogonal",
    maxdelay: float | None = None,
    tmin: win.Times = None,
    tmax: win.Times = None,
    running: float | None = None,
    traces: int = 1,
    angle: ArrayLike | None = None,
    geophone: ArrayLike | None = None,
    balance: bool = False,
    instantaneous: bool = False,
    off_diagonal: bool = False,
    picks: ArrayLike | None = None,
) -> Separation:
    """Separate xx, xy, yx, yy into the fast and the slow wave, and measure their splitting.

    "orthogonal" finds the geophone's orientation unless it is given. The other methods take it
    as given, or as 0. With "rotation", `angle` fixes the axis of S1, and the delay is negative
    where that is the slow one. `traces` pools neighbours along the last trace axis.

    `picks` gives a time for each trace, from which `tmin` and `tmax` count. Without those two,
    the window is a few periods about the pick.
    """
    require_choice("method", method, METHODS)
    require(angle is None or method == "rotation", "angle= fixes a rotation; add method=rotation")
    require(
        not instantaneous or method != "nonorthogonal",
        "sample-by-sample separation needs right angles; change method=",
    )
    vectors, axes = as_vectors(data, [4])
    windows = trace_windows(vectors, axes, dt, t0, tmin, tmax, picks, maxdelay, running)
    free = geophone is None and method == "orthogonal"
    options = Options(
        dt,
        maxdelay,
        orthogonal=method != "nonorthogonal",
        geophone=None if free else per_trace("geophone", 0 if geophone is None else geophone, axes),
        angle=None if angle is None else per_trace("angle", angle, axes),
        balance=balance,
        gather=gather_size(axes, traces),
        traces=traces,
        running=running is not None,
        alford=method == "rotation",
    )
    fit = fit_matrix(vectors, windows, options)

    maps = fit.maps if running is None else _best_covering(fit.maps, fit.trust)
    borders = win.window_borders(windows, vectors.shape[2])
    waves, left = apply_maps(vectors, maps[:, :, DIAGONAL], borders), None
    if off_diagonal or instantaneous:
        left = apply_maps(vectors, maps[:, :, OFF_DIAGONAL], borders)
        if instantaneous:
            waves, left = _sample_by_sample(waves, left, free)
    found = fit.found | {"delay": dt * fit.found["lag"], "delay_error": dt * fit.found["lag_error"]}
    return Separation(
        with_axes(waves, axes),
        MatrixSplitting.of(**{key: with_axes(found[key], axes) for key in MatrixSplitting.names()}),
        with_axes(left, axes) if off_diagonal and left is not None else None,
    )


def _best_covering(maps: Array, score: Array) -> Array:
    """Give each running window's centre the map of the best window that holds it well inside."""
    steps = np.arange(-1, 2)
    near = (np.arange(score.shape[1])[:, None] + steps).clip(0, score.shape[1] - 1)
    best = (score[:, near] * (1 - 0.2 * np.abs(steps)) + (steps == 0) * 1e-300).argmax(-1)
    return maps[np.arange(len(maps))[:, None], near[np.arange(len(near)), best]]


def _sample_by_sample(waves: Array, left: Array, free_geophone: bool) -> tuple[Array, Array]:
    """Appendix D: the moduli of eq. D-11, with the signs of the projections of eq. D-10."""
    total, difference = waves[:, 0] + waves[:, 1], waves[:, 0] - waves[:, 1]
    eta, chi = left[:, 0] + left[:, 1], left[:, 1] - left[:, 0]
    difference = np.copysign(np.hypot(difference, eta), difference)
    if free_geophone:
        total, chi = np.copysign(np.hypot(total, chi), total), np.zeros_like(chi)
    return np.stack([total + difference, total - difference], 1) / 2, np.stack([-chi, chi], 1) / 2
