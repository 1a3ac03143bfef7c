"""Sections with time running down: wiggles, grey levels, and wiggles over polarization."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from multicomp.core.arrays import Array
from multicomp.plotting.colours import colour_code, polarization_colours
from multicomp.plotting.figure_data import Sheet, Style, panel_grid

MOST_WIGGLES = 130


def clip_level(planes: Sequence[Array], style: Style) -> float:
    magnitudes = np.abs(np.concatenate([np.ravel(plane) for plane in planes]))
    level = style.clip or np.percentile(magnitudes, style.pclip) or magnitudes.max() or 1.0
    return float(level)


def _levels(planes: Sequence[Array], style: Style) -> list[float]:
    return [clip_level(planes if style.shared else [plane], style) for plane in planes]


def _frame(axes: Axes, sheet: Sheet, title: str, margin: float = 0.0) -> None:
    low, high = sheet.across.edges
    axes.set_xlim(low - margin * sheet.across.step, high + margin * sheet.across.step)
    axes.set_ylim(*sheet.along.edges[::-1])
    whole = sheet.across.step == 1
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1))
    axes.set_title(title, fontsize=10)
    axes.set_xlabel(sheet.across.label)
    place = axes.get_subplotspec()
    if place is None or place.is_first_col():
        axes.set_ylabel(sheet.along.label)


def _image(axes: Axes, sheet: Sheet, image: Array, smooth: bool = True) -> None:
    extent = (*sheet.across.edges, *sheet.along.edges[::-1])
    axes.imshow(
        np.swapaxes(image, 0, 1),
        cmap="gray_r",
        vmin=-1,
        vmax=1,
        extent=extent,
        aspect="auto",
        interpolation="antialiased" if smooth else "nearest",
    )


def _wiggles(
    axes: Axes, sheet: Sheet, traces: Array, shift: float = 0.0, fill: bool = True, every: int = 1
) -> None:
    every *= -(-len(traces) // (MOST_WIGGLES * every))
    places, times = sheet.across.values[::every, None], sheet.along.values
    swing = np.clip(traces[::every], -2, 2) * sheet.across.step * every
    base = places + shift * sheet.across.step
    lines = np.stack(np.broadcast_arrays(base + swing, times), -1)
    axes.add_collection(
        LineCollection(list(lines), colors="k", linewidths=0.7 if len(lines) < 30 else 0.4)
    )
    if fill:
        lobes = np.pad(np.where(traces[::every] > 0, swing, 0), [(0, 0), (1, 1)])
        outline = np.stack(np.broadcast_arrays(base + lobes, np.pad(times, 1, "edge")), -1)
        axes.add_collection(PolyCollection(list(outline), facecolors="k", linewidths=0))


def section_figure(sheets: Sequence[Sheet], style: Style, kind: str = "auto") -> Figure:
    """One panel for each component of each sheet, all of a sheet at one gain."""
    count, widest = sum(len(sheet.names) for sheet in sheets), max(len(s.names) for s in sheets)
    columns = 2 if kind == "matrix" and widest == 4 else 3 if widest == 9 else widest
    if kind != "matrix" and (count <= 4 or widest == 1):
        columns = min(count, 4)
    figure, panels = panel_grid(
        count, columns, (3.5 if columns > 2 else 4.6, 4.6 if count <= columns else 3.4), style
    )
    places = iter(panels)
    for sheet, level in zip(sheets, _levels([s.values for s in sheets], style), strict=True):
        for name, plane in zip(sheet.names, sheet.values, strict=True):
            axes, scaled = next(places), plane * (style.gain / level)
            title = ": ".join(filter(None, [sheet.title, name]))
            if kind == "grey" or (kind != "wiggle" and len(plane) > 80):
                _image(axes, sheet, scaled)
                _frame(axes, sheet, title)
            else:
                _wiggles(axes, sheet, scaled * (0.55 if len(plane) < 12 else 1))
                _frame(axes, sheet, title, 0.5)
    return figure


def polarization_figure(sheets: Sequence[Sheet], style: Style) -> Figure:
    """Amplitude wiggles over polarization in colour, which fades below `floor` of the clip."""
    figure, panels = panel_grid(
        len(sheets),
        3 if len(sheets) != 4 else 2,
        (7.5 if len(sheets) == 1 else 4.6, 5.2 if len(sheets) < 4 else 3.8),
        style,
    )
    levels = _levels([sheet.values[0] for sheet in sheets], style)
    for axes, sheet, level in zip(panels, sheets, levels, strict=True):
        amplitude = sheet.values[0] / level
        colours = polarization_colours(sheet.values[1], style.code)
        opacity = np.clip(2 * amplitude / style.floor - 1, 0, 1) if style.floor else amplitude > 0
        colours[..., :3] = 1 + opacity[..., None] * (colours[..., :3] - 1)
        _image(axes, sheet, colours[..., :3], smooth=False)
        _wiggles(
            axes,
            sheet,
            0.9 * style.gain * amplitude,
            -0.5,
            fill=False,
            every=-(-len(amplitude) // 64),
        )
        _frame(axes, sheet, sheet.title)
    add_colour_key(figure, panels, style.code)
    return figure


def add_colour_key(
    figure: Figure, panels: Sequence[Axes], code: str, label: str = "Polarization"
) -> None:
    key = ScalarMappable(Normalize(0, 180), colour_code(code))
    ticks = np.arange(0, 181, 18 if code == "contrast" else 30)
    figure.colorbar(
        key,
        ax=list(panels),
        ticks=ticks,
        aspect=30,
        pad=0.02,
        label=f"{label} (degrees, modulo 180)",
    )
