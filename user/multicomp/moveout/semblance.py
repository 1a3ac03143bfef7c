"""Semblance along moveout curves, and how much of it chance gives at each fold."""

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.covariance import sliding_sums
from multicomp.core.kernel import kernel
from multicomp.core.spectra import analytic_signal
from multicomp.core.threads import in_threads
from multicomp.core.traveltime import CONVERTED, LAWS, reflection_times

# How often noise may pass the threshold. A scan holds some ten thousand independent trials.
CHANCE = 1e-6
LEAST_FOLD, LEAST_SEMBLANCE = 4, 0.1
# A trace with this many times the median's rms is turned down to the median.
LOUD = 3.0


@kernel
def _stack_along(
    signal: Array,
    offsets: Array,
    start: float,
    dt: float,
    law: int,
    times: Array,
    velocities: Array,
    least_step: float,
    sums: Array,
) -> None:
    """Rows of `sums`: the stack's real and imaginary parts, the energy, and the fold."""
    arrivals = np.empty(len(times))
    sums[:] = 0
    for trace in range(len(signal)):
        reflection_times(
            law, offsets[trace], times, velocities[0], velocities[1], velocities[2], arrivals
        )
        for k in range(len(times) - 1):
            place = (arrivals[k] - start) / dt
            if 0 <= place < signal.shape[1] - 1 and arrivals[k + 1] - arrivals[k] >= least_step:
                i = int(place)
                value = signal[trace, i] + (place - i) * (signal[trace, i + 1] - signal[trace, i])
                sums[0, k] += value.real
                sums[1, k] += value.imag
                sums[2, k] += value.real**2 + value.imag**2
                sums[3, k] += 1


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
    count, dt = len(times), times[1] - times[0]
    velocities, sums, rows, smooth = (
        np.empty((3, count)),
        np.empty((4, count)),
        np.zeros((3, count)),
        np.empty((3, count)),
    )
    for trial in range(first, last):
        for k in range(count):
            velocities[0, k], velocities[1, k] = trials[trial, 0], trials[trial, 1]
            velocities[2, k] = vv[k] or trials[trial, 0]
            if law == CONVERTED:
                velocities[2, k] = trials[trial, 1] / trials[trial, 0]
        _stack_along(signal, offsets, times[0], dt, law, times, velocities, least_step, sums)
        for k in range(count):
            rows[0, k] = sums[0, k] ** 2 + sums[1, k] ** 2
            # A few traces agree by chance, so the fold counts as at least a quarter of all.
            rows[1, k] = sums[2, k] * max(sums[3, k], len(signal) / 4)
        sliding_sums(rows, half, smooth)
        for k in range(count):
            semblance[trial, k] = smooth[0, k] / (smooth[1, k] + 1e-12)
            size = np.sqrt(rows[0, k]) * semblance[trial, k]
            strength[trial, k] = size if semblance[trial, k] >= least[int(sums[3, k])] else -size


@kernel
def _arrivals(law: int, offsets: Array, time: float, dt: float, v: Array, out: Array) -> None:
    times = np.array([time, time + dt])
    vnmo, vh, vv = np.full(2, v[0]), np.full(2, v[1]), np.full(2, v[2])
    for trace in range(len(offsets)):
        reflection_times(law, offsets[trace], times, vnmo, vh, vv, out[trace])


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
        advance = np.angle(np.vdot(self.signal[:, :-1], self.signal[:, 1:]))
        self.period = 2 * np.pi * self.dt / (abs(advance) + 1e-9)
        folds = np.arange(live.sum() + 1)
        least = self._beyond_chance(folds) if threshold is None else threshold
        self.least = np.where(folds >= min(LEAST_FOLD, max(folds[-1], 2)), least, np.inf)

    def _beyond_chance(self, folds: Array) -> Array:
        """The semblance of noise on n traces, with m independent samples, is Beta(m, m (n - 1))."""
        from scipy.special import betaincinv

        width, count = 2 * self.half + 1, len(self.times)
        power = np.abs(np.fft.fft(self.signal, count + width)) ** 2
        correlation = np.abs(np.fft.ifft(ratio(power, power.sum(1, keepdims=True)).sum(0))[:width])
        pairs = (width - np.arange(width)) * (correlation / correlation[0]) ** 2
        samples = width**2 / (2 * pairs.sum() - width)
        chance = 1 - betaincinv(samples * np.maximum(folds - 1, 1), samples, CHANCE)
        return np.maximum(chance, LEAST_SEMBLANCE)

    def scan(self, trials: Array) -> tuple[Array, Array]:
        """(trial, time): the semblance, and the stack's amplitude times it, which is negative
        where the semblance is too low for an event."""
        semblance, strength = np.empty((2, len(trials), len(self.times)), np.float32)
        in_threads(
            _scan,
            len(trials),
            self.signal,
            self.offsets,
            self.law,
            self.times,
            trials,
            self.vv,
            self.least_step,
            self.half,
            # A point of the grid falls short of the peak beside it.
            0.7 * self.least,
            semblance,
            strength,
        )
        return semblance, strength

    def curve(self, time: float, vnmo: float, vh: float) -> tuple[Array, Array]:
        """An event's time on each trace, and whether it is recorded there without much stretch."""
        out, sample = np.empty((len(self.offsets), 2)), round((time - self.times[0]) / self.dt)
        vv = self.vv[min(max(sample, 0), len(self.vv) - 1)] or vnmo
        if self.law == CONVERTED:
            vv = vh / vnmo
        _arrivals(self.law, self.offsets, time, self.dt, np.array([vnmo, vh, vv], float), out)
        arrival, later = out.T
        return arrival, (later - arrival >= self.least_step) & (arrival < self.times[-1])

    def along(self, arrival: Array, traces: Array) -> Array:
        """The window about each arrival on these traces, not stretched."""
        rows = np.flatnonzero(traces)[:, None]
        place = (arrival[rows] - self.times[0]) / self.dt + np.arange(-self.half, self.half + 1)
        index = np.clip(place.astype(int), 0, len(self.times) - 2)
        early, late = self.signal[rows, index], self.signal[rows, index + 1]
        inside = (place >= 0) & (place < len(self.times) - 1)
        return np.asarray((early + (place - index) * (late - early)) * inside)

    def semblance(self, windows: Array) -> float:
        energy = np.sum(np.abs(windows) ** 2) * max(len(windows), len(self.offsets) / 4)
        return float(np.sum(np.abs(windows.sum(0)) ** 2) / (energy + 1e-12))
