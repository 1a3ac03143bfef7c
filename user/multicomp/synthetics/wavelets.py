"""Source wavelets, held as spectra so that they can be placed at any time exactly."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import require, require_choice, require_positive
from multicomp.core.spectra import band_response, fast_length, geometric_series

KINDS = ("ricker", "minphase", "zerophase", "cycle")
# A minimum-phase wavelet cannot have a spectrum of exactly zero.
_FLOOR = 1e-3


@dataclass(frozen=True)
class Wavelet:
    """A wavelet whose largest amplitude is 1.

    "ricker" and "zerophase" are centred on the arrival; "minphase" and "cycle", one period of a
    sine, start there. `band` gives the corners of "minphase" and "zerophase" in Hz; without it
    they have the Ricker wavelet's spectrum.
    """

    kind: str = "ricker"
    frequency: float = 25.0
    band: tuple[float, ...] = ()

    def spectrum(self, length: int, dt: float) -> Array:
        """The transform of `length` samples, with the arrival at sample 0."""
        require_choice("wavelet", self.kind, KINDS)
        require_positive(frequency=self.frequency, dt=dt)
        require(
            self.frequency < 0.5 / dt or self.band,
            f"frequency={self.frequency:g} is above Nyquist; keep it under {0.5 / dt:g} Hz",
        )
        require(
            not self.band or self.kind in ("minphase", "zerophase"),
            f"wavelet={self.kind} has no band; use minphase or zerophase",
        )
        f = np.fft.rfftfreq(length, dt)
        relative = f / self.frequency
        spectrum: Array = relative**2 * np.exp(-(relative**2))
        if self.band:
            spectrum = band_response(f, self.band, dt)
        require(spectrum.max() > 0, "the wavelet has no energy at this sampling; widen its band")
        if self.kind == "minphase":
            cepstrum = np.fft.irfft(np.log(spectrum / spectrum.max() + _FLOOR), length)
            cepstrum[1 : length // 2] *= 2
            cepstrum[length // 2 + 1 :] = 0
            spectrum = np.exp(np.fft.rfft(cepstrum))
        if self.kind == "cycle":
            lobes = np.sinc(relative - 1) - np.sinc(relative + 1)
            spectrum = 1j * lobes * np.exp(-1j * np.pi * relative)
        return spectrum / np.abs(np.fft.irfft(spectrum, length)).max()


class Recorder:
    """Turns arrivals into `count` samples from time 0, with room for tails not to wrap round."""

    def __init__(self, wavelet: Wavelet, count: int, dt: float) -> None:
        require(count >= 1, f"nt={count} is no length; give 1 or more")
        require_positive(dt=dt, frequency=wavelet.frequency)
        margin = max(count // 2, int(min(4 / (wavelet.frequency * dt), 1 << 16)))
        self.count, self.length = count, fast_length(count + 2 * margin)
        self.latest = (count + margin) * dt
        self.spectrum = wavelet.spectrum(self.length, dt)
        # Frequencies that the wavelet lacks need no computing.
        used = np.flatnonzero(np.abs(self.spectrum) > 1e-7 * np.abs(self.spectrum).max())[-1] + 1
        self.spectrum = self.spectrum[:used]
        self._interval = 2 * np.pi / (self.length * dt)
        self.omega = 2 * np.pi * np.fft.rfftfreq(self.length, dt)[:used]

    def delayed(self, times: Array) -> Array:
        """The spectra (..., frequency) of spikes; those far past the end are left out.

        A time t (1 - i / 2Q) attenuates.
        """
        spectra = geometric_series(self.steps(times), len(self.omega))
        spectra[times.real >= self.latest] = 0
        return spectra

    def steps(self, times: Array) -> Array:
        """The factor on a spike's spectrum from one frequency to the next."""
        return np.asarray(np.exp(-1j * self._interval * times))

    def record(self, response: Array) -> Array:
        traces = np.fft.irfft(response * self.spectrum, self.length)
        return traces[..., : self.count].astype(np.float32)
