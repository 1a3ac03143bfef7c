"""Shots with ground roll, the usual ways of removing it, and their scores."""

from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d

import multicomp as mc
from multicomp.flows.checks import aimed, at_least

WAYS = {
    "band": "band-pass",
    "fk": "f-k",
    "mix": "mix of 5",
    "agc": "AGC",
    "mute": "mute",
    "project": "method=project",
}
SCENES = {
    "fine": "4 m",
    "noisy": "4 m, random noise",
    "coarse": "20 m, statics",
    "low": "20 m, statics, ground roll at 4 Hz",
}
# This gain lifts a signal from 12 dB under the noise to 3 dB over it.
GAIN, KEPT = 15, 0.8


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
    """Add four synthetic reflections to z, with statics of 4 ms, 12 dB below the record."""
    record = mc.read_rsf(balanced)
    t, x = record.axes[0].values, record.axes[2].values[:, None]
    late = np.random.default_rng(0).normal(0, 0.004, x.shape)
    signal = np.zeros_like(record.data)
    signal[:, 0] = reflections(t - late, x, [0.08, 0.16, 0.26, 0.38], 1500, 50)
    write_twelve_decibels_apart(signal, record.data, record.axes, target, truth)


def fan_filter(source, target, *, slowest):
    """An f-k filter that stops what is slower than `slowest`, and passes twice that speed."""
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
    """Replace each trace by the mean of five."""
    record = mc.read_rsf(source)
    mc.write_rsf(target, uniform_filter1d(record.data, 5, 0), record.axes, components="z,x,y")


def best_mute(source, truth, target, *, component):
    """Zero the cone of the ground roll, with the edges that score best on one component."""
    record, signal = mc.read_rsf(source), mc.read_rsf(truth).data[:, component]
    t, x = record.axes[0].values, record.axes[2].values[:, None]
    edges = product((300, 350, 400, 500, 2000), (180, 200, 220, 260), (0.1, 0.15, 0.2, 0.3))
    outside = max(
        ((t < x / fast) | (t > lag + x / slow) for fast, slow, lag in edges),
        key=lambda kept: score(record.data[:, component] * kept, signal),
    )
    mc.write_rsf(target, record.data * outside[:, None], record.axes, components="z,x,y")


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


def draw_scores(*_):
    """Draw the gain of each way on the radial component, and the share of signal that it keeps."""
    ways = {"model": "method=groundroll", **WAYS}
    figure = Figure(figsize=(10, 5.5), layout="constrained")
    figure.suptitle("Ground roll removed from the radial component of four synthetic shots")
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for axes, (name, scene) in zip(panels.flat, SCENES.items(), strict=True):
        gains, shares = np.transpose([outcome(name, way, 1) for way in ways])
        colours = np.where(gains == gains.max(), "tab:blue", "0.7")
        axes.barh(list(ways.values()), gains, color=colours)
        for row, (way, gain, kept) in enumerate(zip(ways, gains, shares, strict=True)):
            # AGC has no scale to compare with the signal's.
            label = f"{gain:.1f}" + ("" if way == "agc" else f", keeps {kept:.0%}")
            axes.text(max(gain, 0) + 0.4, row, label, va="center")
        axes.set(title=f"{name}: {scene}", xlim=(-2, 38), ylim=(len(ways) - 0.5, -0.5))
    figure.supxlabel("Gain in S/N (dB)", fontsize="medium")
    return figure


def gain_check(name):
    """A gain counts only if the signal survives it."""
    gains = [outcome(name, "model", component) for component in range(3)]
    return at_least(
        f"{name}: least gain of z, x and y with {KEPT:.0%} of the signal kept, dB",
        min(gain if kept >= KEPT else 0 for gain, kept in gains),
        GAIN,
    )


def lead_check(name, component):
    rivals = {title: outcome(name, way, component)[0] for way, title in WAYS.items()}
    best = max(rivals, key=rivals.get)
    return at_least(
        f"{name}, {'zxy'[component]}: lead of method=groundroll over the best rival ({best}), dB",
        outcome(name, "model", component)[0] - rivals[best],
        0.1,
    )


def checks():
    yield from map(gain_check, ("fine", "coarse", "low"))
    yield aimed(gain_check("noisy"))
    yield lead_check("coarse", 1)
    yield from (aimed(lead_check(name, 1)) for name in ("fine", "noisy", "low"))
    if Path("real.rsf").exists():
        gain, kept = outcome("real", "model", 0)
        yield lead_check("real", 0)
        yield aimed(at_least(f"real, z: gain, with {kept:.0%} of the signal kept, dB", gain, GAIN))
