"""Measurements of splitting as ticks on a map, as roses, and as logs with error bars."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from multicomp.core.angles import fold, mean_axis
from multicomp.core.arrays import Array
from multicomp.measurement.average import PERIODS, error_name
from multicomp.measurement.flags import usable
from multicomp.plotting.figure_data import Style, labelled, panel_grid
from multicomp.plotting.points import Points

FADED = 0.25
PETAL = 10.0


def _key(figure: Figure, files: Sequence[Sequence[Points]], nulls: bool = False) -> None:
    marks = [
        Line2D([], [], color=f"C{k % 10}", label=own[0].title)
        for k, own in enumerate(files)
        if own[0].title
    ]
    every = [points for own in files for points in own]
    if any((~usable(points.columns) & ~points.null).any() for points in every):
        marks.append(Line2D([], [], color="k", alpha=FADED, label="flagged"))
    if nulls and any(points.null.any() for points in every):
        marks.append(Line2D([], [], color="k", marker="o", mfc="none", ls="", label="null"))
    if marks:
        figure.legend(handles=marks, loc="outside lower center", ncols=4, frameon=False)


def _spacing(places: Array) -> float:
    """The usual distance from a place to the next."""
    from scipy.spatial import KDTree

    apart = np.unique(places, axis=0)
    if len(apart) < 2:
        return 1.0
    # Bins that are much finer one way, or stations in clusters, would make the ticks specks.
    return float(
        max(np.median(KDTree(apart).query(apart, 2)[0][:, 1]), np.ptp(apart, axis=0).max() / 80)
    )


def _draw_ticks(axes: Axes, points: Points, scale: float, longest: float, **line: object) -> None:
    turn = np.radians(points.columns["fast"] + points.heading)
    good, length = usable(points.columns), scale * np.abs(points.columns["delay"])
    # A flagged delay may be as long as the search, and would hide the good ticks.
    length = np.where(good, length, np.minimum(length, scale * longest))
    reach = np.stack([np.sin(turn), np.cos(turn)], 1) * length[:, None] / 2
    ticks = np.stack([points.places - reach, points.places + reach], 1)
    for own, alpha in ((~good & ~points.null, FADED), (good, 1.0)):
        axes.add_collection(LineCollection(list(ticks[own]), alpha=alpha, **line))  # type: ignore[arg-type]
    axes.plot(*points.places[points.null].T, "o", color=line["color"], mfc="none", markersize=3)


def tick_figure(files: Sequence[Sequence[Points]], style: Style) -> Figure:
    """A panel for each window, with every file's ticks in it, the first file's on top."""
    every = [points for own in files for points in own]
    delays = np.abs(np.concatenate([points.columns["delay"] for points in every]))
    good = np.concatenate([usable(points.columns) for points in every])
    longest = style.clip or np.percentile(delays[good] if good.any() else delays, style.pclip)
    longest = longest or 0.01
    places = np.concatenate([points.places for points in every])
    spacing = _spacing(files[0][0].places)
    scale = 0.95 * style.gain * spacing / longest
    bar = max(MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(0, longest)[1:-1], default=longest)
    low, high = places.min(0) - spacing * style.gain, places.max(0) + spacing * style.gain
    height = 5 * np.clip((high[1] - low[1]) / (high[0] - low[0]), 0.25, 1.4)
    figure, panels = panel_grid(max(map(len, files)), 2, (5.2, height + 0.6), style)
    for number, own in reversed(list(enumerate(files))):
        width = np.clip(90 * spacing / (high - low).max() / 4, 0.5, 1.8) * (1.8 if number else 1)
        for axes, points in zip(panels, own, strict=False):
            _draw_ticks(axes, points, scale, longest, color=f"C{number % 10}", linewidths=width)
            axes.set(xlabel=points.labels[0], ylabel=points.labels[1])
            axes.set_title(points.window, fontsize=10)
    for axes in panels:
        left, level = low[0] + spacing / 2, low[1] - spacing / 4
        axes.plot([left, left + scale * bar], [level, level], "k", solid_capstyle="butt")
        axes.text(left + scale * bar, level, f"  {1000 * bar:g} ms", va="center")
        bottom = level - max(spacing / 2, 0.03 * (high[0] - low[0]))
        axes.set(xlim=(low[0], high[0]), ylim=(bottom, high[1]), aspect="equal")
        axes.ticklabel_format(useOffset=False, style="plain")
    _key(figure, files, nulls=True)
    return figure


def rose_figure(files: Sequence[Sequence[Points]], name: str, style: Style) -> Figure:
    """A rose for each file and window. A petal's area is its count, and nulls are left out."""
    every = [points for own in files for points in own]
    figure, panels = panel_grid(len(every), max(len(files[0]), 3), (3.6, 3.9), style, "polar")
    period, edges = PERIODS[name], np.arange(0, 361, PETAL)
    for axes, points in zip(panels, every, strict=True):
        assert isinstance(axes, PolarAxes)
        angles, good = points.columns[name] + points.heading, usable(points.columns)
        most = 1
        for own, alpha in ((~points.null, FADED), (good, 1.0)):
            ends = angles[own, None] + np.arange(0, 360, period)
            counts = np.histogram(fold(ends, 360), edges)[0]
            petals = np.radians(edges[:-1]), np.sqrt(counts), np.radians(PETAL)
            axes.bar(*petals, align="edge", color="C0", alpha=alpha, edgecolor="w", linewidth=0.4)
            most = max(most, counts.max())
        rings = MaxNLocator(3, integer=True).tick_values(0, most)[1:]
        across = 90 + mean_axis(angles[good]).item()
        axes.set_rgrids(np.sqrt(rings), [f"{ring:g}" for ring in rings], across, fontsize=8)
        axes.set(theta_zero_location="N", theta_direction=-1, axisbelow=True)
        axes.set_xticks(np.radians(np.arange(0, 360, 30)))
        said = f"{name}: {good.sum()} usable of {len(good)}"
        title = ", ".join(filter(None, [points.title, points.window]))
        axes.set_title(f"{title}\n{said}".strip(), fontsize=10)
    return figure


def log_figure(files: Sequence[Sequence[Points]], names: Sequence[str], style: Style) -> Figure:
    """A panel for each name, with depth downward. Nulls are left out."""
    figure, panels = panel_grid(len(names), 4, (3.2, 5.6), style)
    curves = [points for own in files for points in own]
    for axes, name in zip(panels, names, strict=True):
        shown = [(k, points) for k, points in enumerate(curves) if name in points.columns]
        trusted = np.concatenate([p.columns[name][usable(p.columns)] for _, p in shown])
        period, ends = PERIODS.get(name, 0), []
        # Angles are kept together where they pass the end of their range.
        centre = period / 180 * mean_axis(trusted * 180 / period) if period else 0
        for k, points in shown:
            values, good = points.columns[name], usable(points.columns)
            values = centre + fold(values - centre, period, centred=True) if period else values
            errors = np.abs(points.columns.get(error_name(name), 0 * values))
            ends += [(values + side * errors)[good] for side in (-1, 1)]
            for own, alpha in ((~good & ~points.null, FADED), (good, 1.0)):
                where = values[own], points.places[own, 0]
                marks = {"fmt": "o", "markersize": 3, "elinewidth": 0.8, "color": f"C{k % 10}"}
                axes.errorbar(*where, xerr=errors[own], alpha=alpha, **marks)  # type: ignore[arg-type]
        # Flagged results may lie anywhere, so the others set the range.
        reach = np.concatenate(ends)
        if style.limits or len(np.unique(reach)) > 1:
            axes.set_xlim(
                style.limits or np.ptp(reach) * np.array([-0.5, 0.5]) + [reach.min(), reach.max()]
            )
        axes.set(xlabel=labelled(name), ylabel=curves[0].labels[0] * (axes is panels[0]))
        axes.invert_yaxis()
        axes.grid(alpha=0.3)
        axes.ticklabel_format(useOffset=False)
        axes.locator_params("x", nbins=5)
    if nulls := sum(points.null.sum() for points in curves):
        panels[0].set_title(f"{nulls} nulls are not shown", fontsize=9)
    _key(figure, [[p._replace(title=", ".join(filter(None, [p.title, p.window])))] for p in curves])
    return figure
