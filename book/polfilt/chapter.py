import ground_roll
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


def gain(noise, filtered):
    signal, before, after = (mc.read_rsf(f"{n}.rsf").data for n in ("signal", noise, filtered))
    return ground_roll.score(after, signal) - ground_roll.score(before, signal)


def checks():
    for noise in ("random", "circular"):
        polarization, band = (gain(noise, f"{noise}-{how}") for how in ("polfilt", "band"))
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
    yield from ground_roll.checks()
