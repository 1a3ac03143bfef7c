"""Synthetic shot records and their ground roll, and the scores of a filter."""

import numpy as np

from truth import DT, delayed, ricker

FAST, DELAY = 40.0, 0.012


def score(out, signal):
    """S/N in dB from the squared correlation, which no scaling can raise."""
    r2 = np.sum(out * signal) ** 2 / (np.sum(out**2) * np.sum(signal**2) + 1e-300)
    return 10 * np.log10(r2 / (1 - r2 + 1e-12) + 1e-12)


def kept(out, signal):
    return np.sum(out * signal) / np.sum(signal**2)


def reflections(seed, spacing=10, events=80, statics=0.0, decay=0.0, tilt=0.0, count=1000):
    """PP on z, and PS split between x and y, as z,x,y; and the offsets."""
    rng, x, t = np.random.default_rng(seed), 20.0 + spacing * np.arange(48), DT * np.arange(count)

    def wave(frequency, top, bottom, late):
        late, along, across = rng.normal(0, late, (48, 1)), 0, 0
        for t0 in np.linspace(0.2, 1.7, events) + rng.uniform(-0.05, 0.05, events):
            velocity = top + (bottom - top) * t0 / 2
            time = np.hypot(t0, x / velocity)[:, None]
            size = rng.laplace() if events > 10 else rng.choice([-1, 1])
            event = size * ricker(t - time - late, frequency) / time**decay
            along, across = along + event, across + event * tilt * x[:, None] / (velocity * time)
        return along / along.std(), across / along.std()

    (pp, pp_on_x), (ps, ps_on_z) = wave(30, 1800, 3000, statics), wave(18, 1200, 1900, 2 * statics)
    slow, c, s = delayed(ps, DELAY), np.cos(np.radians(FAST)), np.sin(np.radians(FAST))
    return np.stack([pp - ps_on_z, pp_on_x + c * c * ps + s * s * slow, c * s * (ps - slow)], 1), x


def rayleigh(x, signal, frequency=12, azimuth=0.6, decibels=12, second_mode=0.0):
    """Dispersive retrograde waves, and perhaps a faster prograde mode, this far above a signal."""
    f, noise = np.fft.rfftfreq(8192, DT), 0
    for size, faster, ellipse in ((1, 1, 0.7), (second_mode, 1.6, -0.5)):
        relative = f / frequency / faster**0.8
        velocity = faster * (220 + 230 * np.exp(-f / frequency))
        z = relative**2 * np.exp(-(relative**2) - 2j * np.pi * f * (0.05 + x[:, None] / velocity))
        motion = np.array([1, 1j * ellipse * np.cos(azimuth), 1j * ellipse * np.sin(azimuth)])
        noise += size * np.fft.irfft((z / np.sqrt(x[:, None]))[:, None] * motion[:, None])
    noise = noise[..., : signal.shape[-1]]
    return noise * 10 ** (decibels / 20) * np.linalg.norm(signal) / np.linalg.norm(noise)
