"""The downgoing waves of a VSP as the median of levels aligned on their first breaks."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, ratio
from multicomp.core.correlation import cross_spectra, refine_peak, summed_power
from multicomp.core.errors import require, require_choice
from multicomp.core.loudness import lengths
from multicomp.core.shift import shifted_part
from multicomp.core.spectra import fast_length, spectra_of, traces_of
from multicomp.measurement.first_look import survey, without_offset
from multicomp.measurement.health import Examination
from multicomp.vsp.levels import first_break_times, one_vsp
from multicomp.vsp.spatial_median import spatial_medians
from multicomp.vsp.untrusted_levels import untrusted

# Across the median's levels the first break must move by this many periods, for an upgoing wave to
# be outvoted.
_SPAN = 1.75


def _neighbours(trusted: Array, traces: int) -> Array:
    """(level, traces): the nearest trusted levels, which at the ends lie to one side."""
    levels = np.flatnonzero(trusted)
    count = min(traces, len(levels))
    first = np.searchsorted(levels, np.arange(len(trusted))) - count // 2
    return np.asarray(levels[first.clip(0, len(levels) - count)[:, None] + np.arange(count)])


def _enough_levels(breaks: Array, period: float) -> int:
    require(
        np.ptp(breaks) > period / 2,
        "the picks span under half a period, so a median cannot tell up from down; "
        "check picks=, or give traces=",
    )
    for count in range(9, len(breaks), 2):
        if np.quantile(np.abs(breaks[count - 1 :] - breaks[: 1 - count]), 0.2) >= _SPAN * period:
            return count
    return len(breaks)


def _at_size(vectors: Array, sizes: Array) -> Array:
    """Divided by their sizes, in single precision."""
    return np.asarray(vectors * ratio(1, sizes).clip(0, 1e38).astype(np.float32)[:, None, None])


def _without_faults(vectors: Array) -> Array:
    """Less the spikes, drift and offsets, which would sway each level's alignment and gain."""
    steady = Examination(vectors).steady()
    whole = np.tile([0, steady.shape[2]], (len(steady), 1, 1))
    return without_offset(steady, survey(steady, whole).offset[:, 0])


def _late(arrivals: Array, around: Array, reach: int) -> Array:
    """By how many samples each level's first arrival follows that of its neighbours."""
    size = fast_length(2 * arrivals.shape[2])
    spectra = spectra_of(_at_size(arrivals, lengths(arrivals)), size)
    pilots = spectra[around[:, 0]]
    for others in around.T[1:]:
        pilots += spectra[others]
    lags = np.arange(-reach, reach + 1)
    match = traces_of(cross_spectra(spectra, pilots))[:, lags]
    return np.asarray((refine_peak(match, match.argmax(1))[0] - reach) * match.any(1))


def separate_vsp_by_median(
    data: ArrayLike,
    dt: float,
    picks: ArrayLike,
    waves: str = "up",
    *,
    traces: int | None = None,
    scalar: bool = False,
    t0: float = 0.0,
) -> Array:
    """The "down" waves of a VSP (level, component, time), or as "up" all the rest.

    The downgoing waves are what `traces` adjacent levels share once aligned on `picks`, so the
    spacing may be uneven or coarse. By default they are 9, or as many as an upgoing wave needs to
    be outvoted. Downgoing waves of another speed stay with the upgoing ones.

    The median is that of whole vectors, and commutes with any rotation. `scalar` takes that of each
    component, which does not (Li 1992, Figure 5.2).

    Parameters
    ----------
    data : array_like (level, component, time)
        One VSP of four levels or more.
    dt : float
        Sample interval, in seconds.
    picks : array_like (level,)
        The first break at each level, in seconds.
    waves : {"up", "down"}
        The part to return.
    traces : int, optional
        Odd number of levels in the median.
    scalar : bool
        Whether to take the median of each component.
    t0 : float
        Time of the first sample, in seconds.

    Returns
    -------
    ndarray (level, component, time)
        The waves asked for.

    References
    ----------
    Li (1992), section 5.3 and Figure 5.2.
    """
    require_choice("waves", waves, ("up", "down"))
    vectors = one_vsp(data)
    return median_half(vectors, untrusted(vectors), dt, picks, waves, traces, scalar, t0)


def median_half(
    vectors: Array,
    missing: Array,
    dt: float,
    picks: ArrayLike,
    waves: str,
    traces: int | None,
    scalar: bool,
    t0: float,
) -> Array:
    """`separate_vsp_by_median`, given the `untrusted` channels."""
    require(
        traces is None or (traces >= 3 and traces % 2),
        f"traces={traces} has no middle; give 3, 5, 7 or more",
    )
    count = vectors.shape[2]
    trusted = np.asarray(~missing.any(1) & vectors.any((1, 2)))
    breaks = first_break_times(picks, vectors, dt, t0) - t0
    if not trusted.any():
        return np.zeros_like(vectors) if waves == "down" else vectors.copy()
    steady = _without_faults(vectors)
    sizes = lengths(steady)
    unit = _at_size(steady, sizes)
    power = summed_power(spectra_of(unit))[trusted].sum(0)[1:]
    period = min(count * power.sum() / (power @ np.arange(1, len(power) + 1) + 1e-30), count / 4)
    around = _neighbours(trusted, traces or _enough_levels(breaks[trusted] / dt, period))
    # Room for all of every level, with the first breaks at one sample.
    lead = int(breaks.max() / dt + 5 * period) + 8
    arrival = slice(lead - int(2.5 * period), lead + int(3.5 * period) + 2)
    taper = (np.hanning(arrival.stop - arrival.start) ** 0.25).astype(np.float32)
    delays = lead - breaks[:, None] / dt
    for periods in (2, 0.5, 0.25):
        arrivals = shifted_part(unit, delays - arrival.start, len(taper)) * taper
        delays -= _late(arrivals, around, int(periods * period) + 1)[:, None]
    flat = shifted_part(unit, delays, count + lead + int(4 * period) + 8)
    flat = _at_size(flat, lengths(flat[..., arrival]))
    if scalar:
        common = np.array([np.median(flat[own], 0) for own in around])
    else:
        common = spatial_medians(flat, around)
    down = shifted_part(common, -delays, count)
    # A dead channel gets nothing, and has no say in the level's gain.
    down[~vectors.any(2)] = 0
    match = np.vecdot(down, unit).sum(1) * sizes
    down *= ratio(match, lengths(down) ** 2).astype(np.float32)[:, None, None]
    return np.asarray(down if waves == "down" else vectors - down)
