"""Shots with ground roll, the usual ways of removing it, and their scores."""

from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

import multicomp as mc
from multicomp.flows.checks import at_least, reported

WAYS = {"band": "band-pass", "fk": "f-k", "mix": "mix of 5", "project": "method=project"}


def reflections(t, x, times, velocity, frequency):
    square = (np.pi * frequency * (t[..., None] - np.hypot(times, x[..., None] / velocity))) ** 2
    return ((1 - 2 * square) * np.exp(-square)) @ (-1.0) ** np.arange(len(times))


def write_twelve_decibels_apart(signal, noise, axes, target, truth):
    signal = signal * np.linalg.norm(noise) / np.linalg.norm(signal) / 10**0.6
    mc.write_rsf(target, signal + noise, axes, components="z,x,y")
    mc.write_rsf(truth, signal, axes, components="z,x,y")


def shot(target, truth, *, spacing, statics=0, frequency=12, hiss=0):
    """PP at 30 Hz on z, split PS at 18 Hz on x and y, and a dispersive Rayleigh wave.

    `hiss` is the rms of white noise over that of the Rayleigh wave.
    """
    axes = [mc.time_axis(900, 0.002), mc.Axis(3), mc.Axis(48, 20, spacing, "Offset", "m")]
    t, x, times = axes[0].values, axes[2].values[:, None], np.linspace(0.25, 1.55, 9)
    late = np.random.default_rng(0).normal(0, statics, (2, 48, 1))
    pp = reflections(t - late[0], x, times, 2400, 30)
    fast, slow = (
        reflections(t - 2 * late[1] - lag, x, times + 0.07, 1600, 18) for lag in (0, 0.012)
    )
    signal = np.stack([pp, (fast + slow) / 2, (fast - slow) / 2], 1)

    f = np.fft.rfftfreq(8192, 0.002)
    travel = 0.05 + x / (220 + 230 * np.exp(-f / frequency))
    z = f**2 * np.exp(-((f / frequency) ** 2) - 2j * np.pi * f * travel) / np.sqrt(1 + x / 100)
    noise = np.fft.irfft(z[:, None] * np.array([[1], [0.66j], [0.24j]]))[..., : len(t)]
    noise += np.random.default_rng(1).normal(0, hiss * noise.std(), noise.shape)
    write_twelve_decibels_apart(signal, noise / np.abs(noise).max(), axes, target, truth)


def add_reflections(balanced, target, truth):
    record = mc.read_rsf(balanced)
    t, x = record.axes[0].values, record.axes[2].values[:, None]
    late = np.random.default_rng(0).normal(0, 0.004, x.shape)
    signal = np.zeros_like(record.data)
    signal[:, 0] = reflections(t - late, x, [0.08, 0.16, 0.26, 0.38], 1500, 50)
    write_twelve_decibels_apart(signal, record.data, record.axes, target, truth)


def fan_filter(source, target, *, slowest):
    """Stops what is slower than `slowest`, and passes what is twice as fast."""
    record = mc.read_rsf(source)
    traces, _, count = record.data.shape
    f = np.fft.rfftfreq(2 * count, record.axes[0].d)
    k = np.abs(np.fft.fftfreq(2 * traces, record.axes[2].d))[:, None, None]
    gain = np.sin(np.pi / 2 * np.clip(2 - 2 * slowest * k / (f + 1e-9), 0, 1)) ** 2
    # Mirrored, the spread has no sudden ends.
    plane = np.fft.fft(
        np.fft.rfft(np.concatenate([record.data, record.data[::-1]]), 2 * count), axis=0
    )
    passed = np.fft.irfft(np.fft.ifft(plane * gain, axis=0))[:traces, :, :count]
    mc.write_rsf(target, passed, record.axes, components="z,x,y")


def mix(source, target):
    record = mc.read_rsf(source)
    mc.write_rsf(target, uniform_filter1d(record.data, 5, 0), record.axes, components="z,x,y")


def score(out, signal):
    """S/N in dB from the squared correlation, which no scaling can raise."""
    r2 = np.sum(out * signal) ** 2 / (np.sum(out**2) * np.sum(signal**2) + 1e-30)
    return 10 * np.log10(r2 / (1 - r2) + 1e-30)


def outcome(name, way, component):
    """The gain in dB, and the share of the signal that is kept."""
    signal, before, after = (
        mc.read_rsf(f"{name}{end}.rsf").data[:, component].astype(float)
        for end in ("-signal", "", f"-{way}")
    )
    return score(after, signal) - score(before, signal), np.sum(after * signal) / np.sum(signal**2)


def checks():
    # The component on which the ways are compared, and the least gain and share on each.
    for name, compared, limits in (
        ("fine", "x", dict.fromkeys("zxy", (15, 0.8))),
        ("noisy", "x", {}),
        ("coarse", "x", dict.fromkeys("zxy", (15, 0.8))),
        ("low", "x", dict.fromkeys("zxy", (15, 0.8))),
        ("real", "z", {"z": (7, 0.7)}),
    ):
        if not Path(f"{name}.rsf").exists():
            continue
        for letter, (least_gain, least_kept) in limits.items():
            gain, kept = outcome(name, "model", "zxy".index(letter))
            yield at_least(f"{name}, {letter}: gain by method=groundroll, dB", gain, least_gain)
            yield at_least(f"{name}, {letter}: share of the signal that it keeps", kept, least_kept)
        for way, title in (WAYS if limits else {"model": "method=groundroll", **WAYS}).items():
            gain, kept = outcome(name, way, "zxy".index(compared))
            yield reported(f"{name}, {compared}: gain by {title}, dB", gain, f"keeps {kept:.0%}")
