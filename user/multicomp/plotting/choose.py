"""From the kind of display asked for to the part of the file that it needs, and its figure."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from multicomp.core.errors import require
from multicomp.measurement.average import PERIODS
from multicomp.plotting.diagnostic import splitting_figure
from multicomp.plotting.figure_data import Sheet, Style
from multicomp.plotting.fractures import log_figure, rose_figure, tick_figure
from multicomp.plotting.graphs import curve_figure, map_figure
from multicomp.plotting.hodograms import hodogram_figure
from multicomp.plotting.load import Selection, collect, load_attributes, load_sheets
from multicomp.plotting.points import all_results, down_a_well, on_a_map, require_attributes
from multicomp.plotting.sections import polarization_figure, section_figure
from multicomp.rsf_format.components import FOUR
from multicomp.rsf_format.input import Input


def choose_kind(data: Input, kind: str, selection: Selection) -> str:
    if kind != "auto":
        return kind
    if data.header.string("attributes") or data.time.unit == "degrees":
        return "curve"
    if data.components.has("amplitude", "polarization") and not selection.what:
        return "polarization"
    return "matrix" if data.components.has(*FOUR) and not selection.what else "auto"


def load(data: Input, kind: str, selection: Selection, title: str) -> list[Sheet]:
    names = data.components
    if data.header.string("attributes"):
        require(
            kind in ("curve", "map"),
            f"{data.name} holds attributes; give kind=curve, map, ticks, rose or log",
        )
        return load_attributes(data, selection, title, kind == "map")
    if kind == "polarization":
        require(
            names.has("amplitude", "polarization"),
            f"{data.name} has {','.join(names) or 'no components'}, not amplitude,polarization; "
            f"pass it through sfccpol",
        )
        selection = replace(selection, what=("amplitude", "polarization"))
    elif kind == "matrix" and len(names) not in (2, 9):
        selection = replace(selection, what=[names[k] for k in names.find(*FOUR)])
    elif kind == "hodogram":
        default = ("xx", "xy") if names.has(*FOUR) else ("x", "y")
        selection = replace(
            selection, what=[names[k] for k in names.plane(selection.what, default)]
        )
    return load_sheets(data, selection, title)


def draw(sheets: Sequence[Sheet], kind: str, style: Style) -> Figure:
    if kind == "polarization":
        return polarization_figure(sheets, style)
    if kind == "hodogram":
        return hodogram_figure(sheets, style)
    if kind == "curve":
        return curve_figure(sheets, style)
    if kind == "map":
        return map_figure(sheets, style, sheets[0].along.label.startswith(("Time", "Depth")))
    return section_figure(sheets, style, kind)


def draw_results(
    files: Sequence[tuple[Input, str]],
    kind: str,
    selection: Selection,
    style: Style,
    tfile: str,
    heading: float,
) -> Figure:
    """Ticks, roses or logs, from files of attributes with their titles."""
    first = files[0][0]
    usual = [name for name in ("fast", "delay", "angle") if name in first.attributes] or ["fast"]
    names = ["fast", "delay"] if kind == "ticks" else list(selection.what or usual)
    for data, _ in files[: 1 if kind == "log" else None]:
        require_attributes(data, names[: 1 if kind == "rose" else None], kind)
    require(
        kind != "rose" or names[0] in PERIODS,
        f"{names[0]} is no direction, so it makes no rose; give kind=log or kind=map",
    )
    if kind == "log":
        return log_figure([down_a_well(d, selection, title) for d, title in files], names, style)
    found = [
        on_a_map(data, selection, title, tfile) if kind == "ticks" else all_results(data, title)
        for data, title in files
    ]
    found = [[points._replace(heading=points.heading + heading) for points in own] for own in found]
    return tick_figure(found, style) if kind == "ticks" else rose_figure(found, names[0], style)


def diagnose(files: Sequence[Input], selection: Selection, style: Style) -> Figure:
    """From the input, output, surface and attributes of sfswsplit: one trace's first window."""
    record, corrected, surface, attr = files
    trace = selection.traces[0] if selection.traces else 1
    selection = replace(selection, what=("x", "y"), traces=[trace])
    before, after = (load_sheets(file, selection)[0] for file in (record, corrected))
    number = (selection.gathers[0] - 1) * record.gather_axis.n + trace - 1
    names = attr.attributes
    require(
        "null" in names
        and attr.traces == record.traces
        and surface.traces == attr.traces * attr.axes[1].n,
        f"{attr.name} and {surface.name} are not of these {record.traces} traces; "
        f"make them with sfswsplit",
    )
    values = collect(attr, np.array([number]), np.array([0]), slice(None))[0, 0]
    (misfit,) = load_sheets(surface, Selection(gathers=[number * attr.axes[1].n + 1]))
    return splitting_figure(before, after, misfit, dict(zip(names, values, strict=True)), style)
