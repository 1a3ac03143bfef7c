"""Removal of ground roll that is stronger than the signal.

A covariance filter fails there, because the principal axis is the noise's own (Zheng 1995,
section 2.7). Here the traces are cut into bands, the bands that hold ground roll are found, and
a model of it is made in each. Neighbours give evidence alone: no sample passes between traces.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, gather_size, per_trace, ratio, with_axes
from multicomp.core.errors import require, require_positive
from multicomp.core.loudness import lengths
from multicomp.core.pieces import rows_of
from multicomp.core.spectra import band_response, in_band, spectra_of, traces_of
from multicomp.core.windows import cosine_ramp, half_window
from multicomp.polarization.half_octaves import half_octaves, stepped_down
from multicomp.polarization.roll_evidence import (
    SURVEY,
    Evidence,
    Motion,
    Motions,
    average,
    beside,
    weigh_evidence,
)
from multicomp.polarization.roll_model import Character, band_noise

SHORTEST = 48
# In a given band that shows no sign of ground roll, only what is this much louder is taken.
DOUBT = 10


class GroundRoll(NamedTuple):
    """The noise, and the lowest and highest frequency (..., 2) at which it showed, or zeros."""

    noise: Array
    band: Array


class BandTally:
    """What a run found and took, for its closing line."""

    def __init__(self, band_given: bool) -> None:
        self._band_given = band_given
        self._traces = self._rolling = 0
        self._taken, self._log_band = 0.0, np.zeros(2)

    def add(self, band: Array, vectors: Array, noise: Array) -> None:
        rolling = band[:, 1] > 0
        self._traces, self._rolling = self._traces + len(band), self._rolling + int(rolling.sum())
        self._log_band += np.log(band[rolling]).sum(0)
        left, whole = (lengths(v) ** 2 for v in (vectors - noise, vectors))
        self._taken += ratio(whole - left, whole).sum()

    def summary(self) -> str:
        taken = f"took {self._taken / self._traces:.0%} of the mean trace's energy"
        if self._rolling:
            low, high = np.exp(self._log_band / self._rolling)
            return (
                f"found ground roll on {self._rolling} of {self._traces} traces, "
                f"at about {low:.2g}-{high:.3g} Hz, and {taken}"
            )
        if self._band_given:
            return f"warning: saw no ground roll in band=, and {taken} as bursts; look at noise="
        return (
            "found no ground roll, and changed nothing; "
            "if there is some, give band=, and shot records in the order of the spread"
        )


def neighbours_needed(traces: int) -> int:
    """The traces on each side on which a result depends."""
    return max(traces, SURVEY) // 2 + traces // 2 + 1 if traces > 1 else 0


def _noise_spectra(
    motions: Motions, evidence: Evidence, impurity: Array, doubt: Array, window: float
) -> Array:
    touched = beside(evidence.rolling) & (evidence.strength > 0)
    out = np.zeros(motions.shape, np.complex64)
    above = np.zeros((len(out), 2, motions.bands[-1].size), np.float32)
    for b in range(len(motions.bands) - 1, -1, -1) if touched.any() else ():
        band, samples, power = motions[b]
        rolling = evidence.rolling[:, b]
        # Among clean bands, the nearer count for more.
        above *= np.where(rolling, 1, 0.5).astype(np.float32)[:, None, None]
        if len(rows := np.flatnonzero(touched[:, b])):
            columns = (rolling, evidence.quadrature[:, b], impurity, evidence.formless[:, b], doubt)
            noise = band_noise(
                Motion(band, rows_of(samples, rows), rows_of(power, rows)),
                rows_of(above, rows),
                Character(*(column[rows] for column in columns)),
                window,
            )
            band.add(noise, out, rows)
        if not touched[:, :b].any():
            break
        np.add(above, power, out=above, where=~rolling[:, None, None])
        del samples, power
        above = stepped_down(above, band, motions.bands[b - 1])
    return out


def _scaled(vectors: Array, order: Array, exponent: Array) -> Array:
    scaled = vectors.take(order, 1)
    scaled *= np.ldexp(np.float32(1), -exponent)
    return scaled


def _centred_spectra(scaled: Array, length: int) -> Array:
    """A constant would become a step at each end of the padded trace. The traces are used up."""
    scaled -= scaled.mean(-1, keepdims=True)
    return spectra_of(scaled, length, 1 / length)


def _cone(times: Array, distance: Array, velocities: tuple[float, float], flank: float) -> Array:
    slowest, fastest = sorted(velocities)
    require_positive(velocity=slowest)
    distance = np.abs(distance)[:, None, None]
    outside = np.maximum(distance / fastest - times, times - distance / slowest)
    return cosine_ramp(1 - outside / flank)


def _harmless(noise: Array, vectors: Array) -> Array:
    """Gains that scale the noise back on any component that would be stronger without it."""
    overlap, size = (np.einsum("nct,nct->nc", noise, other) for other in (vectors, noise))
    return np.clip(ratio(1.99 * overlap, size), 0, 1).astype(np.float32)[..., None]


def find_ground_roll(
    data: ArrayLike,
    dt: float,
    *,
    t0: float = 0.0,
    window: float = 0.128,
    traces: int = 5,
    signal: int = 0,
    band: ArrayLike | None = None,
    velocities: tuple[float, float] | None = None,
    offset: ArrayLike = 0.0,
) -> GroundRoll:
    """As `estimate_ground_roll`, with the band that was found on each trace."""
    vectors, axes = as_vectors(data, [2, 3])
    components, count = vectors.shape[1:]
    require(0 <= signal < components, f"there is no component {signal}; give 0 to {components - 1}")
    require(
        count >= SHORTEST,
        f"{count} samples are too few to find ground roll in; give traces of {SHORTEST} or more",
    )
    half_window("window", window, dt, count)
    gather, order = gather_size(axes, traces), np.roll(np.arange(components), -signal)
    # Powers of two: the result then holds for any amplitude, and any gain of the vertical.
    peaks = np.maximum(vectors.max(-1), -vectors.min(-1))[:, order, None]
    peaks[:, 1:] = peaks[:, 1:].max(1, keepdims=True)
    exponent = np.frexp(peaks)[1].clip(-126, 126)

    bands, length = half_octaves(count, dt)
    centres = np.array([own.centre for own in bands])
    motions = Motions(bands, _centred_spectra(_scaled(vectors, order, exponent), length))
    evidence = weigh_evidence(motions, gather, traces)
    seen = evidence.rolling
    if band is not None:
        given = band_response(np.outer(centres, [2**-0.25, 1, 2**0.25]), band, dt).max(1) > 0.5
        evidence = evidence._replace(rolling=given & (seen | ~evidence.linear))
        seen = seen & given
    doubt = np.where(seen.any(1), 1, DOUBT)
    weights = evidence.strength * evidence.rolling
    impurity = 1 - ratio((weights * evidence.coherence).sum(1), weights.sum(1))
    impurity = average(impurity, weights.sum(1) > 0, gather, traces)

    spectra = _noise_spectra(motions, evidence, impurity, doubt, window)
    del motions
    noise = traces_of(spectra, length, count, length, room=spectra)
    del spectra
    if band is not None:
        noise = in_band(noise, dt, band, precision=np.float32)
    if velocities is not None:
        distance = per_trace("offset", offset, axes)
        noise *= _cone(t0 + dt * np.arange(count), distance, velocities, window / 2)
    scaled = _scaled(vectors, order, exponent)
    # A mute stays a mute.
    np.copyto(noise, 0, where=(scaled == 0).all(1, keepdims=True))
    noise *= _harmless(noise, scaled) * np.ldexp(np.float32(1), exponent)
    noise = noise.take(np.argsort(order), 1) if signal else noise

    loud = evidence.strength * seen
    found = np.where(loud > 0.01 * loud.max(1, keepdims=True), centres, np.nan)
    limits = np.stack([np.fmin.reduce(found, 1) * 2**-0.25, np.fmax.reduce(found, 1) * 2**0.25], 1)
    return GroundRoll(
        with_axes(noise.astype(np.float32, copy=False), axes),
        with_axes(np.nan_to_num(limits), axes),
    )


def estimate_ground_roll(
    data: ArrayLike,
    dt: float,
    *,
    t0: float = 0.0,
    window: float = 0.128,
    traces: int = 5,
    signal: int = 0,
    band: ArrayLike | None = None,
    velocities: tuple[float, float] | None = None,
    offset: ArrayLike = 0.0,
) -> Array:
    """The ground roll in a shot record, which is to be subtracted from it.

    The band is judged on 33 neighbours, so the last trace axis must run along the spread, unless
    `traces` is 1.

    Parameters
    ----------
    data : array_like (..., component, time)
        z,x or z,x,y, before any gain that varies with time.
    dt : float
        Sample interval, in seconds.
    t0 : float
        Time of the first sample, in seconds.
    window : float
        The ellipse is fitted over so many seconds, or five periods if that is longer.
    traces : int
        Odd number of neighbours on which the noise's purity is judged.
    signal : int
        The vertical component.
    band : array_like, optional
        The corners of the noise in Hz, as for `band_pass`. By default they are found.
    velocities : pair of float, optional
        The estimate is confined to the cone between these, in the unit of `offset` per second, with
        a flank of half a window.
    offset : array_like (...)
        The offset of each trace, for `velocities`.

    Returns
    -------
    ndarray (..., component, time)
        The ground roll, or zeros if there is none.

    References
    ----------
    The method is this package's own; the manual's page "Filters" describes it.
    """
    return find_ground_roll(
        data,
        dt,
        t0=t0,
        window=window,
        traces=traces,
        signal=signal,
        band=band,
        velocities=velocities,
        offset=offset,
    ).noise
