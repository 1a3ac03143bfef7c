"""One waveform, split in one way, fitted to all the r,t traces of an azimuth gather.

Each trace may have an amplitude and a time shift of its own, as far as the gather shows that they
vary. The slow wave may be weaker and more attenuated. Every trace, component and frequency is
weighed by the inverse of its residual. Since the weights stay fixed within a step, wrong ones make
the fit less sharp but do not bias it.
"""

from typing import NamedTuple

import numpy as np

from multicomp.core.angles import doubled
from multicomp.core.arrays import Array, ratio, trace_median
from multicomp.core.spectra import power_of, spectra_of
from multicomp.core.windows import cosine_ramp
from multicomp.measurement.band import smooth_spectrum
from multicomp.measurement.verdict import over, student
from multicomp.splitting.gather_spectra import (
    advances,
    as_pairs,
    coloured_energies,
    in_frame,
    inner_products,
    less_combined,
    times_real,
    turned,
    waveform_in,
)
from multicomp.splitting.residual import inverse

ANGLE, LAG, GAIN, ATTENUATION = range(4)
_DEGREE = np.pi / 180
# How far the slow wave's gain, and its t* in periods, usually stray from 1 and 0.
_USUAL_GAIN, _USUAL_ATTENUATION = 0.35, 0.15
_MOST_STEPS = 14
_WATER_LEVEL = 0.03
_FIRM_STACK = 4.0
# Weights that come from the residual make it look smaller than it is, by about this factor.
_FITTED_WEIGHTS = 1.15


class Gather(NamedTuple):
    """Spectra (trace, r and t, frequency) of a cut about the window `low`:`high`."""

    spectra: Array
    azimuth: Array
    low: int
    high: int
    period: float


class _Step(NamedTuple):
    """A `change` of the trial, and what its errors follow from.

    Of the `slopes`, so much is `taken` by those of each trace's `own` amplitude and shift. `left`
    is the residual's spectrum, and `known` the response at each trace's amplitude.
    """

    change: Array
    bread: Array
    slopes: Array
    own: Array
    taken: Array
    residual: Array
    left: Array
    wave: Array
    known: Array


def harmonics(azimuth: Array) -> Array:
    """The three ways (trace, r and t, 3) in which any splitting makes a wave vary with azimuth."""
    turn, one = doubled(azimuth), np.ones(len(azimuth))
    return np.array([[one, turn.real, turn.imag], [0 * one, -turn.imag, turn.real]]).transpose(
        2, 0, 1
    )


class CommonWave:
    """The fit from a starting angle and lag. `trial` holds ANGLE, LAG, GAIN and ATTENUATION.

    `errors` are those of the first two, and `level` (trace, 2) is the power of the residual.
    """

    def __init__(self, gather: Gather, angle: float, lag: float) -> None:
        self.gather, traces = gather, len(gather.azimuth)
        self.trial = np.array([angle, lag, 1.0, 0.0])
        self.amplitude, self.shift = np.ones(traces), np.zeros(traces)
        count = gather.high - gather.low
        self._length = count + count % 2
        self._omega = 2 * np.pi * np.fft.rfftfreq(self._length)
        edge = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
        self._taper = cosine_ramp(edge / min(gather.period / 2, count / 8))
        self._reach = float(min(1.5 * gather.period + 4, count / 2))
        usual = [1e3, 1e3 * gather.period, _USUAL_GAIN, _USUAL_ATTENUATION * gather.period]
        self._prior = 1 / (2 * np.square(usual))
        self._set_response()
        self._data = self._windowed()
        self._align()
        self._frame: Array | None = None
        self._root = self._ones = np.ones(self._data.shape)
        for count in range(_MOST_STEPS):
            if count or self.shift.any():
                self._data = self._windowed()
            last = self._step()
            if count > 1 and self._size_in_errors(last) < 0.1:
                break
        self._last = last
        self.level = (power_of(self._data - last.known * last.wave) + 1e-30) @ self._band
        self.level /= self._band.sum()

    def _turn(self) -> tuple[Array, Array]:
        turn = _DEGREE * (self.trial[ANGLE] - self.gather.azimuth)[:, None]
        return np.cos(turn), np.sin(turn)

    def waves(self) -> Array:
        """The spectra of each trace's fast and slow wave, less its time shift."""
        waves = turned(self.gather.spectra, *self._turn())
        if self.shift.any():
            waves *= advances(self.shift[:, None], waves.shape[2]).astype(waves.dtype)
        return waves

    def _windowed(self) -> Array:
        """The r,t spectra in a window that moves with each wave, and so cuts both alike."""
        waves, lag = self.waves(), self.trial[LAG]
        waves[:, 1] *= advances(np.array(lag), waves.shape[2]).astype(waves.dtype)
        inside = np.fft.irfft(waves)[..., self.gather.low : self.gather.high]
        inside -= inside.mean(-1, keepdims=True)
        waves = spectra_of(inside * self._taper.astype(inside.dtype), self._length).astype(complex)
        waves[:, 1] *= np.exp(-1j * lag * self._omega)
        cos, sin = self._turn()
        return turned(waves, cos, -sin)

    def _set_response(self) -> None:
        """What the splitting makes of a radial pulse.

        Its derivatives have the spectra `_shapes`. That by the angle lies along the first of the
        `_patterns` (2, trace, r and t, 1), and the other three along the second.
        """
        _, lag, gain, attenuation = self.trial
        centred = np.minimum(self._omega * self.gather.period / (2 * np.pi), 4) - 1
        centred *= np.pi / self.gather.period
        unit = np.exp(-1j * lag * self._omega - attenuation * centred)
        slow, (cos, sin) = gain * unit, self._turn()
        on_slow = np.stack([sin * sin, -cos * sin], 1)
        turning = _DEGREE * np.stack([2 * cos * sin, sin * sin - cos * cos], 1)
        self._patterns = np.stack([turning, on_slow])
        self._shapes = np.stack([slow - 1, -1j * self._omega * slow, unit, -centred * slow])
        self._response = times_real(slow, on_slow)
        self._response.real += np.stack([cos * cos, cos * sin], 1)

    def _align(self) -> None:
        """Take the shifts that are clear from correlation alone, where steps would skip a cycle."""
        radial = (self._response.conj() * self._data).sum(1)
        radial = ratio(radial, np.linalg.norm(radial, axis=1, keepdims=True))
        power = (np.abs(radial) ** 2).mean(0)
        chance = np.sqrt((smooth_spectrum(power, self._reach) ** 2).sum() / 2)
        most = int(min(1.5 * self.gather.period, self._length / 3))
        lags, traces = np.arange(-most, most + 1), np.arange(len(radial))
        for _ in range(4):
            moved = radial * advances(self.shift, len(self._omega))
            moved *= self.amplitude[:, None]
            pilot = moved.sum(0) - moved
            pilot = ratio(pilot, np.linalg.norm(pilot, axis=1, keepdims=True))
            likeness = np.fft.irfft(radial * pilot.conj())[:, lags] * self._length / 2
            best = (np.abs(likeness) - 0.1 * (likeness < 0)).argmax(1)
            peak = likeness[traces, best]
            clear = (np.abs(peak) > min(3 * chance, 0.75)) & (
                np.abs(peak) - likeness[:, most] > 3 * chance * np.sqrt(np.abs(1 - peak**2)) + 0.2
            )
            before = self.shift, self.amplitude
            self.shift = (lags[best] * clear).astype(float)
            self.amplitude = np.where(clear, np.sign(peak), 1.0)
            if np.array_equal(before, (self.shift, self.amplitude)):
                break

    def _weighed(self, values: Array) -> Array:
        return in_frame(values, self._frame, self._root)

    def _power_in_frame(self, values: Array) -> Array:
        return power_of(
            values if self._frame is None else in_frame(values, self._frame, self._ones)
        )

    def _variances(self, power: Array) -> tuple[Array, Array]:
        """A level for each trace and component, and a spectrum for each component."""
        level = power.mean(2, keepdims=True)
        level = 0.7 * level + 0.3 * trace_median(level[..., 0].T)
        spectrum = smooth_spectrum((power / level).mean(0), self._reach)
        return level, spectrum + _WATER_LEVEL * spectrum.max(1, keepdims=True)

    def _reweigh(self, residual: Array, wave: Array, known: Array) -> None:
        """Noise is taken as independent on r and t, or else along and across the corrected motion.

        The second holds where the waveform changes from trace to trace.
        """
        strength = smooth_spectrum(np.abs(wave) ** 2, self._reach)
        self._band = strength / (strength + 0.01 * strength.max() + 1e-300)
        lengths = np.sqrt(power_of(self._response).sum(1, keepdims=True))
        along = times_real(self._response, ratio(1, lengths))
        choices, floor = [], 1e-10 * inner_products(self._data, self._data).sum() / residual.size
        for frame in (None, along):
            self._frame = frame
            level, spectrum = self._variances(self._power_in_frame(residual) + floor)
            costs = np.log(level).sum() + len(level) * np.log(spectrum).sum(0)
            choices.append((costs, level * spectrum, frame))
        self._costs, variances, self._frame = min(choices, key=lambda c: c[0] @ self._band)
        self.varied = self._frame is not None
        # Frequencies at which even the stack is noise would only add to the errors.
        self._root = np.sqrt(1 / variances)
        information = (self._power_in_frame(known) / variances).sum((0, 1))
        self._root *= np.sqrt(1 - 1 / (1 + (strength * information / 2) ** 2) + 1e-9)
        self._information = information

    def _slopes(self, scaled: Array, wave: Array) -> Array:
        """The weighed derivatives of the model, less what another waveform could do for them."""
        patterns = self._patterns * self.amplitude[:, None, None]
        units = self._weighed(patterns.astype(complex).repeat(len(wave), -1))
        waveform_in(units, scaled, remove=True)
        slopes = np.empty((4, *scaled.shape), complex)
        for k, shape in enumerate(self._shapes):
            np.multiply(units[min(k, 1)], shape * wave, out=slopes[k])
        return slopes

    def _step(self) -> _Step:
        """Improve everything once."""
        known = times_real(self._response, self.amplitude[:, None, None])
        wave = waveform_in(self._weighed(self._data), self._weighed(known))
        self._reweigh(self._data - known * wave, wave, known)
        residual, weighed = self._weighed(self._data), self._weighed(self._response)
        scaled, traces = times_real(weighed, self.amplitude[:, None, None]), len(known)
        wave = waveform_in(residual, scaled, remove=True)
        left = smooth_spectrum(power_of(residual).mean(0), self._reach)
        left *= traces / max(traces - 1, 0.5)
        self._set_evidence(wave)

        # The amplitudes and the shifts, each drawn toward its mean as far as noise explains it.
        own = np.empty((2, *weighed.shape), complex)
        np.multiply(weighed, wave, out=own[0])
        np.multiply(scaled, -1j * self._omega * wave, out=own[1])
        sizes = inner_products(own, own) + 1e-300
        noise = coloured_energies(own, left) / (2 * sizes) / sizes
        values = np.stack([self.amplitude, self.shift])
        steps = inner_products(own, residual) / sizes
        steps[1] = steps[1].clip(-self.gather.period / 6, self.gather.period / 6)
        weights = ratio(1, noise + np.median(noise, 1, keepdims=True))
        mean = ratio((weights * (values + steps)).sum(1), weights.sum(1))[:, None]
        strays = (values + steps - mean) ** 2 - noise * (1 + 2 * np.sqrt(2 / traces))
        spread = ratio((weights * strays).sum(1), weights.sum(1)).clip(0)[:, None]
        # A faint waveform would follow the noise of whichever traces were let grow.
        spread *= self.stack_ratio > _FIRM_STACK
        free = ratio(spread, spread + noise)
        moves = mean + free * (values + steps - mean) - values
        residual = less_combined(residual, moves, own)
        waveform_in(residual, scaled, remove=True)

        # The splitting, by what is left of its slopes when waveform, amplitude and shift are free.
        slopes = self._slopes(scaled, wave)
        shared, flat = inner_products(own, slopes[:, None]), as_pairs(slopes).reshape(4, -1)
        taken = free * shared / sizes
        normal = flat @ flat.T - taken.reshape(4, -1) @ shared.reshape(4, -1).T
        bread = inverse(normal + np.diag(self._prior))
        pull = self._prior * (self.trial - [*self.trial[:2], 1, 0])
        step = bread @ (inner_products(slopes, residual).sum(1) - pull)
        largest = np.array([15, self.gather.period / 8, 0.25, self.gather.period / 8])
        step /= max(np.abs(step / largest).max(), 1)

        moves -= np.tensordot(step, taken, 1)
        self.trial += step
        self.trial[GAIN] = np.clip(self.trial[GAIN], 0.1, 10)
        self.amplitude = self.amplitude + moves[0]
        self.amplitude /= np.abs(self.amplitude).mean() + 1e-300
        self.shift = self.shift + moves[1] - np.median(self.shift + moves[1])
        self._set_response()
        return _Step(step, bread, slopes, own, taken, residual, left, wave, known)

    def _size_in_errors(self, step: _Step) -> float:
        """Set the errors to the wider of those from the residual's spectrum and from the traces'
        scatter, and return the size of the step in standard errors."""
        bread, residual, traces = step.bread[:2], step.residual, len(step.residual)
        influences = np.tensordot(bread, as_pairs(step.slopes), 1).view(complex)
        influences = less_combined(influences, np.tensordot(bread, step.taken, 1), step.own)
        by_spectrum = coloured_energies(influences, step.left).sum(1) / 2
        by_trace = (inner_products(influences, residual) ** 2).sum(1) * traces / max(traces - 3, 1)
        freedom = max(2 * self._band.sum() * traces - 4, 1) / 2
        variances = np.maximum(by_spectrum, by_trace) + (bread**2 * self._prior).sum(1) / 2
        self.errors = _FITTED_WEIGHTS * student(np.array(freedom)) * np.sqrt(variances)
        least = np.array([0.05, self.gather.period / 1000])
        return float(np.max(2 * np.abs(step.change[:2]) / np.maximum(self.errors, least)))

    def _set_evidence(self, wave: Array) -> None:
        """The stack's power over that of its noise."""
        weights = self._band / self._band.sum()
        self.stack_ratio = float((np.abs(wave) ** 2 * self._information * weights).sum())
        self.freedom = float(2 / (weights**2).sum())

    def cost_on(self, other: "CommonWave") -> float:
        """Minus the log likelihood, in the band of another fit."""
        return float(self._costs @ other._band)

    def unexplained(self) -> float:
        """The share of the wave's change with azimuth that only other splitting could explain."""
        residual, left, wave = self._last.residual, self._last.left, self._last.wave
        basis = np.moveaxis(harmonics(self.gather.azimuth), 2, 0)[..., None]
        basis = self._weighed((basis * self.amplitude[:, None, None] + 0j).repeat(len(wave), -1))
        columns = np.moveaxis(basis.reshape(3, -1, len(wave)), (0, 2), (2, 0))
        columns = np.ascontiguousarray(columns)
        adjoint = columns.conj().mT
        pulls = adjoint @ residual.reshape(-1, len(wave)).T[..., None]
        explained = (pulls.conj().mT @ inverse(adjoint @ columns) @ pulls).real.sum()
        chance = 2 * left.max(0).sum() + 4 * np.sqrt((left.max(0) ** 2).sum() * 2)
        whole = self._weighed(self._response * self.amplitude[:, None, None] * wave)
        change = whole - basis[0] * wave
        sizes = inner_products(change, change).sum() + 0.05 * inner_products(whole, whole).sum()
        return float(over(explained - chance, sizes))
