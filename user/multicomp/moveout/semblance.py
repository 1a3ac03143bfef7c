"""One component of a gather, its semblance, and how much of that chance gives at each fold."""

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.distributions import beta_quantiles
from multicomp.core.spectra import fast_length, power_of, quadrature, transform_rows
from multicomp.core.traveltime import CONVERTED, LAWS
from multicomp.measurement.curve_windows import Spread, event_curve

# How often noise may pass the threshold. A scan holds some ten thousand independent trials.
CHANCE = 1e-6
LEAST_FOLD, LEAST_SEMBLANCE = 4, 0.1
# A trace with this many times the median's rms is turned down to the median.
LOUD = 3.0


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
        even = _levelled(traces[live])
        self.signal = even.astype(np.complex64)
        self.signal.imag = quadrature(even)
        self.offsets, self.times, self.law, self.vv = offsets[live], times, LAWS.index(law), vv
        self.usual_ratio = 2.0 if self.law == CONVERTED else 1.0
        self.dt, self.half = times[1] - times[0], half
        self.least_step = self.dt / (1 + stretch)
        self.spread = Spread(
            self.signal.view(np.float32),
            1.0 * self.offsets,
            times,
            vv,
            self.law,
            half,
            self.least_step,
        )
        advance = np.angle(np.vdot(self.signal[:, :-1], self.signal[:, 1:]))
        self.period = 2 * np.pi * self.dt / (abs(advance) + 1e-9)
        folds = np.arange(live.sum() + 1)
        least = self._beyond_chance(folds) if threshold is None else threshold
        self.least = np.where(folds >= min(LEAST_FOLD, max(folds[-1], 2)), least, np.inf)

    def _beyond_chance(self, folds: Array) -> Array:
        """The semblance of noise on n traces, with m independent samples, is Beta(m, m (n - 1))."""
        width, count = 2 * self.half + 1, len(self.times)
        padded = np.zeros((len(self.signal), fast_length(count + width)), np.complex64)
        padded[:, :count] = self.signal
        power = power_of(transform_rows(padded))
        spectrum = ratio(power, power.sum(1, keepdims=True)).sum(0, float)
        correlation = np.abs(np.fft.ifft(spectrum)[:width])
        pairs = (width - np.arange(width)) * (correlation / correlation[0]) ** 2
        samples = width**2 / (2 * pairs.sum() - width)
        chance = 1 - beta_quantiles(samples * np.maximum(folds - 1, 1), float(samples), CHANCE)
        return np.maximum(chance, LEAST_SEMBLANCE)

    def curve(self, time: float, vnmo: float, vh: float) -> tuple[Array, Array]:
        return event_curve(self.spread, float(time), float(vnmo), float(vh))
