"""Splitting from the two components of one record."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core import windows as win
from multicomp.core.arrays import Array, Shape, as_vectors, per_trace, with_axes
from multicomp.core.errors import require, require_choice, require_positive
from multicomp.measurement import trace_windows as placed
from multicomp.measurement.extended_tuple import Extended
from multicomp.measurement.health import without_dead
from multicomp.measurement.search import longest_shown
from multicomp.measurement.verdict import is_founded
from multicomp.splitting.misfit_minima import METHODS
from multicomp.splitting.record_fit import Columns, Settings
from multicomp.splitting.removal import advance_slow
from multicomp.splitting.single_record import measure_windows
from multicomp.splitting.stable_window import most_stable


class _Splitting(NamedTuple):
    fast: Array
    delay: Array
    fast_error: Array
    delay_error: Array
    null: Array
    quality: Array


class Splitting(Extended, _Splitting):
    """Measurements (..., window) in degrees and seconds.

    The errors are half-widths of the 95% interval of each quantity, whatever the other's value.
    A `quality` of 0.7 or more marks a usable result, and `flags` gives the reasons for a lower
    one. `null` is 1 where a clear wave shows no splitting; `quality` is then 0.

    `snr`, `flags`, and the window `tmin` to `tmax` on the trace's own time axis are attributes
    outside the tuple.
    """

    snr: Array
    flags: Array
    tmin: Array
    tmax: Array


class SplittingResult(NamedTuple):
    """`surface`, if asked for, is (..., window, angle, delay) in steps of 1 degree and dt / 4.

    It is the misfit above the least, scaled so that noise explains a rise of up to 1 at 95%.
    """

    corrected: Array
    splitting: Splitting
    surface: Array | None


def remove_splitting(data: ArrayLike, dt: float, fast: ArrayLike, delay: ArrayLike) -> Array:
    """Undo a known splitting, by advancing the slow wave.

    Parameters
    ----------
    data : array_like (..., component, time)
        x,y or z,x,y.
    dt : float
        Sample interval, in seconds.
    fast : array_like (...)
        The fast direction, in degrees from x toward y.
    delay : array_like (...)
        The delay, in seconds.

    Returns
    -------
    ndarray (..., component, time)
        The traces with x and y corrected.
    """
    require_positive(dt=dt)
    vectors, axes = as_vectors(data, [2, 3])
    out, whole = vectors.copy(), np.array([0, vectors.shape[2]])
    advance_slow(
        vectors, per_trace("fast", fast, axes), per_trace("delay", delay, axes) / dt, whole, out
    )
    return with_axes(out, axes)


def surface_extent(
    count: int,
    dt: float,
    t0: float,
    tmin: win.Times,
    tmax: win.Times,
    picked: bool,
    maxdelay: float | None,
) -> float:
    """The longest lag of `surface`, in samples."""
    windows = placed.planned_windows(count, dt, t0, tmin, tmax, picked, maxdelay)
    return longest_shown(maxdelay, dt, windows)


def as_result(
    corrected: Array, found: Columns, windows: Array, dt: float, t0: float, axes: Shape
) -> SplittingResult:
    values = found | placed.window_times(windows, dt, t0)
    values |= {"delay": dt * found["lag"], "delay_error": dt * found["lag_error"]}
    splitting = Splitting.of(**{name: with_axes(values[name], axes) for name in Splitting.names()})
    surface = with_axes(found["surface"], axes) if "surface" in found else None
    return SplittingResult(corrected, splitting, surface)


def measure_splitting(
    data: ArrayLike,
    dt: float,
    *,
    t0: float = 0.0,
    method: str = "eigen",
    maxdelay: float | None = None,
    tmin: win.Times = None,
    tmax: win.Times = None,
    polarization: ArrayLike | None = None,
    surface: bool = False,
    picks: ArrayLike | None = None,
) -> SplittingResult:
    """Find the fast direction and delay of each x,y record, and remove them.

    A null is left as it is, and so is a record that may be one, or is flagged as dead, noise or
    edge.

    Parameters
    ----------
    data : array_like (..., 2, time)
        The two horizontal components.
    dt : float
        Sample interval, in seconds.
    t0 : float
        Time of the first sample, in seconds.
    method : {"eigen", "correlation", "transverse"}
        Make the motion most linear, make the two waves most alike, or leave least energy across
        `polarization`.
    maxdelay : float, optional
        Largest delay searched, in seconds. By default 3 periods or 0.06 s, whichever is more.
    tmin : float or array_like, optional
        Start of each window, in seconds. By default there is one window, the whole trace.
    tmax : float or array_like, optional
        End of each window, in seconds.
    polarization : array_like (...), optional
        That of the source, in degrees from x toward y, for "transverse".
    surface : bool
        Whether to return the misfit of every angle and delay too.
    picks : array_like (...), optional
        A time for each record, in seconds, from which `tmin` and `tmax` count. Without those two,
        many windows about the pick are tried, and the most stable answer is given.

    Returns
    -------
    SplittingResult
        The `corrected` records, and `splitting` as arrays (..., window).

    References
    ----------
    Silver and Chan (1991), with other intervals; Teanby and others (2004) for the choice of a
    window.
    """
    require_choice("method", method, METHODS)
    require(
        (polarization is not None) == (method == "transverse"),
        "method=transverse and polarization= go together; give both or neither",
    )
    vectors, axes = as_vectors(data, [2])
    count = vectors.shape[2]
    extent = surface_extent(count, dt, t0, tmin, tmax, picks is not None, maxdelay)
    source = per_trace("polarization", 0.0 if polarization is None else polarization, axes)
    settings = Settings(dt, maxdelay, method, source, extent if surface else None)
    steady = without_dead(vectors)
    if picks is None or placed.is_given(tmin) or placed.is_given(tmax):
        windows = placed.trace_windows(vectors, axes, dt, t0, tmin, tmax, picks)
        found = measure_windows(steady, windows, settings)
    else:
        samples = placed.pick_samples(picks, axes, count, dt, t0)
        found, windows = most_stable(steady, samples, settings)

    corrected, borders = vectors.copy(), win.window_borders(windows, count)
    for w, split in enumerate((is_founded(found) & (found["sure"] > 0)).T):
        advance_slow(
            vectors,
            found["fast"][:, w],
            split * found["lag"][:, w],
            borders[:, w : w + 2],
            corrected,
        )
    return as_result(with_axes(corrected, axes), found, windows, dt, t0, axes)
