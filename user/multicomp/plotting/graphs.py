"""Curves and maps."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from multicomp.core.angles import fold
from multicomp.core.errors import require, require_choice
from multicomp.plotting.colours import colour_code
from multicomp.plotting.figure_data import ANGLE_NAMES, Sheet, Style, labelled, panel_grid
from multicomp.plotting.sections import add_colour_key, clip_level

MARKS = {"line": "-", "dashed": "--", "dotted": ":", "dots": ".", "crosses": "+"}
MOST_CURVES = 64


def curve_figure(sheets: Sequence[Sheet], style: Style) -> Figure:
    """A panel for each name, or with `together` one for all, with every sheet's curves in it."""
    names = list(dict.fromkeys(name for sheet in sheets for name in sheet.names))
    count = 1 if style.together else len(names)
    figure, panels = panel_grid(
        count, 2 if count != 3 else 3, (4.6, 3.4 if count > 2 else 4), style
    )
    for number, sheet in enumerate(sheets):
        mark = style.marks[number % len(style.marks)] if style.marks else "line"
        require_choice("marks", mark, MARKS)
        require(
            sheet.values.shape[1] <= MOST_CURVES,
            f"{sheet.values.shape[1]} curves would hide each other; pick some with traces=",
        )
        for name, plane in zip(sheet.names, sheet.values, strict=True):
            axes = panels[0 if style.together else names.index(name)]
            for k, curve in enumerate(plane):
                own = (
                    style.legend[k]
                    if k < len(style.legend)
                    else f"{sheet.across.label} {sheet.across.values[k]:g}"
                )
                parts = [sheet.title, name * style.together, own * (len(plane) > 1)]
                colour = (
                    names.index(name) * len(plane) + k
                    if style.together
                    else k
                    if len(plane) > 1
                    else number
                )
                axes.plot(
                    sheet.along.values,
                    curve,
                    MARKS[mark],
                    color=f"C{colour % 10}",
                    markersize=4,
                    linewidth=1.2,
                    label=", ".join(filter(None, parts)),
                )
            axes.set(
                xlabel=sheet.along.label,
                ylabel=style.ylabel or ("" if style.together else labelled(name)),
            )
            if style.ylabel and not style.together:
                axes.set_title(name, fontsize=10)
    for axes in panels:
        axes.grid(alpha=0.3)
        axes.ticklabel_format(useOffset=False)
        if style.limits:
            axes.set_ylim(style.limits)
    lines = {str(line.get_label()): line for axes in panels for line in axes.get_lines()}
    entries = {label: line for label, line in lines.items() if not label.startswith("_child")}
    if 1 < len(entries) <= 18:
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=min(len(entries), 3 if count == 1 else 4),
            frameon=False,
            fontsize=9,
        )
    return figure


def map_figure(sheets: Sequence[Sheet], style: Style, downward: bool) -> Figure:
    """Each plane in colour with its key. `downward` hangs the first axis down, as depth."""
    planes = [
        (s, name, plane) for s in sheets for name, plane in zip(s.names, s.values, strict=True)
    ]
    figure, panels = panel_grid(
        len(planes), max(len(sheets[0].names), min(len(sheets), 2)), (4.8, 3.9), style
    )
    for axes, (sheet, name, plane) in zip(panels, planes, strict=True):
        across, up = (sheet.across, sheet.along) if downward else (sheet.along, sheet.across)
        values = plane.T if downward else plane
        alike = [p for _, n, p in planes if n == name] if style.shared else [plane]
        low, high = min(p.min() for p in alike), max(p.max() for p in alike)
        colours = "viridis"
        if low < 0 < high and name not in ANGLE_NAMES:
            high = clip_level(alike, style)
            low, colours = -high, "RdBu_r"
        low, high = style.limits or (low, high)
        angular = name in ANGLE_NAMES
        image = axes.imshow(
            fold(values) if angular else values,
            colour_code(style.code) if angular else colours,
            vmin=0 if angular else low,
            vmax=180 if angular else high,
            origin="lower",
            extent=(*across.edges, *up.edges),
            aspect="auto",
            interpolation="nearest",
        )
        if angular:
            add_colour_key(figure, [axes], style.code, name)
        else:
            figure.colorbar(image, ax=axes, label=style.ylabel or labelled(name), pad=0.02)
        if downward:
            axes.invert_yaxis()
        axes.set(xlabel=across.label, ylabel=up.label)
        axes.set_title(sheet.title, fontsize=10)
    return figure
