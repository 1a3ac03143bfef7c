import numpy as np
from matplotlib.figure import Figure
from raysum_records import ARRIVAL, AZIMUTH, FREQUENCY, NOISE, TIME, layers

import multicomp as mc
from multicomp.core.angles import axis_difference, fold
from multicomp.flows.checks import aimed, at_least, at_most, near
from multicomp.measurement.flags import usable

# The rays are not quite vertical, which changes the delay by up to about a sample.
ANGLE_TOLERANCE, DELAY_TOLERANCE = 3, 1000 * TIME.d


def expected(model):
    """The strike of each cracked layer, and its delay in ms for a vertical ray."""
    table = layers(model)[:-1]
    fast, slow = (table["vs"] * (1 + sign * table["anisotropy"] / 200) for sign in (1, -1))
    return table["strike"], 1000 * table["thickness"] * (1 / slow - 1 / fast)


def windows(model):
    """Starts and ends, two periods to either side of the conversion at each layer's base."""
    table = layers(model)[:-1]
    times = ARRIVAL + np.cumsum(table["thickness"] * (1 / table["vs"] - 1 / table["vp"]))
    return times - 2 / FREQUENCY, times + 2 / FREQUENCY


def attributes(path):
    file = mc.read_rsf(path)
    names = file.header.string("attributes").split(",")
    columns = dict(zip(names, file.data.reshape(-1, len(names)).T, strict=True))
    return columns | {name: 1000 * columns[name] for name in ("delay", "delay_error")}


def from_north(found):
    return found | {"fast": fold(found["fast"] + AZIMUTH.values)}


def draw_shear(matrix, single, model):
    """Draw both programs' results against azimuth, with directions counted from north."""
    figure = Figure(figsize=(9, 6), layout="constrained")
    figure.suptitle("Synthetic shear waves from PyRaysum, one cracked layer")
    panels = figure.subplots(2, sharex=True)
    programs = (matrix, "sflttsep, SV and SH", -1.5, "C0"), (single, "sfswsplit, SV", 1.5, "C1")
    for axes, name, (truth,), reach in zip(
        panels, ("fast", "delay"), expected(model), (15, 5), strict=True
    ):
        axes.axhline(truth, color="k", linewidth=1, label="model")
        for path, label, aside, colour in programs:
            found = from_north(attributes(path))
            good, places = usable(found), AZIMUTH.values + aside
            marks = {"fmt": "o", "markersize": 4, "color": colour, "label": label}
            axes.errorbar(places[good], found[name][good], found[f"{name}_error"][good], **marks)
            if not good.all():
                floor = np.full((~good).sum(), truth - 0.9 * reach)
                axes.plot(places[~good], floor, "x", color=colour, label="null or flagged")
        axes.set_ylim(truth - reach, truth + reach)
    panels[0].set_ylabel("Fast direction (degrees)")
    panels[1].set(ylabel="Delay (ms)", xlabel="Azimuth (degrees)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def transverse_energy(path, start, end):
    """Beyond that of the noise that we added."""
    inside = (start <= TIME.values) & (TIME.values <= end)
    return np.mean(mc.read_rsf(path).data[:, 1, inside] ** 2) - NOISE**2


def gather_checks(model, title):
    found, (strikes, delays) = attributes(f"{model}-found.rsf"), expected(f"{model}.csv")
    for k, window in enumerate(zip(*windows(f"{model}.csv"), strict=True)):
        name = f"{title}, conversion {k + 1}"
        yield near(f"{name}: strike, degrees", found["fast"][k], strikes[k], ANGLE_TOLERANCE)
        yield near(f"{name}: delay, ms", found["delay"][k], delays[k], DELAY_TOLERANCE)
        yield at_least(f"{name}: quality", found["quality"][k], 0.7)
        before, after = (
            transverse_energy(f"{model}{end}.rsf", *window) for end in ("", "-unsplit")
        )
        yield at_most(
            f"{name}: transverse energy left above the noise, as a share", after / before, 0.1
        )


def shear_checks(path, name, which, measurable):
    found, ((strike,), (delay,)) = from_north(attributes(path)), expected("one.csv")
    good = usable(found)
    miss = np.abs(axis_difference(found["fast"], strike))[good]
    yield at_least(f"{name}: usable share of {which}", good[measurable].mean(), 1)
    direction = at_most(
        f"{name}: largest error of a usable direction, degrees", miss.max(), ANGLE_TOLERANCE
    )
    yield aimed(direction) if name == "sfswsplit" else direction
    # Of some twenty 95% intervals, three may miss by chance.
    outside = (miss > found["fast_error"][good]).sum()
    yield at_most(f"{name}: usable directions whose error bar misses the strike", outside, 3)
    yield at_most(
        f"{name}: largest error of a usable delay, ms",
        np.abs(found["delay"] - delay)[good].max(),
        DELAY_TOLERANCE,
    )


def checks():
    yield from gather_checks("one", "one layer")
    yield from gather_checks("two", "two layers")
    off_axis = np.abs(fold(AZIMUTH.values - expected("one.csv")[0], 90, centred=True))
    yield from shear_checks("matrix-found.rsf", "sflttsep", "all azimuths", off_axis >= 0)
    yield from shear_checks(
        "sv-found.rsf", "sfswsplit", "those over 15° from an axis", off_axis > 15
    )
