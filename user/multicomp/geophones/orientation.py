"""The direction in which a geophone points, from the P wave's first break."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.angles import fold_direction, major_axis, rotation
from multicomp.core.arrays import Array, as_vectors, per_trace, ratio, with_axes
from multicomp.core.errors import require, require_positive
from multicomp.measurement import trace_windows as placed
from multicomp.measurement import verdict
from multicomp.measurement.extended_tuple import Extended
from multicomp.measurement.first_look import FEWEST_SAMPLES, survey, without_offset
from multicomp.measurement.first_period import period_after
from multicomp.measurement.flags import Flag
from multicomp.measurement.health import examine
from multicomp.measurement.noise_level import SURROUNDINGS, residual_noise
from multicomp.measurement.search import suited_length

_USUAL_WINDOW = 0.03
# Beyond the noise, this share of the horizontal motion may lie across the line.
_UNEXPLAINED = 0.15


class _Orientation(NamedTuple):
    angle: Array
    incidence: Array
    quality: Array


class Orientation(Extended, _Orientation):
    """Of the P wave: the `angle` from x toward y at which it travels away from the source, and its
    `incidence` from the vertical. A `quality` of 0.7 or more marks a usable angle.

    The half-width `angle_error` of its 95% interval, `snr` and `flags` are attributes outside the
    tuple. The flag `rival` says that the angle may be 180 degrees off.
    """

    angle_error: Array
    snr: Array
    flags: Array


def _windows(
    picks: Array, period: Array, dt: float, count: int, tmin: float, tmax: float | None
) -> Array:
    """(trace, 1, 2) from picks in samples, whose fractions are kept."""
    start = picks + tmin / dt
    if tmax is None:
        end = picks + max(tmin, 0) / dt + suited_length(_USUAL_WINDOW / dt, period, 1.25, 2.5)
    else:
        length = tmax - tmin
        require(length >= 2 * dt, f"a window of {length:g} s holds under 3 samples; lengthen it")
        end = picks + tmax / dt
    limits = np.stack([np.ceil(start - 0.5), np.floor(end + 0.5) + 1], 1)
    return limits.clip(0, count).astype(np.int64)[:, None]


def _centred(vectors: Array, windows: Array, period: Array) -> tuple[Array, Array]:
    """Without the offset before the break, or that of the whole trace if little comes before.

    Only the times near some window are kept, and the windows then count from the first of those.
    """
    start, count = windows[:, 0, 0], vectors.shape[2]
    before = np.stack([(start - 10 * period).clip(0), start], 1).astype(np.int64)
    record = survey(vectors, np.where((start > 3 * period)[:, None], before, [0, count])[:, None])
    reach = int(SURROUNDINGS * period.max())
    low = max(windows.min() - reach, 0)
    near = vectors[..., low : windows.max() + reach]
    return without_offset(near, record.offset[:, 0]), windows - low


def first_break_orientation(
    data: ArrayLike,
    dt: float,
    picks: ArrayLike,
    *,
    t0: float = 0.0,
    window: float | None = None,
    upgoing: bool = False,
    tmin: float = 0.0,
    tmax: float | None = None,
) -> Orientation:
    """Find the radial direction of z,x,y geophones from the motion of the P wave's first break.

    The vertical component settles the 180 degrees that the horizontals leave open: a P wave on its
    way down moves down as it moves away, whatever its polarity.

    Parameters
    ----------
    data : array_like (..., 3, time)
        z, x and y, with z up.
    dt : float
        Sample interval, in seconds.
    picks : array_like (...)
        The first breaks, in seconds.
    t0 : float
        Time of the first sample, in seconds.
    window : float, optional
        Length analysed, in seconds, in place of `tmax`. By default 0.03 s, but at least 1.25
        periods and at most 2.5.
    upgoing : bool
        Whether the wave comes from below, as at the surface, and not from above.
    tmin : float
        Start of the window after each first break, in seconds.
    tmax : float, optional
        Its end, in seconds.

    Returns
    -------
    Orientation
        Arrays (...), with angles in degrees.
    """
    require_positive(dt=dt, window=1.0 if window is None else window)
    require(window is None or tmax is None, "window= and tmax= both end the window; give one")
    vectors, axes = as_vectors(data, [3])
    count, starts = vectors.shape[2], per_trace("picks", picks, axes)
    last = t0 + dt * (count - 2)
    outside = (starts < t0 - dt) | (starts > last)
    require(
        not outside.any(),
        f"the pick {starts[outside.argmax()]:g} s is outside the trace, or at its very end; "
        f"give seconds within {t0:g} to {last:g}",
    )
    vectors, dead = examine(vectors)
    period = period_after(vectors, placed.pick_samples(picks, axes, count, dt, t0), ahead=1.5)
    tmax = tmax if window is None else tmin + window
    windows = _windows((starts - t0) / dt, period, dt, count, tmin, tmax)
    vectors, windows = _centred(vectors, windows, period)
    lengths = np.diff(windows)[:, 0]
    motion = placed.cut_out(vectors, np.arange(len(vectors)), windows[:, 0, 0], lengths.max())
    motion *= np.arange(motion.shape[2]) < lengths[:, None]
    peak = np.abs(motion).max((1, 2), keepdims=True, initial=0)
    vectors, motion = ratio(vectors, peak), ratio(motion, peak).astype(float)
    vectors.clip(-1e9, 1e9, out=vectors)

    m = motion @ np.swapaxes(motion, 1, 2)
    axis, _ = major_axis(m[:, 1, 1], m[:, 1, 2], m[:, 2, 2])
    turn = rotation(axis)
    with_up = (m[:, 0, 1:] * turn[:, 0]).sum(-1)
    along, across = np.einsum("nki,nij,nkj->kn", turn, m[:, 1:, 1:], turn)
    angle = fold_direction(axis + 180 * ((with_up < 0) if upgoing else (with_up > 0)))
    incidence, _ = major_axis(m[:, 0, 0], np.abs(with_up), along)

    radial, transverse = np.moveaxis(turn.astype(np.float32) @ vectors[:, 1:], 1, 0)
    vertical = vectors[:, 0] - ratio(with_up, along)[:, None] * radial
    (noise, sway), (up_noise, up_sway) = (
        residual_noise(left[:, None], radial[:, None], windows[:, 0], period, 2)
        for left in (transverse, vertical)
    )
    reach, up_reach = (
        verdict.student(each["freedom"]) * np.sqrt(each["variance"] * factor[:, 0] * along)
        for each, factor in ((noise, sway), (up_noise, up_sway))
    )
    samples = np.maximum(lengths[:, 0], 1)
    snr = verdict.signal_to_noise(along / samples, noise["variance"])
    error = np.degrees(verdict.over(reach, along - across))
    error *= np.sqrt(verdict.faintness(snr, noise["window_freedom"]))
    error = verdict.floored(error, error, period)[0]
    deviate = verdict.wave_deviate(along / samples, noise, noise["window_freedom"])
    flat = along <= 1e-10 * (m[:, 0, 0] + along)
    doubts = {
        Flag.DEAD: flat | dead[:, 1:].any(1) | (samples < FEWEST_SAMPLES),
        Flag.NOISE: verdict.wave_doubt(deviate),
        Flag.WIDE: verdict.width_doubt(error, 0, 1),
        Flag.RIVAL: verdict.over(1.3 * up_reach + 1e-5 * along, np.abs(with_up)),
        Flag.MISFIT: np.sqrt(verdict.over(noise["excess"] * samples, _UNEXPLAINED * along)),
    }
    found = verdict.judge(doubts, snr) | {"angle": angle, "incidence": incidence}
    found["angle_error"] = error
    return Orientation.of(**{name: with_axes(found[name], axes) for name in Orientation.names()})
