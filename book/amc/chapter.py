import free_surface
import numpy as np
from levels import attributes, level_checks
from matplotlib.figure import Figure
from rays import DEPTH, OFFSET, layers, vertical_times

import multicomp as mc
from multicomp.core.angles import axis_difference, mean_axis
from multicomp.flows.checks import at_most, near

LEVELS = DEPTH.values


def draw_model(model):
    """Draw the layers, the source and the geophones."""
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
    axes.plot(OFFSET + 0 * LEVELS, LEVELS, "k.", LEVELS[:48], 0 * LEVELS[:48], "k.", markersize=3)
    axes.plot(0, 0, "r*", markersize=14)
    axes.set_title("The synthetic model, its source and its geophones")
    return figure


def arrivals(model):
    """At each level, along straight rays."""
    return vertical_times(model, LEVELS) * np.hypot(1, OFFSET / LEVELS)[:, None]


def direct_wave(model, start, end, turns):
    """Write a window around the direct shear wave, and an angle to turn each geophone by."""
    fast, slow = arrivals(model).T
    for target, values in ((start, fast - 0.1), (end, slow + 0.1)):
        mc.write_rsf(target, values)
    mc.write_rsf(turns, 70 * np.sin(LEVELS / 250))


def selected_motions(vsp, line, target):
    """Cut out the direct shear wave at four levels, and two reflections at the nearest offset."""
    well, surface = mc.read_rsf(vsp).data, mc.read_rsf(line).data
    picks = [(well[k], arrivals("model.csv")[k, 0]) for k in (19, 29, 34, 39)]
    picks += [
        (surface[0], 2 * time - 100 / 1400)
        for time in vertical_times("model.csv", [800, 2000])[:, 0]
    ]
    motions = [trace[4:6, round(time / 0.004) - 20 :][:, :60] for trace, time in picks]
    mc.write_rsf(target, motions, [mc.time_axis(60, 0.004)], components="x,y")


def checks():
    found, expected = attributes("found.rsf"), attributes("expected.rsf")
    yield from level_checks("horizontal", found, expected)
    yield at_most(
        "horizontal: largest error of a geophone's angle at any level, degrees",
        np.abs(found["geophone"] - expected["geophone"]).max(),
        3,
    )
    yield from level_checks(
        "across the ray", attributes("ray-found.rsf"), attributes("ray-expected.rsf")
    )
    onset = mc.complex_components(mc.read_rsf("motions.rsf").data[5, :, :22])
    turn = axis_difference(mean_axis(onset.polarization, onset.amplitude**2), 45)
    yield near(
        "first motion of the reflection from the reservoir's base, degrees", 45 + turn, 45, 3
    )
    yield from free_surface.checks("shear.rsf")
