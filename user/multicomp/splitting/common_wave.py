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
from multicomp.core.spectra import power_of, spectra_of, traces_of
from multicomp.core.windows import cosine_ramp
from multicomp.measurement.band import smooth_spectrum
from multicomp.measurement.verdict import over, student
from multicomp.splitting import gather_sums as sums
from multicomp.splitting.gather_equations import Fit, all_products, normal_equations
from multicomp.splitting.gather_spectra import advances, from_waves, tapered_window, to_waves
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

    Each slope is one of the two `patterns` times one of the `shapes`. So much of it is `taken` by
    the slopes of each trace's own amplitude and shift. `left` is the residual's spectrum.
    """

    change: Array
    bread: Array
    patterns: list[Array]
    shapes: Array
    taken: Array
    left: Array
    fit: Fit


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
        self._taper = cosine_ramp(edge / min(gather.period / 2, count / 8)).astype(np.float32)
        self._reach = float(min(1.5 * gather.period + 4, count / 2))
        usual = [1e3, 1e3 * gather.period, _USUAL_GAIN, _USUAL_ATTENUATION * gather.period]
        self._prior = 1 / (2 * np.square(usual))
        self._set_response()
        self._data = self._windowed()
        self._align()
        self._plain = np.zeros_like(self._data)
        self._plain[:, 0] = 1
        self._weights = self._plain, np.ones((traces, 2)), np.ones((2, len(self._omega)))
        for count in range(_MOST_STEPS):
            if count or self.shift.any():
                self._data = self._windowed()
            response, last = self._response, self._step()
            if count > 1 and self._size_in_errors(last) < 0.1:
                break
        self._last, fit = last, last.fit
        power = sums.residual_powers(self._data, response, fit.amplitude, fit.wave, 1e-30)[0][0]
        self.level = power @ self._band / self._band.sum()

    def _turn(self) -> Array:
        return np.asarray(_DEGREE * (self.trial[ANGLE] - self.gather.azimuth))

    def waves(self, slow_gain: Array | float) -> Array:
        """The spectra of each trace's fast and slow wave, less its time shift."""
        gain = np.full(self.gather.spectra.shape[2], slow_gain, np.complex64)
        return to_waves(self.gather.spectra, self._turn(), self.shift, gain)

    def _windowed(self) -> Array:
        """The r,t spectra in a window that moves with each wave, and so cuts both alike."""
        lag = self.trial[LAG]
        waves = traces_of(self.waves(advances(np.array(lag), self.gather.spectra.shape[2])))
        inside = tapered_window(waves, self.gather.low, self._taper, self._length)
        return from_waves(spectra_of(inside), self._turn(), np.exp(-1j * lag * self._omega))

    def _set_response(self) -> None:
        """What the splitting makes of a radial pulse.

        Its derivatives have the spectra `_shapes`. That by the angle lies along the first of the
        `_patterns` (trace, r and t), and the other three along the second.
        """
        _, lag, gain, attenuation = self.trial
        centred = np.minimum(self._omega * self.gather.period / (2 * np.pi), 4) - 1
        centred *= np.pi / self.gather.period
        unit = np.exp(-1j * lag * self._omega - attenuation * centred)
        slow, cos, sin = gain * unit, np.cos(self._turn()), np.sin(self._turn())
        on_slow = np.array([sin * sin, -cos * sin]).T
        turning = _DEGREE * np.array([2 * cos * sin, sin * sin - cos * cos]).T
        self._patterns = turning, on_slow
        self._shapes = np.array([slow - 1, -1j * self._omega * slow, unit, -centred * slow])
        shares = np.array([[cos * cos, cos * sin], on_slow.T]).T.reshape(-1, 2)
        response = shares @ np.array([np.ones_like(slow), slow]).view(float)
        self._response = response.view(complex).reshape(len(cos), 2, -1)

    def _align(self) -> None:
        """Take the shifts that are clear from correlation alone, where steps would skip a cycle."""
        radial = sums.products(self._response, self._data)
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

    def _weighed(self, pattern: Array) -> Array:
        """The spectra of a real pattern (trace, r and t), at each trace's amplitude."""
        values = (pattern * self.amplitude[:, None]).astype(complex, order="C")
        return sums.weigh(values[..., None], self._weights)

    def _fit(self) -> Fit:
        return Fit.of(self._data, self._response, self.amplitude, self._weights)

    def _reweigh(self, wave: Array) -> Array:
        """Noise is taken as independent on r and t, or else along and across the corrected motion.

        The second holds where the waveform changes from trace to trace. In either frame there is a
        level for each trace and component, and a spectrum for each component. Return the wave's.
        """
        strength = smooth_spectrum(power_of(wave), self._reach)
        self._band = strength / (strength + 0.01 * strength.max() + 1e-300)
        floor = 1e-10 * np.vdot(self._data, self._data).real / self._data.size
        powers, along = sums.residual_powers(
            self._data, self._response, self.amplitude, wave, floor
        )
        level = powers @ np.full(len(wave), 1 / len(wave))
        level = 0.7 * level + 0.3 * trace_median(level.mT).mT
        spectrum = (1 / level).mT[..., None, :] @ powers.swapaxes(1, 2) / len(along)
        spectrum = smooth_spectrum(spectrum[:, :, 0], self._reach)
        spectrum += _WATER_LEVEL * spectrum.max(2, keepdims=True)
        costs = np.log(level).sum((1, 2))[:, None] + len(along) * np.log(spectrum).sum(1)
        best = int((costs @ self._band).argmin())
        self._costs, self.varied = costs[best], bool(best)
        self._weights = (self._plain, along)[best], level[best] ** -0.5, spectrum[best] ** -0.5
        return strength

    def _own_moves(self, fit: Fit, left: Array) -> tuple[Array, Array]:
        """Of the amplitudes and the shifts, each drawn toward its mean as far as noise explains it.

        Also how far each is free to follow the residual, over the energy of its slope.
        """
        sizes, coloured, pulls = sums.own_sums(
            fit.response, fit.residual, fit.wave, self._omega, self._trust, left
        )
        scale, values = fit.own_scale(), np.array([self.amplitude, self.shift])
        sizes = sizes * scale**2 + 1e-300
        noise, steps = coloured * scale**2 / (2 * sizes) / sizes, pulls * scale / sizes
        steps[1] = steps[1].clip(-self.gather.period / 6, self.gather.period / 6)
        weights = ratio(1, noise + trace_median(noise))
        mean = ratio((weights * (values + steps)).sum(1), weights.sum(1))[:, None]
        strays = (values + steps - mean) ** 2 - noise * (1 + 2 * np.sqrt(2 / len(self.shift)))
        spread = ratio((weights * strays).sum(1), weights.sum(1)).clip(0)[:, None]
        # A faint waveform would follow the noise of whichever traces were let grow.
        spread *= self.stack_ratio > _FIRM_STACK
        free = ratio(spread, spread + noise)
        return mean + free * (values + steps - mean) - values, free / sizes

    def _step(self) -> _Step:
        """Improve everything once."""
        strength = self._reweigh(self._fit().wave)
        fit, traces = self._fit(), len(self.shift)
        # Frequencies at which even the stack is noise would only add to the errors.
        self._trust = 1 - 1 / (1 + (strength * fit.information / 2) ** 2) + 1e-9
        left = smooth_spectrum(self._trust * sums.mean_power(fit.residual), self._reach)
        left *= traces / max(traces - 1, 0.5)
        self._set_evidence(fit)
        moves, yielding = self._own_moves(fit, left)
        scale = fit.own_scale()
        sums.remove_moves(fit.residual, fit.response, fit.wave, self._omega, moves * scale)

        # The splitting, by what is left of its slopes when waveform, amplitude and shift are free.
        patterns = [self._weighed(pattern) for pattern in self._patterns]
        for values in (fit.residual, *patterns):
            fit.remove_waveform(values)
        shapes = np.concatenate([self._shapes, [1 + 0 * self._omega, -1j * self._omega]]) * fit.wave
        normal, gradient, shared = normal_equations(fit, patterns, shapes, self._trust)
        taken = yielding * shared
        normal -= taken.reshape(4, -1) @ shared.reshape(4, -1).T
        bread = inverse(normal + np.diag(self._prior))
        step = bread @ (gradient - self._prior * (self.trial - [*self.trial[:2], 1, 0]))
        largest = np.array([15, self.gather.period / 8, 0.25, self.gather.period / 8])
        step /= max(np.abs(step / largest).max(), 1)

        moves -= (step @ taken.reshape(4, -1)).reshape(2, -1)
        self.trial += step
        self.trial[GAIN] = min(max(self.trial[GAIN], 0.1), 10)
        self.amplitude = self.amplitude + moves[0]
        self.amplitude /= np.abs(self.amplitude).mean() + 1e-300
        self.shift = self.shift + moves[1] - trace_median(self.shift + moves[1])
        self._set_response()
        return _Step(step, bread, patterns, shapes, taken * scale, left, fit)

    def _size_in_errors(self, step: _Step) -> float:
        """Set the errors to the wider of those from the residual's spectrum and from the traces'
        scatter, and return the size of the step in standard errors."""
        parts, traces = (*step.patterns, step.fit.response), len(self.shift)
        found = []
        for row in step.bread[:2]:
            shapes = np.array(
                [row[0] * step.shapes[0], row[1:] @ step.shapes[1:4], *step.shapes[4:]]
            )
            taken = (row @ step.taken.reshape(4, -1)).reshape(2, -1)
            found.append(
                sums.influence_sums(parts, shapes, taken, step.fit.residual, self._trust, step.left)
            )
        variances = np.multiply(found, [1 / 2, traces / max(traces - 3, 1)]).max(1)
        variances += (step.bread[:2] ** 2 * self._prior).sum(1) / 2
        freedom = max(2 * self._band.sum() * traces - 4, 1) / 2
        self.errors = _FITTED_WEIGHTS * student(np.array(freedom)) * np.sqrt(variances)
        least = np.array([0.05, self.gather.period / 1000])
        return float(np.max(2 * np.abs(step.change[:2]) / np.maximum(self.errors, least)))

    def _set_evidence(self, fit: Fit) -> None:
        """The stack's power over that of its noise."""
        weights = self._band / self._band.sum()
        self.stack_ratio = float((power_of(fit.wave) * fit.information) @ weights)
        self.freedom = float(2 / (weights**2).sum())

    def cost_on(self, other: "CommonWave") -> float:
        """Minus the log likelihood, in the band of another fit."""
        return float(self._costs @ other._band)

    def unexplained(self) -> float:
        """The share of the wave's change with azimuth that only other splitting could explain."""
        fit, left = self._last.fit, self._last.left.max(0)
        ways = harmonics(self.gather.azimuth)
        basis = [self._weighed(ways[..., k]) for k in range(3)]
        pulls = np.array([sums.summed_products(own, fit.residual) for own in basis]).T[..., None]
        explained = pulls.conj().mT @ inverse(all_products(basis).transpose(2, 0, 1)) @ pulls
        chance = 2 * left.sum() + 4 * np.sqrt((left**2).sum() * 2)
        change, whole = (
            sums.information_of(sums.weigh(response, self._weights), self.amplitude)
            for response in (self._response - self._plain, self._response)
        )
        sizes = (change + 0.05 * whole) * power_of(fit.wave) @ self._trust
        return float(over(explained.real.ravel() @ self._trust - chance, sizes))
