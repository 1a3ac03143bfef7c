"""Separation of split shear waves in 4C data (Li 1992, chapter 6 and appendix D)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core import windows as win
from multicomp.core.angles import fold
from multicomp.core.arrays import (
    Array,
    as_vectors,
    gather_size,
    neighbour_pairs,
    per_trace,
    ratio,
    sum_neighbours,
    with_axes,
)
from multicomp.core.correlation import refine_peak
from multicomp.core.errors import require, require_choice
from multicomp.splitting import angles, matrix

METHODS = ("orthogonal", "nonorthogonal", "rotation")
DIAGONAL, OFF_DIAGONAL = [0, 3], [1, 2]


class MatrixSplitting(NamedTuple):
    """Measurements (..., window). Angles are degrees from the X source, and the delay seconds.

    `residual` is the share of the energy left off the diagonal. `quality`, from 0 to 1, is the
    linearity of S1 - S2 times the share of it that the delay explains. `strength` is the Y
    source's amplitude over the X source's.
    """

    fast: Array
    slow: Array
    delay: Array
    geophone: Array
    residual: Array
    quality: Array
    strength: Array


class Separation(NamedTuple):
    """`waves` holds S1 and S2. `off_diagonal`, if asked for, holds what is left: s12 and s21."""

    waves: Array
    splitting: MatrixSplitting
    off_diagonal: Array | None


def analysis_windows(
    count: int, dt: float, t0: float, tmin: win.Times, tmax: win.Times, running: float | None
) -> Array:
    windows = win.sample_windows(tmin, tmax, count, dt, t0)
    if running is None:
        return windows
    require(len(windows) == 1, "running= slides through one window; give one tmin and tmax")
    return win.running_windows(windows[0], running, dt)


def separate_shear_waves(
    data: ArrayLike,
    dt: float,
    *,
    t0: float = 0.0,
    method: str = "orthogonal",
    maxdelay: float = 0.06,
    tmin: win.Times = None,
    tmax: win.Times = None,
    running: float | None = None,
    traces: int = 1,
    angle: ArrayLike | None = None,
    geophone: ArrayLike | None = None,
    balance: bool = False,
    instantaneous: bool = False,
    off_diagonal: bool = False,
) -> Separation:
    """Separate xx, xy, yx, yy into the fast and the slow wave, and measure their splitting.

    "orthogonal" finds the geophone's orientation unless it is given. The other methods take it
    as given, or as 0. With "rotation", `angle` fixes the axis of S1, and the delay is negative
    where that is the slow one. `traces` pools neighbours along the last trace axis.
    """
    require_choice("method", method, METHODS)
    require(angle is None or method == "rotation", "angle= fixes a rotation; add method=rotation")
    vectors, axes = as_vectors(data, [4])
    gather, count = gather_size(axes, traces), vectors.shape[2]
    windows = analysis_windows(count, dt, t0, tmin, tmax, running)
    lags = win.lag_count(maxdelay, dt, windows)

    moments = matrix.moments(vectors, windows)
    strength = np.ones(moments.shape[:2])
    if balance:
        pooled = sum_neighbours(moments.sum(1, keepdims=True), gather, traces)
        strength *= angles.source_strength(pooled, method != "nonorthogonal")
        moments = angles.mapped(moments, angles.source_gain(strength))
    if geophone is None and method == "orthogonal":
        # One geophone recorded all the windows of a trace.
        turned = angles.geophone_angle(moments.sum(1, keepdims=True))
    else:
        turned = per_trace("geophone", 0.0 if geophone is None else geophone, axes)[:, None]
    turned = np.broadcast_to(turned, strength.shape)

    aligned = sum_neighbours(angles.mapped(moments, angles.align_receivers(turned)), gather, traces)
    solve = angles.nonorthogonal_axes if method == "nonorthogonal" else angles.orthogonal_axes
    first, second, linearity = solve(aligned)
    if angle is not None:
        first = np.broadcast_to(per_trace("angle", angle, axes)[:, None], strength.shape)
        second = first + 90

    maps = matrix.separation(first, second, turned)
    parts = np.diagonal(angles.mapped(moments, maps), axis1=-2, axis2=-1).clip(0)
    energy = parts.sum(-1)
    if balance:
        maps = maps @ angles.source_gain(strength)
    sums = matrix.correlations(vectors, maps, energy, windows, lags + 1)
    lag, explained = _best_lag(_pool(sums, first, gather, traces))
    quality = linearity * explained * (parts[..., DIAGONAL].min(-1) > angles.ROUNDING * energy)

    # Reversing the rows of a map exchanges the two waves.
    swap = (lag < 0) & (quality > 0) & (angle is None)
    maps = np.where(swap[..., None, None], maps[..., ::-1, :], maps)
    splitting = MatrixSplitting(
        fold(np.where(swap, second, first)),
        fold(np.where(swap, first, second)),
        np.where(quality > 0, np.where(swap, -lag, lag), 0) * dt,
        fold(turned, centred=True),
        ratio(parts[..., OFF_DIAGONAL].sum(-1), energy),
        quality,
        strength,
    )
    if running is not None:
        maps = _best_covering(maps, quality**2 * energy)
    borders = win.window_borders(windows, count)
    waves = matrix.apply_maps(vectors, maps[:, :, DIAGONAL], borders)
    left = None
    if off_diagonal or instantaneous:
        left = matrix.apply_maps(vectors, maps[:, :, OFF_DIAGONAL], borders)
        if instantaneous:
            require(
                method != "nonorthogonal",
                "sample-by-sample separation needs right angles; change method=",
            )
            waves, left = _sample_by_sample(
                waves, left, method == "orthogonal" and geophone is None
            )
    return Separation(
        with_axes(waves, axes),
        MatrixSplitting(*(with_axes(values, axes) for values in splitting)),
        with_axes(left, axes) if off_diagonal and left is not None else None,
    )


def _pool(sums: Array, first: Array, gather: int, traces: int) -> Array:
    """Add the neighbours' correlations, mirrored where they have the waves the other way round."""
    if traces == 1:
        return sums
    pooled, mirrored = np.zeros_like(sums), sums[:, :, [0, 2, 1], ::-1]
    for own, other in neighbour_pairs(len(sums), gather, traces):
        agree = np.cos(2 * np.radians(first[own] - first[other])) >= 0
        pooled[own] += np.where(agree[..., None, None], sums[other], mirrored[other])
    return pooled


def _best_lag(sums: Array) -> tuple[Array, Array]:
    """The lag of S2 in samples, and the share of its misfit to S1 that this lag removes."""
    product, lags = sums[..., 0, :], sums.shape[-1] // 2
    coefficient = ratio(product, np.sqrt(sums[..., 1, :].clip(0) * sums[..., 2, :].clip(0)))
    # The plain sum finds the lobe. The coefficient, blind to what the window cuts, finds its top.
    index = product[..., 1:-1].argmax(-1) + 1
    near = (index[..., None] + np.arange(-2, 3)).clip(1, 2 * lags - 1)
    top = np.take_along_axis(coefficient, near, -1).argmax(-1)
    position, peak = refine_peak(coefficient, np.take_along_axis(near, top[..., None], -1)[..., 0])
    unshifted = coefficient[..., lags]
    explained = np.clip(ratio(peak - unshifted, 1 - unshifted), 0, 1)
    # Waves that are alike already, or a peak beyond the search, are no measurement.
    measured = (unshifted < 1 - 1e-4) & (np.abs(position - lags) < lags - 0.5)
    return position - lags, np.where(measured, explained, 0)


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
