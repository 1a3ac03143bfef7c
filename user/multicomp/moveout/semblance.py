"""Semblance along moveout curves, and how much of it chance gives at each fold."""

from typing import Any

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.covariance import sliding_sums
from multicomp.core.kernel import inner, kernel
from multicomp.core.spectra import analytic_signal, power_of
from multicomp.core.threads import in_threads
from multicomp.core.traveltime import CONVERTED, LAWS, reflection_times
from multicomp.moveout.event_fit import Spread, event_curve, windows_along

# How often noise may pass the threshold. A scan holds some ten thousand independent trials.
CHANCE = 1e-6
LEAST_FOLD, LEAST_SEMBLANCE = 4, 0.1
# A trace with this many times the median's rms is turned down to the median.
LOUD = 3.0


@inner
def _locate(arrivals: Array, least_step: float, end: float, index: Array, share: Array) -> None:
    """The sample before each arrival, and the way from it to the next. Muted ones get `end`."""
    for k in range(len(index)):
        place = arrivals[k]
        inside = (place >= 0) & (place < end - 1) & (arrivals[k + 1] - place >= least_step)
        place = place if inside else end
        whole = np.int32(place)
        index[k], share[k] = whole, place - np.float32(whole)


@inner
def _add(early: Array, late: Array, share: Array, stack: Array, energy: Array) -> None:
    """Complex samples are pairs of floats here."""
    for k in range(len(share)):
        real = early[2 * k] + share[k] * (late[2 * k] - early[2 * k])
        imaginary = early[2 * k + 1] + share[k] * (late[2 * k + 1] - early[2 * k + 1])
        stack[2 * k] += real
        stack[2 * k + 1] += imaginary
        energy[k] += real * real + imaginary * imaginary


@kernel
def _scan(
    first: int,
    last: int,
    signal: Array,
    offsets: Array,
    law: int,
    times: Array,
    trials: Array,
    vv: Array,
    least_step: float,
    half: int,
    least: Array,
    semblance: Array,
    strength: Array,
) -> None:
    """`times` are in samples, and `offsets` in samples at a velocity of 1. `signal` holds each
    complex sample as one word, and ends in two zeros.

    The work on a trace is several loops, since all but the look-up can then be vectorised.
    """
    single: Any = np.float32
    count, end = len(times) - 1, signal.shape[1] - 2
    near, far, third, arrivals = (
        np.ones(count + 1, single),
        np.empty(count + 1, single),
        np.empty(count + 1, single),
        np.empty(count + 1, single),
    )
    index, fold = np.empty(count, np.uint32), np.empty(count, np.int32)
    share, energy, stack = (
        np.empty(count, single),
        np.empty(count, single),
        np.empty(2 * count, single),
    )
    early, late = np.empty(count, np.uint64), np.empty(count, np.uint64)
    pairs = early.view(single), late.view(single)
    rows, smooth, start = np.zeros((3, count)), np.empty((3, count)), times[0]
    for trial in range(first, last):
        vnmo, vh = trials[trial]
        for k in range(count + 1):
            far[k], third[k] = vh / vnmo, vh / vnmo if law == CONVERTED else vv[k] / vnmo or 1
        stack[:], energy[:], fold[:] = 0, 0, 0
        for trace in range(len(signal)):
            reflection_times(law, single(offsets[trace] / vnmo), times, near, far, third, arrivals)
            for k in range(count + 1):
                arrivals[k] -= start
            _locate(arrivals, single(least_step), single(end), index, share)
            words = signal[trace]
            for k in range(count):
                early[k], late[k] = words[index[k]], words[index[k] + np.uint32(1)]
            _add(pairs[0], pairs[1], share, stack, energy)
            for k in range(count):
                fold[k] += index[k] != np.uint32(end)
        for k in range(count):
            rows[0, k] = np.float64(stack[2 * k]) ** 2 + np.float64(stack[2 * k + 1]) ** 2
            # A few traces agree by chance, so the fold counts as at least a quarter of all.
            rows[1, k] = energy[k] * max(fold[k], len(signal) / 4)
        sliding_sums(rows, half, smooth)
        for k in range(count):
            semblance[trial, k] = smooth[0, k] / (smooth[1, k] + 1e-12)
            size = np.sqrt(rows[0, k]) * semblance[trial, k]
            strength[trial, k] = size if semblance[trial, k] >= least[fold[k]] else -size


def _levelled(traces: Array) -> Array:
    """With a peak of 1, and no trace so loud that it alone would set the semblance."""
    rms = np.sqrt(np.square(traces, dtype=float).mean(1, keepdims=True))
    even = traces * np.where(rms > LOUD * np.median(rms), np.median(rms) / rms, 1)
    return (even / np.abs(even).max()).astype(np.float32)


class Panel:
    """The live traces of one component of a gather, as analytic signals.

    `least` is the semblance that an event needs at each fold, and `vv` is by time, 0 for vnmo.
    For a converted wave vh/vnmo stands for vp/vs. `usual_ratio` is its value if nothing fixes it.
    """

    def __init__(
        self,
        traces: Array,
        offsets: Array,
        times: Array,
        *,
        law: str,
        vv: Array,
        half: int,
        stretch: float,
        threshold: float | None,
    ) -> None:
        live = traces.any(1)
        self.signal = np.ascontiguousarray(analytic_signal(_levelled(traces[live])))
        self.offsets, self.times, self.law, self.vv = offsets[live], times, LAWS.index(law), vv
        self.usual_ratio = 2.0 if self.law == CONVERTED else 1.0
        self.dt, self.half = times[1] - times[0], half
        self.least_step = self.dt / (1 + stretch)
        self.spread = Spread(
            self.signal, 1.0 * self.offsets, times, vv, self.law, half, self.least_step
        )
        advance = np.angle(np.vdot(self.signal[:, :-1], self.signal[:, 1:]))
        self.period = 2 * np.pi * self.dt / (abs(advance) + 1e-9)
        folds = np.arange(live.sum() + 1)
        least = self._beyond_chance(folds) if threshold is None else threshold
        self.least = np.where(folds >= min(LEAST_FOLD, max(folds[-1], 2)), least, np.inf)

    def _beyond_chance(self, folds: Array) -> Array:
        """The semblance of noise on n traces, with m independent samples, is Beta(m, m (n - 1))."""
        from scipy.special import betaincinv

        width, count = 2 * self.half + 1, len(self.times)
        power = power_of(np.fft.fft(self.signal, count + width))
        correlation = np.abs(np.fft.ifft(ratio(power, power.sum(1, keepdims=True)).sum(0))[:width])
        pairs = (width - np.arange(width)) * (correlation / correlation[0]) ** 2
        samples = width**2 / (2 * pairs.sum() - width)
        chance = 1 - betaincinv(samples * np.maximum(folds - 1, 1), samples, CHANCE)
        return np.maximum(chance, LEAST_SEMBLANCE)

    def scan(self, trials: Array) -> tuple[Array, Array]:
        """(trial, time): the semblance, and the stack's amplitude times it, which is negative
        where the semblance is too low for an event."""
        count = len(self.times)
        semblance, strength = np.empty((2, len(trials), count), np.float32)
        in_threads(
            _scan,
            len(trials),
            np.pad(self.signal.astype(np.complex64), [(0, 0), (0, 2)]).view(np.uint64),
            self.offsets / self.dt,
            self.law,
            (self.times[0] / self.dt + np.arange(count + 1)).astype(np.float32),
            trials,
            np.append(self.vv, self.vv[-1]),
            self.least_step / self.dt,
            self.half,
            # A point of the grid falls short of the peak beside it.
            0.7 * self.least,
            semblance,
            strength,
        )
        return semblance, strength

    def curve(self, time: float, vnmo: float, vh: float) -> tuple[Array, Array]:
        return event_curve(self.spread, float(time), float(vnmo), float(vh))

    def along(self, arrival: Array, traces: Array) -> Array:
        return windows_along(self.spread, arrival, traces)

    def semblance(self, windows: Array) -> float:
        stack, fold = windows.sum(0), max(len(windows), len(self.offsets) / 4)
        return float(np.vdot(stack, stack).real / (np.vdot(windows, windows).real * fold + 1e-12))
