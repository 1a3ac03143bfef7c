import numpy as np
from matplotlib.figure import Figure

import multicomp as mc
from multicomp.core.angles import mean_axis, rotation
from multicomp.flows.checks import at_most, near, reported
from multicomp.plotting.colours import colour_code

DT, ONSET, PERIOD = 0.001, 0.02, 0.04


def wave_motions(target):
    t = DT * np.arange(130) - ONSET

    def cycle(start):
        return np.sin(2 * np.pi * (t - start) / PERIOD) * (t >= start) * (t < start + PERIOD)

    fast, slow = rotation(162.0)[0], rotation(72.0)[0]
    phase, lasting = 2 * np.pi * t / PERIOD, (t >= 0) & (t < 2 * PERIOD)
    motions = [
        np.outer(fast, cycle(0)),
        np.array([np.cos(phase + np.radians(20)), 0.6 * np.sin(phase)]) * lasting,
    ]
    motions += [motions[0] + np.outer(slow, cycle(delay)) for delay in 0.008 * np.arange(1, 7)]
    mc.write_rsf(
        target,
        motions,
        [mc.time_axis(130, DT), mc.Axis(2), mc.Axis(8, 1, 1, "WM")],
        components="x,y",
    )


def draw_motions(motions, attributes):
    rows = np.concatenate([mc.read_rsf(motions).data, mc.read_rsf(attributes).data], 1)
    figure = Figure(figsize=(11, 8), layout="constrained")
    figure.suptitle("Synthetic wave motions and their instantaneous attributes")
    panels = figure.subplots(8, 4, sharex=True, sharey="col")
    for (k, column), axes in np.ndenumerate(panels):
        axes.plot(1000 * DT * np.arange(130), rows[k, column], "k", linewidth=1)
        axes.set_title(("x", "y", "Amplitude", "Polarization (degrees)")[column] * (k == 0))
        axes.set(ylabel=f"WM{k + 1}" * (column == 0), xlabel="Time (ms)" * (k == 7))
    panels[0, 3].set_yticks([-180, 0, 180])
    return figure


def draw_codes():
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    edges = np.arange(0, 361, 1.0)
    for k, code in enumerate(("contrast", "continuous"), 1):
        axes = figure.add_subplot(
            1, 2, k, projection="polar", theta_offset=np.pi / 2, theta_direction=-1
        )
        axes.pcolormesh(
            np.radians(edges),
            [0.25, 1],
            [(edges[:-1] + 0.5) % 180],
            cmap=colour_code(code),
            vmin=0,
            vmax=180,
        )
        axes.set(title=f"code={code}", yticks=[], ylim=(0, 1))
        axes.grid(False)
    return figure


def first_breaks(vsp, tops, velocities):
    depths = mc.read_rsf(vsp).axes[2].values[:, None]
    crossed = np.clip(depths - tops, 0, np.diff(tops, append=np.inf))
    return (crossed / velocities).sum(1)


def lost_hills_statics(vsp, target):
    mc.write_rsf(target, 0.1 - first_breaks(vsp, [0, 1050], [900, 1100 * 0.989]))


def paris_basin_picks(vsp, target):
    mc.write_rsf(target, first_breaks(vsp, [0, 1250, 1380, 1520], [1500, 1800, 1600, 2000]))


def axis_after(name, starts, length):
    section = mc.read_rsf(name)
    since = section.axes[0].values - np.reshape(starts, (-1, 1))
    weights = section.named("amplitude") ** 2 * (since > 0) * (since < length)
    return mean_axis(
        np.broadcast_to(section.named("polarization"), weights.shape).ravel(), weights.ravel()
    )


def checks():
    amplitude, polarization = np.moveaxis(mc.read_rsf("attributes.rsf").data, 1, 0)
    yield near("WM1, degrees", polarization[0, 30], 162, 0.01, "published")
    yield near("WM8, first wave, degrees", polarization[7, 30], 162, 0.01, "published")
    yield near("WM8, second wave, degrees", polarization[7, 78], 72, 0.01, "published")
    last = amplitude[7]
    yield near(
        "WM8, maxima of amplitude",
        np.sum((last[1:-1] > last[:-2]) & (last[1:-1] > last[2:]) & (last[1:-1] > 0.1)),
        4,
        0,
        "published",
    )
    ellipse = np.degrees(np.arctan2(-1.2 * np.sin(np.radians(20)), 1 - 0.36)) / 2 % 180
    yield near(
        "WM2, effective polarization, degrees",
        mc.read_rsf("effective.rsf").data[1, 1, 55] % 180,
        ellipse,
        0.5,
        "closed form",
    )
    for name in ("x", "y", "sws", "log"):
        yield near(
            f"Lost Hills, first axis of hills-{name}, degrees",
            axis_after(f"hills-{name}.rsf", 0.1, 0.04),
            54,
            3,
            "published",
        )
    picks = mc.read_rsf("paris-picks.rsf").data
    true = mc.read_rsf("paris-true.rsf").data
    for method in ("fk", "median", "scalar"):
        miss = np.linalg.norm(mc.read_rsf(f"paris-{method}.rsf").data - true, axis=(1, 2))
        worst = 100 * np.max(miss / np.linalg.norm(true, axis=(1, 2)))
        label = f"Paris Basin, error of the worst downgoing level by method={method}, %"
        yield at_most(label, worst, 10) if method == "fk" else reported(label, worst)
    reflections = np.cumsum(2 * np.array([1250, 130, 140, 150]) / [1500, 1800, 1600, 2000])
    yield near(
        "Paris Basin, first downgoing axis, degrees",
        axis_after("paris-down.rsf", picks, 0.018),
        138,
        3,
        "published",
    )
    yield near(
        "Paris Basin, first axes of the corridor stack, degrees",
        axis_after("paris-corridor.rsf", reflections, 0.018),
        138,
        3,
        "published",
    )
