"""The downgoing waves of a VSP as the median of levels aligned on their first breaks."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, ratio
from multicomp.core.correlation import refine_peak
from multicomp.core.errors import require, require_choice
from multicomp.core.kernel import inner, kernel
from multicomp.core.loudness import lengths
from multicomp.core.shift import shift
from multicomp.core.spectra import fast_length, power_of, spectra_of
from multicomp.core.threads import in_threads
from multicomp.vsp.level_prediction import untrusted
from multicomp.vsp.levels import first_break_times, one_vsp

_STEPS = 30
# So many samples of all the neighbours stay in the nearest cache through the steps.
_PIECE = 128
# Across the median's levels the first break must move by this many periods, for an upgoing wave to
# be outvoted.
_SPAN = 1.75


@inner
def _weighted_sums(vectors: Array, middle: Array, weights: Array, sums: Array) -> None:
    """By the inverse of each distance from `middle`. The last row of `sums` is the weights'."""
    components = len(middle)
    sums[:] = 0
    for k in range(len(vectors)):
        for t in range(_PIECE):
            weights[t] = np.float32(1e-16) + (vectors[k, 0, t] - middle[0, t]) ** 2
        for c in range(1, components):
            for t in range(_PIECE):
                weights[t] += (vectors[k, c, t] - middle[c, t]) ** 2
        for t in range(_PIECE):
            weights[t] = np.float32(1) / np.sqrt(weights[t])
            sums[components, t] += weights[t]
        for c in range(components):
            for t in range(_PIECE):
                sums[c, t] += weights[t] * vectors[k, c, t]


@kernel
def _spatial_medians(first: int, last: int, flat: Array, around: Array, out: Array) -> None:
    """At each sample the vector nearest to all those of the neighbours, by Weiszfeld's steps."""
    components, count = flat.shape[1:]
    weights, sums = np.empty(_PIECE, np.float32), np.empty((components + 1, _PIECE), np.float32)
    near, middle = np.zeros((around.shape[1], components, _PIECE), np.float32), sums[1:].copy()
    for level in range(first, last):
        for start in range(0, count, _PIECE):
            size = min(_PIECE, count - start)
            middle[:] = 0
            for k, c in np.ndindex(near.shape[:2]):
                for t in range(size):
                    near[k, c, t] = flat[around[level, k], c, start + t]
                    middle[c, t] += near[k, c, t] / np.float32(len(near))
            for _ in range(_STEPS):
                _weighted_sums(near, middle, weights, sums)
                for c in range(components):
                    for t in range(_PIECE):
                        middle[c, t] = sums[c, t] / sums[components, t]
            out[level, :, start : start + size] = middle[:, :size]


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


def _late(arrivals: Array, around: Array, reach: int) -> Array:
    """By how many samples each level's first arrival follows that of its neighbours."""
    size = fast_length(2 * arrivals.shape[2])
    spectra = spectra_of(ratio(arrivals, lengths(arrivals)[:, None, None]), size)
    pilots = np.array([spectra[own].sum(0) for own in around])
    lags = np.arange(-reach, reach + 1)
    match = np.fft.irfft((spectra * pilots.conj()).sum(1), size)[:, lags]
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
    unit = ratio(vectors, lengths(vectors)[:, None, None]).astype(np.float32)
    power = power_of(spectra_of(unit[trusted])).sum((0, 1))[1:]
    period = min(count * power.sum() / (power @ np.arange(1, len(power) + 1) + 1e-30), count / 4)
    around = _neighbours(trusted, traces or _enough_levels(breaks[trusted] / dt, period))
    # Room for all of every level, with the first breaks at one sample.
    lead = int(breaks.max() / dt + 5 * period) + 8
    padded = np.pad(unit, [(0, 0), (0, 0), (0, lead + int(4 * period) + 8)])
    arrival = slice(lead - int(2.5 * period), lead + int(3.5 * period) + 2)
    taper = np.hanning(arrival.stop - arrival.start) ** 0.25
    for periods in (2, 0.5, 0.25):
        flat = shift(padded, lead * dt - breaks[:, None], dt)
        breaks = breaks + dt * _late(flat[..., arrival] * taper, around, int(periods * period) + 1)
    flat = shift(padded, lead * dt - breaks[:, None], dt)
    flat = ratio(flat, lengths(flat[..., arrival]).astype(np.float32)[:, None, None])
    common = np.empty_like(flat)
    if scalar:
        common[:] = [np.median(flat[own], 0) for own in around]
    else:
        in_threads(_spatial_medians, len(flat), flat, around, common)
    common = shift(common, breaks[:, None] - lead * dt, dt)[..., :count].astype(float)
    # A dead channel gets nothing, and has no say in the level's gain.
    common *= vectors.any(2, keepdims=True)
    gain = ratio((common * vectors).sum((1, 2)), np.square(common).sum((1, 2)))
    down = (gain[:, None, None] * common).astype(np.float32)
    return np.asarray(down if waves == "down" else vectors - down)
