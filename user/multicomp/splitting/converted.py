"""Splitting of converted waves from gathers of many azimuths, stripped layer by layer."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core import windows as win
from multicomp.core.arrays import as_vectors, per_trace, with_axes
from multicomp.core.errors import require, require_choice
from multicomp.core.rotate import rotate
from multicomp.measurement import trace_windows as placed
from multicomp.measurement.health import without_dead
from multicomp.measurement.overburden import Overburden
from multicomp.measurement.verdict import is_founded
from multicomp.splitting.gather_fit import measure_gather
from multicomp.splitting.removal import advance_slow
from multicomp.splitting.two_component import SplittingResult, as_result, surface_extent


def measure_converted_splitting(
    data: ArrayLike,
    dt: float,
    azimuth: ArrayLike,
    *,
    t0: float = 0.0,
    maxdelay: float | None = None,
    tmin: win.Times = None,
    tmax: win.Times = None,
    output: str = "rt",
    surface: bool = False,
    picks: ArrayLike | None = None,
) -> SplittingResult:
    """One fast direction and delay for each gather and window, stripping from the top down.

    One waveform is fitted to the gather, with each trace and component weighed by its noise. `snr`
    is that of this waveform.

    Parameters
    ----------
    data : array_like (..., trace, 2, time)
        Gathers of r and t, corrected for moveout.
    dt : float
        Sample interval, in seconds.
    azimuth : array_like (..., trace)
        From source to receiver, in degrees.
    t0 : float
        Time of the first sample, in seconds.
    maxdelay : float, optional
        Largest delay searched, in seconds. By default 3 periods or 0.06 s, whichever is more.
    tmin : float or array_like, optional
        Start of each window, in seconds. By default there is one window, the whole trace.
    tmax : float or array_like, optional
        End of each window, in seconds.
    output : {"rt", "ps"}
        The compensated r,t, or the fast and slow wave in the polarity in which they stack.
    surface : bool
        Whether to return the misfit of every angle and delay too.
    picks : array_like (..., trace), optional
        A time for each trace, in seconds, from which the windows count.

    Returns
    -------
    SplittingResult
        The corrected traces, and measurements (..., window) for each gather.

    References
    ----------
    The method is this package's own; the manual's page "Measurements" describes it.
    """
    require_choice("output", output, ("rt", "ps"))
    radial, axes = as_vectors(data, [2])
    require(axes, "there is no gather; give (..., trace, component, time)")
    count, size = radial.shape[2], axes[-1]
    azimuths = per_trace("azimuth", azimuth, axes)
    extent = surface_extent(count, dt, t0, tmin, tmax, picks is not None, maxdelay)
    windows = placed.trace_windows(radial, axes, dt, t0, tmin, tmax, picks, gather=size)
    borders = win.window_borders(windows, count)
    gathers = [slice(first, first + size) for first in range(0, len(radial), size)]

    radial, layers, above = radial.copy(), [], Overburden()
    # Faults are sought before any stripping, which would spread a spike and fill a dead component.
    steady = without_dead(radial)
    corrected = np.zeros(radial.shape, np.float32) if output == "ps" else radial
    for w in range(windows.shape[1]):
        each = [
            measure_gather(
                steady[g], azimuths[g], windows[g, w], dt, maxdelay, extent if surface else None
            )
            for g in gathers
        ]
        found = above.measure_below(
            {name: np.array([one[name] for one in each]) for name in each[0]}
        )
        layers.append(found)
        split = np.repeat(is_founded(found), size)
        turn, lag = np.repeat(found["fast"], size) - azimuths, np.repeat(found["lag"], size)
        if output == "ps":
            below = (np.arange(count) >= borders[:, w, None])[:, None]
            sides = np.stack([np.cos(np.radians(turn)), -np.sin(np.radians(turn))], 1)
            signs = np.where(sides < 0, -1, 1).astype(np.float32)[..., None]
            np.copyto(corrected, rotate(radial, turn) * signs, where=below)
        measured_again = steady is not radial and w + 1 < windows.shape[1]
        for traces in [radial, steady] if measured_again else [radial]:
            advance_slow(traces, turn, split * lag, borders[:, [w, -1]], traces)

    found = {name: np.stack([layer[name] for layer in layers], 1) for name in layers[0]}
    middle = np.median(windows.reshape(len(gathers), size, -1, 2), 1)
    return as_result(with_axes(corrected, axes), found, middle, dt, t0, axes[:-1])
