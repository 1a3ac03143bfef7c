import numpy as np
from matplotlib.figure import Figure

import multicomp as mc
from multicomp.core.angles import axis_difference, fold, mean_axis
from multicomp.flows.checks import at_most, near

DEPTH = mc.Axis(44, 350, 50, "Depth", "m")
LEVELS = 50.0 * np.arange(1, 51)
NAMES = "delay,fast,orthogonality,geophone"


def layers(model):
    table = np.genfromtxt(model, delimiter=",", names=True, skip_header=1)
    return table, np.concatenate([[0], np.cumsum(table["thickness"][:-1])])


def draw_model(model):
    table, tops = layers(model)
    figure = Figure(figsize=(7, 5.5), layout="constrained")
    axes = figure.add_subplot(
        xlabel="Distance toward N45E (m)", ylabel="Depth (m)", ylim=(2600, -80), xlim=(-100, 2500)
    )
    for k, (top, base) in enumerate(zip(tops, [*tops[1:], 2600], strict=True)):
        axes.axhspan(top, base, color=str(0.96 - 2.5 * table["crack"][k]), ec="0.4")
        vp, vs, crack = table[k][["vp", "vs", "crack"]]
        text = f"L{k + 1}: vp {vp:g}, vs {vs:g}, crack density {crack:g}"
        axes.text(700, (top + base) / 2, text, va="center")
    axes.plot(500 + 0 * LEVELS, LEVELS, "k.", LEVELS[:48], 0 * LEVELS[:48], "k.", markersize=3)
    axes.plot(0, 0, "r*", markersize=14)
    axes.set_title("The synthetic model, its source and its geophones")
    return figure


def vertical_times(model, depths):
    """One-way times (depth, fast and slow)."""
    table, tops = layers(model)
    solids = [
        mc.thomsen_solid(row["vp"] / 1000, row["vs"] / 1000, row["rho"]).cracked(row["crack"])
        for row in table
    ]
    speeds = 1000 * np.array([mc.plane_waves(solid, 0).phase[1:] for solid in solids])
    return np.clip(np.reshape(depths, (-1, 1)) - tops, 0, np.diff(tops, append=np.inf)) @ (
        1 / speeds
    )


def arrivals(model):
    """At each level, along straight rays."""
    return vertical_times(model, LEVELS) * np.hypot(1, 500 / LEVELS)[:, None]


def direct_wave(model, start, end, turns, expected):
    fast, slow = arrivals(model).T
    angles = 70 * np.sin(LEVELS / 250)
    for target, values in ((start, fast - 0.1), (end, slow + 0.1), (turns, angles)):
        mc.write_rsf(target, values)
    write_curves(expected, np.diff(vertical_times(model, LEVELS))[:, 0], 45, 90, angles)


def write_curves(target, *curves):
    rows = np.stack(np.broadcast_arrays(*curves), -1)[-DEPTH.n :, None]
    mc.write_rsf(target, rows, [mc.Axis(4), mc.Axis(1), DEPTH], attributes=NAMES)


def collect(found, oblique, target):
    one, two = mc.read_rsf(found).data[:, 0].T, mc.read_rsf(oblique).data[:, 0].T
    write_curves(target, one[2], one[0], fold(two[1] - two[0]), one[3])


def selected_motions(vsp, line, target):
    well, surface = mc.read_rsf(vsp).data, mc.read_rsf(line).data
    picks = [(well[k], arrivals("model.csv")[k, 0]) for k in (19, 29, 34, 39)]
    picks += [
        (surface[0], 2 * time - 100 / 1400)
        for time in vertical_times("model.csv", [800, 2000])[:, 0]
    ]
    motions = [trace[4:6, round(time / 0.004) - 20 :][:, :60] for trace, time in picks]
    mc.write_rsf(target, motions, [mc.time_axis(60, 0.004)], components="x,y")


def checks():
    measured, expected = mc.read_rsf("measured.rsf"), mc.read_rsf("expected.rsf")
    deep = DEPTH.values >= 1500
    errors = np.abs(measured.data - expected.data)[deep, 0].max(0)
    yield at_most(
        "below 1500 m: largest departure from the vertical delay, ms", 1000 * errors[0], 8
    )
    for name, error, limit in zip(NAMES.split(",")[1:], errors[1:], (5, 10, 3), strict=True):
        yield at_most(f"below 1500 m: largest error of {name}, degrees", error, limit)
    onset = mc.complex_components(mc.read_rsf("motions.rsf").data[5, :, :22])
    turn = axis_difference(mean_axis(onset.polarization, onset.amplitude**2), 45)
    yield near(
        "first motion of the reflection from the reservoir's base, degrees", 45 + turn, 45, 3
    )
