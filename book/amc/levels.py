"""What sflttsep found at each level of the VSP, against ray theory."""

import numpy as np
from matplotlib.figure import Figure
from rays import DEPTH

import multicomp as mc
from multicomp.core.angles import axis_difference, fold
from multicomp.flows.checks import aimed, at_least, at_most
from multicomp.measurement.flags import USABLE, usable

FREQUENCY = 14
# A third of the widest error that a usable direction may have, and half a sample.
ANGLE_TOLERANCE, DELAY_TOLERANCE = 5, 0.002
# A delay that is only rounding, s.
UNSPLIT = 1e-9
PANELS = (
    ("fast", "Fast direction (degrees)", 1),
    ("delay", "Delay (ms)", 1000),
    ("geophone", "Geophone (degrees)", 1),
    ("quality", "Quality", 1),
)


def attributes(path):
    file = mc.read_rsf(path)
    return dict(zip(file.header.string("attributes").split(","), file.data[:, 0].T, strict=True))


def wrongly_usable(found, expected):
    miss = np.abs(axis_difference(found["fast"], expected["fast"]))
    return usable(found) & (miss > np.maximum(found["fast_error"], ANGLE_TOLERANCE))


def draw_levels(measured, theory, title):
    """Draw every level's result with its 95% error and its verdict, over ray theory."""
    found, expected = attributes(measured), attributes(theory)
    good, null, wrong = usable(found), found["null"] > 0, wrongly_usable(found, expected)
    verdicts = (
        ("usable", good & ~wrong, {"fmt": "o", "color": "C0"}),
        ("usable, but wrong", wrong, {"fmt": "s", "color": "C3"}),
        ("flagged", ~good & ~null, {"fmt": "o", "color": "0.55", "mfc": "w"}),
        ("null", null, {"fmt": "x", "color": "0.55"}),
    )
    for columns in (found, expected):
        columns["fast"] = fold(columns["fast"] + 20) - 20
    expected["fast"][expected["delay"] < UNSPLIT] = np.nan
    # The direction of a null means nothing, and its error of 90 degrees would fill the panel.
    found["fast_error"][null] = 0
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    figure.suptitle(f"sflttsep on the synthetic VSP: {title}")
    panels = figure.subplots(1, len(PANELS), sharey=True, width_ratios=(3, 3, 2, 2))
    for axes, (name, label, scale) in zip(panels, PANELS, strict=True):
        errors = scale * found.get(f"{name}_error", np.zeros(DEPTH.n))
        if name in expected:
            axes.plot(scale * expected[name], DEPTH.values, "k", linewidth=1, label="expected")
        for verdict, own, marks in verdicts:
            places = scale * found[name][own], DEPTH.values[own]
            axes.errorbar(*places, xerr=errors[own], markersize=4, label=verdict, **marks)
        axes.set_xlabel(label)
        axes.grid(alpha=0.3)
    panels[0].set(ylabel="Depth (m)", ylim=(2550, 0))
    panels[2].set_xlim(-90, 90)
    panels[3].axvline(USABLE, color="k", linestyle=":")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def level_checks(name, found, expected):
    good, miss = usable(found), np.abs(axis_difference(found["fast"], expected["fast"]))
    wrong = wrongly_usable(found, expected)
    clear = expected["delay"] > 0.1 / FREQUENCY
    yield aimed(at_most(f"{name}: levels called usable, but wrong", wrong.sum(), 0))
    yield aimed(
        at_most(
            f"{name}: largest error of a usable direction, degrees",
            miss[good].max(),
            ANGLE_TOLERANCE,
        )
    )
    yield at_most(
        f"{name}: the same where the delay is over a tenth of a period",
        miss[clear].max(),
        ANGLE_TOLERANCE,
    )
    yield at_least(f"{name}: share of those levels that is usable", good[clear].mean(), 1)
    yield at_most(
        f"{name}: usable levels in the uncracked layer", good[expected["delay"] < UNSPLIT].sum(), 0
    )
    yield at_most(
        f"{name}: largest error of a usable delay, ms",
        1000 * np.abs(found["delay"] - expected["delay"])[good].max(),
        1000 * DELAY_TOLERANCE,
    )
