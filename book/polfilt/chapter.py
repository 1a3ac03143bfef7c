from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import multicomp as mc
from multicomp.flows.checks import at_least, near, reported

# 99 samples make one period of 30 Hz.
TIME = mc.time_axis(199, 1 / 2970)
PHASE = mc.Axis(121, 0, 3, "Phase difference", "degrees")
SIGNAL_TO_NOISE = mc.Axis(17, 2, 0.5, "S/N")


def ricker(t, frequency):
    return (1 - 2 * (np.pi * frequency * t) ** 2) * np.exp(-((np.pi * frequency * t) ** 2))


def three_wavelets(signal, random, circular):
    time = mc.time_axis(1001, 0.001)
    events = [(0.32, 1.0, 20), (0.37, 0.5, 50), (0.45, 0.8, -30)]
    clean = sum(
        size
        * np.outer(
            [np.cos(np.radians(tilt)), np.sin(np.radians(tilt))], ricker(time.values - t, 60)
        )
        for t, size, tilt in events
    )
    uniform = np.random.default_rng(0).uniform(-0.3, 0.3, clean.shape)
    circles = 0.4 * mc.circular_noise(time.n, time.d, 60, 30) + 0.3 * mc.circular_noise(
        time.n, time.d, 200
    )
    for target, noise in ((signal, 0), (random, uniform), (circular, circles)):
        mc.write_rsf(target, clean + noise, [time], components="z,r")


def draw_filters(*files, noise):
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    figure.suptitle(f"Synthetic wavelets under {noise} noise")
    panels = figure.subplots(4, 2, sharex=True, sharey=True)
    for row, name, label in zip(
        panels, files, ("Signal", "With noise", "sfpolfilt", "40-80 Hz"), strict=True
    ):
        record = mc.read_rsf(name)
        for axes, trace in zip(row, record.data, strict=True):
            axes.plot(record.axes[0].values, trace, "k", linewidth=0.8)
        row[0].set(ylabel=label, xlim=(0.1, 0.7))
    for column, title in zip(panels.T, ("Vertical", "Radial"), strict=True):
        column[0].set_title(title)
        column[-1].set_xlabel("Time (s)")
    return figure


def vertical_wave(amplitude):
    return np.multiply.outer(amplitude, [[1], [0]]) * np.cos(60 * np.pi * TIME.values)


def perturbed_waves(target):
    waves = vertical_wave(SIGNAL_TO_NOISE.values)[:, None] + mc.circular_noise(
        TIME.n, TIME.d, 30, PHASE.values
    )
    mc.write_rsf(target, waves, [TIME, mc.Axis(2), PHASE, SIGNAL_TO_NOISE], components="z,y")


def direction_errors(directions, target):
    errors = mc.read_rsf(directions).data[..., 99] - 90
    mc.write_rsf(
        target,
        np.swapaxes(errors, 1, 2),
        [PHASE, mc.Axis(1), SIGNAL_TO_NOISE],
        components="error in degrees",
    )


def superposed_waves(target):
    oblique = [
        np.outer([0.75**0.5, 0.5], np.cos(60 * np.pi * TIME.values - np.radians(lag)))
        for lag in (0, 30, 210)
    ]
    others = np.array([*oblique, mc.circular_noise(TIME.n, TIME.d, 30, 45)])
    mc.write_rsf(target, vertical_wave(2) + others, [TIME], components="z,y")


def decibels(signal, noise):
    return 20 * np.log10(np.linalg.norm(signal.ravel()) / np.linalg.norm(noise.ravel()))


def twelve_decibels_louder(signal, loud, target):
    clean = mc.read_rsf(signal)
    noise = mc.read_rsf(loud).data - clean.data
    noise *= 10 ** ((decibels(clean.data, noise) + 12) / 20)
    mc.write_rsf(target, clean.data + noise, clean.axes, components="z,x,y")


def add_reflections(balanced, target, signal):
    record = mc.read_rsf(balanced)
    t, x = record.axes[0].values, record.axes[2].values[:, None]
    added = np.zeros_like(record.data)
    added[:, 0] = sum(
        (-1) ** k * ricker(t - np.hypot(t0, x / 1500), 50)
        for k, t0 in enumerate([0.08, 0.16, 0.26, 0.38])
    )
    added *= 10 ** ((decibels(record.data, added) - 12) / 20)
    mc.write_rsf(target, record.data + added, record.axes, components="z,x,y")
    mc.write_rsf(signal, added, record.axes, components="z,x,y")


def gain(signal, before, after, part=slice(None)):
    signal, before, after = (
        mc.read_rsf(f"{name}.rsf").data[..., part, :] for name in (signal, before, after)
    )
    return decibels(before - signal, after - signal), np.sum(after * signal) / np.sum(signal**2)


def checks():
    for noise in ("random", "circular"):
        polarization, band = (
            gain("signal", noise, f"{noise}-{how}")[0] for how in ("polfilt", "band")
        )
        yield at_least(f"{noise} noise: gain by sfpolfilt, dB", polarization, 3)
        yield reported(f"{noise} noise: gain by band-pass, dB", band)
    errors = np.abs(mc.read_rsf("errors.rsf").data[:, 0]).max(1)
    yield near(
        "largest error of direction at S/N 3, degrees", errors[2], 20.9, 0.1, "published eq. 3.13"
    )
    yield near("the same at S/N 5", errors[6], 11.8, 0.1, "published eq. 3.13")
    sums = mc.read_rsf("sums-attr.rsf").data[..., 99]
    yield near("ellipticity of two waves in phase", sums[0, 1], 0, 1e-3, "published")
    yield near(
        "turn of the axis in Figure 3.7, degrees",
        abs(sums[3, 0] - 90),
        11.25,
        0.1,
        "published eq. 3.13; the text has 10",
    )
    for name, least in (("synthetic", 15), ("real", 6)):
        if Path(f"{name}.rsf").exists():
            signal = f"{name}-signal"
            decibel, kept = gain(signal, name, f"{name}-clean")
            yield at_least(f"{name} ground roll: gain, dB", decibel, least)
            yield at_least(
                f"{name} ground roll: gain on z alone, dB",
                gain(signal, name, f"{name}-clean", slice(1))[0],
                least,
            )
            yield at_least(f"{name} ground roll: share of the reflections kept", kept, 0.8)
            yield reported(
                f"{name} ground roll: gain by method=project, dB",
                gain(signal, name, f"{name}-project")[0],
            )
