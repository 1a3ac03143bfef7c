import classic
import ground_roll
import numpy as np
from matplotlib.figure import Figure

import multicomp as mc
from multicomp.flows.checks import aimed, at_least, at_most, near, reported

# 99 samples make one period of 30 Hz.
TIME = mc.time_axis(199, 1 / 2970)
LAGS = (0, 30, 210)
PHASE = mc.Axis(121, 0, 3, "Phase difference", "degrees")
SIGNAL_TO_NOISE = mc.Axis(17, 2, 0.5, "S/N")


def ricker(t, frequency):
    return (1 - 2 * (np.pi * frequency * t) ** 2) * np.exp(-((np.pi * frequency * t) ** 2))


def three_wavelets(signal, random, circular):
    """Three Ricker wavelets of 60 Hz: alone, under random noise, and under circular noise."""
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
    """Draw the signal, the noisy record and the output of both filters."""
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    figure.suptitle(f"Synthetic wavelets under {noise} noise")
    panels = figure.subplots(4, 2, sharex=True, sharey=True)
    for row, name, label in zip(
        panels, files, ("Signal", "With noise", "method=project", "40-80 Hz"), strict=True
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
    """A vertical wave of 30 Hz plus circular noise, for each phase and S/N."""
    waves = vertical_wave(SIGNAL_TO_NOISE.values)[:, None] + mc.circular_noise(
        TIME.n, TIME.d, 30, PHASE.values
    )
    mc.write_rsf(target, waves, [TIME, mc.Axis(2), PHASE, SIGNAL_TO_NOISE], components="z,y")


def direction_errors(directions, target):
    """Subtract the true direction, 90 degrees, from the measured one."""
    errors = mc.read_rsf(directions).data[..., 99] - 90
    mc.write_rsf(
        target,
        np.swapaxes(errors, 1, 2),
        [PHASE, mc.Axis(1), SIGNAL_TO_NOISE],
        components="error in degrees",
    )


def superposed_waves(target):
    """A vertical wave plus an oblique one at three lags, and plus circular noise."""
    oblique = [
        np.outer([0.75**0.5, 0.5], np.cos(60 * np.pi * TIME.values - np.radians(lag)))
        for lag in LAGS
    ]
    others = np.array([*oblique, mc.circular_noise(TIME.n, TIME.d, 30, 45)])
    mc.write_rsf(target, vertical_wave(2) + others, [TIME], components="z,y")


def gain(noise, filtered):
    signal, before, after = (mc.read_rsf(f"{n}.rsf").data for n in ("signal", noise, filtered))
    return ground_roll.score(after, signal) - ground_roll.score(before, signal)


def noise_checks():
    # 3 dB halves the noise.
    for method in classic.METHODS:
        yield at_least(
            f"circular noise: gain by method={method}, dB",
            gain("circular", f"circular-{method}"),
            3,
        )
    yield reported("circular noise: gain by the band-pass, dB", gain("circular", "circular-band"))
    band, wide = (gain("random", f"random-{name}") for name in ("band", "wide"))
    yield reported("random noise: gain by the band-pass of 40-80 Hz, dB", band)
    for method in classic.METHODS:
        lead = gain("random", f"random-{method}") - band
        check = at_least(f"random noise: lead of method={method} over 40-80 Hz, dB", lead, 0.1)
        yield check if method == "project" else aimed(check)
    lead = gain("random", "random-project") - wide
    yield aimed(at_least("random noise: lead of method=project over 25-110 Hz, dB", lead, 0.1))


def direction_checks():
    errors = np.abs(mc.read_rsf("errors.rsf").data[:, 0]).max(1)
    for ratio, index, expected, printed in ((3, 2, 20.9, 20), (5, 6, 11.8, 12)):
        yield near(
            f"largest error of direction at S/N {ratio}, degrees",
            errors[index],
            expected,
            0.1,
            f"eq. 3.13; the text has {printed}",
        )
    direction, ellipticity = mc.read_rsf("sums-attr.rsf").data[..., 99].T
    lag = np.exp(-1j * np.radians(LAGS))
    z, y = 2 + 0.75**0.5 * lag, 0.5 * lag
    # An ellipse is the sum of two circles that turn opposite ways.
    left, right = y + 1j * z, np.conj(y - 1j * z)
    yield at_most(
        "sums of two waves: largest error of the axis, degrees",
        np.abs(direction[:3] - np.degrees(np.angle(left * right)) / 2 % 180).max(),
        0.1,
    )
    exact = abs(abs(left) - abs(right)) / (abs(left) + abs(right))
    yield at_most("the same of the ellipticity", np.abs(ellipticity[:3] - exact).max(), 1e-3)
    yield near(
        "turn of the axis in Figure 3.7, degrees",
        abs(direction[3] - 90),
        11.25,
        0.1,
        "eq. 3.13; the text has 10",
    )


def checks():
    yield from noise_checks()
    yield from classic.checks()
    yield from direction_checks()
    yield from ground_roll.checks()
