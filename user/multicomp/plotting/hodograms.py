"""Particle motion, plain or on the colour pie (Li 1992, Figure 5.4b)."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke

from multicomp.core.arrays import Array
from multicomp.plotting.colours import polarization_colours
from multicomp.plotting.figure_data import Sheet, Style, panel_grid
from multicomp.plotting.sections import add_colour_key

MOST_HODOGRAMS = 12
PIE_RADIUS, PIE_PIXELS = 1.08, 400


def _draw_pie(axes: Axes, code: str) -> None:
    """A disc in which each direction, clockwise from up, has the colour of that polarization."""
    places = np.linspace(-1, 1, PIE_PIXELS)
    colours = polarization_colours(np.degrees(np.arctan2(places, places[:, None])), code)
    extent = (-PIE_RADIUS, PIE_RADIUS, -PIE_RADIUS, PIE_RADIUS)
    image = axes.imshow(colours, origin="lower", extent=extent, interpolation="nearest")
    image.set_clip_path(Circle((0, 0), PIE_RADIUS, transform=axes.transData))


def draw_hodogram(
    axes: Axes, motion: Array, names: Sequence[str], reach: float, pie_code: str | None = None
) -> None:
    """Particle motion, with an arrow on the first strong swing.

    The first component runs across, but on a pie it points up, as north does on a map.
    """
    if pie_code:
        motion, names = motion[::-1], [names[1], names[0]]
        _draw_pie(axes, pie_code)
    # Some of the pie's colours are dark.
    halo = [withStroke(linewidth=2.2, foreground="w")] if pie_code else []
    x, y = motion / (reach or 1)
    axes.axhline(0, color="0.85", linewidth=0.6)
    axes.axvline(0, color="0.85", linewidth=0.6)
    axes.plot(x, y, "k", linewidth=0.9, path_effects=halo)
    radius = np.hypot(x, y)
    k = int(np.argmax(radius > 0.4 * radius.max()))
    if k > 0:
        arrow = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "path_effects": halo}
        arrow |= {"color": "k", "mutation_scale": 15} if pie_code else {"color": "C3"}
        axes.annotate("", (x[k], y[k]), (x[k - 1], y[k - 1]), arrowprops=arrow)
    axes.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), xticks=[], yticks=[], aspect="equal")
    axes.set_xlabel(names[0], labelpad=1)
    axes.set_ylabel(names[1], labelpad=1)


def hodogram_figure(sheets: Sequence[Sheet], style: Style) -> Figure:
    """A row for each sheet, with a panel for each trace, each filling its frame."""
    picked = [
        (sheet, k)
        for sheet in sheets
        for k in range(0, len(sheet.across.values), -(-len(sheet.across.values) // MOST_HODOGRAMS))
    ]
    columns = len(picked) // len(sheets)
    if len(sheets) == 1 and columns > 6:
        columns = -(-columns // 2)
    figure, panels = panel_grid(len(picked), columns if columns > 1 else 4, (2.0, 2.25), style)
    pie_code = style.code if style.pie else None
    for axes, (sheet, k) in zip(panels, picked, strict=True):
        motion = sheet.values[:2, k].astype(float)
        draw_hodogram(axes, motion, sheet.names, np.hypot(*motion).max(), pie_code)
        own = (
            style.legend[k]
            if k < len(style.legend)
            else f"{sheet.across.label} {sheet.across.values[k]:g}"
        )
        axes.set_title(
            "\n".join(filter(None, [sheet.title, own * (len(sheet.across.values) > 1)])), fontsize=9
        )
    if style.pie:
        add_colour_key(figure, panels, style.code)
    return figure
