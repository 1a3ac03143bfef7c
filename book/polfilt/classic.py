"""The filters of Flinn and of Montalbetti and Kanasewich, beside Zheng's projection."""

import numpy as np
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

import multicomp as mc
from multicomp.flows.checks import at_most, near

METHODS = ("project", "flinn", "mk")
WINDOW = 0.016
EQUATIONS = {"project": "2.15", "flinn": "2.9 and 2.10", "mk": "2.13"}


def draw(*files):
    """Draw each filter's output under random noise, and its particle motion without noise."""
    records = [mc.read_rsf(name) for name in files]
    clean, noisy, time = records[:4], records[4:], records[0].axes[0].values
    figure = Figure(figsize=(10, 7), layout="constrained")
    figure.suptitle("Three polarization filters on synthetic wavelets; the truth is red")
    panels = figure.subplots(4, 3, sharex="col", sharey=True, width_ratios=[2.4, 2.4, 1])
    labels = ["Input", *(f"method={method}" for method in METHODS)]
    for row, label, quiet, loud in zip(panels, labels, clean, noisy, strict=True):
        for axes, truth, trace in zip(row, clean[0].data, loud.data, strict=False):
            axes.plot(time, truth, "tab:red", time, trace, "k", linewidth=0.8)
            axes.set_xlim(0.25, 0.55)
        row[2].plot(*clean[0].data[::-1], "tab:red", *quiet.data[::-1], "k", linewidth=0.8)
        row[2].set_aspect("equal", "box")
        row[2].set_xlim(-0.9, 0.9)
        row[0].set_ylabel(label)
    titles = ("Vertical, with noise", "Radial, with noise", "Without noise")
    for column, title, unit in zip(
        panels.T, titles, ("Time (s)", "Time (s)", "Radial"), strict=True
    ):
        column[0].set_title(title)
        column[-1].set_xlabel(unit)
    return figure


def by_the_equations(vector, half):
    """The three filters in plain NumPy, for the samples whose window is whole."""
    windows = sliding_window_view(vector.astype(float), 2 * half + 1, axis=1)
    values, axes = np.linalg.eigh([np.cov(window) for window in windows.swapaxes(0, 1)])
    linear, axis, motion = 1 - values[:, 0] / values[:, 1], axes[..., 1].T, vector[:, half:-half]
    along = (motion * axis).sum(0)
    weights = uniform_filter1d([linear, *np.abs(axis)], half + 1)
    return {
        "project": linear * along * axis,
        "flinn": linear * np.abs(along) / np.hypot(*motion) * motion,
        "mk": weights[0] * weights[1:] * motion,
    }


def checks():
    record = mc.read_rsf("random.rsf")
    half = round(WINDOW / 2 / record.axes[0].d)
    for method, expected in by_the_equations(record.data, half).items():
        found = mc.read_rsf(f"random-{method}.rsf").data[:, half:-half]
        yield at_most(
            f"method={method}: largest departure from eq. {EQUATIONS[method]}",
            np.abs(found - expected)[:, half:-half].max(),
            1e-3,
        )
    z, r = mc.read_rsf("signal-mk.rsf").data[:, 320]
    yield near(
        "method=mk: tilt that it gives to the wavelet of 20 degrees",
        np.degrees(np.arctan2(r, z)),
        np.degrees(np.arctan(np.tan(np.radians(20)) ** 2)),
        0.1,
        "eq. 2.11, which squares the tangent",
    )
