"""Separation of split shear waves in 4C data (Li 1992, chapter 6 and appendix D)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core import windows as win
from multicomp.core.arrays import Array, Shape, as_vectors, with_axes
from multicomp.core.errors import require
from multicomp.measurement.extended_tuple import Extended
from multicomp.measurement.trace_windows import trace_windows
from multicomp.splitting.matrix import apply_maps
from multicomp.splitting.matrix_fit import OFF_DIAGONAL, fit_matrix
from multicomp.splitting.matrix_options import Options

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
    """The result of `separate_shear_waves`.

    Attributes
    ----------
    waves : ndarray (..., 2, time)
        S1 and S2.
    splitting : MatrixSplitting
        The measurements.
    off_diagonal : ndarray (..., 2, time) or None
        s12 and s21, if they were asked for.
    """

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
    """Separate 4C data into the fast and the slow shear wave, and measure their splitting.

    Parameters
    ----------
    data : array_like (..., 4, time)
        The data matrix xx, xy, yx, yy, with the source first.
    dt : float
        Sample interval, in seconds.
    t0 : float
        Time of the first sample, in seconds.
    method : {"orthogonal", "nonorthogonal", "rotation"}
        The linear transform, for waves at right angles or not, or Alford's rotation.
    maxdelay : float, optional
        Largest delay searched, in seconds. By default 3 periods or 0.06 s, whichever is more.
    tmin : float or array_like, optional
        Start of each window, in seconds. By default there is one window, the whole trace.
    tmax : float or array_like, optional
        End of each window, in seconds.
    running : float, optional
        Length of a window that runs down the trace, in seconds.
    traces : int
        Odd number of neighbours along the last trace axis that are used together.
    angle : array_like (...), optional
        With "rotation", the fixed axis of S1, in degrees. The delay is negative where that wave is
        the slow one.
    geophone : array_like (...), optional
        Angle of the x geophone from the X source, in degrees. By default "orthogonal" finds it, and
        the other methods take it as 0.
    balance : bool
        Whether to find the strength of the Y source, and divide by it.
    instantaneous : bool
        Whether the angle follows each sample, which also rectifies noise.
    off_diagonal : bool
        Whether to return what is left off the diagonal too.
    picks : array_like (...), optional
        A time for each trace, in seconds, from which `tmin` and `tmax` count. Without those two,
        the window is a few periods about the pick.

    Returns
    -------
    Separation
        `waves` (..., 2, time), and `splitting` as arrays (..., window).

    References
    ----------
    Li (1992), chapter 6 and appendix D.
    """
    require(
        not instantaneous or method != "nonorthogonal",
        "sample-by-sample separation needs right angles; change method=",
    )
    vectors, axes = as_vectors(data, [4])
    options = Options.of_method(method, dt, maxdelay, axes, angle, geophone, traces)
    options = options._replace(balance=balance, running=running is not None)

    windows = trace_windows(vectors, axes, dt, t0, tmin, tmax, picks, maxdelay, running)
    fit = fit_matrix(vectors, windows, options)
    maps = _best_covering(fit.maps, fit.trust) if options.running else fit.maps
    borders = win.window_borders(windows, vectors.shape[2])
    waves, left = apply_maps(vectors, maps[:, :, DIAGONAL], borders), None
    if off_diagonal or instantaneous:
        left = apply_maps(vectors, maps[:, :, OFF_DIAGONAL], borders)
        if instantaneous:
            waves, left = _sample_by_sample(waves, left, options.geophone is None)
    left = with_axes(left, axes) if off_diagonal and left is not None else None
    return Separation(with_axes(waves, axes), _in_seconds(fit.found, dt, axes), left)


def _in_seconds(found: dict[str, Array], dt: float, axes: Shape) -> MatrixSplitting:
    found = found | {"delay": dt * found["lag"], "delay_error": dt * found["lag_error"]}
    return MatrixSplitting.of(
        **{key: with_axes(found[key], axes) for key in MatrixSplitting.names()}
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
