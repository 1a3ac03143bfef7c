"""The results in a file of attributes, each with its place."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from multicomp.core.angles import rotation
from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.plotting.figure_data import labelled
from multicomp.plotting.load import Selection, collect, gather_numbers
from multicomp.rsf_format.header import Axis
from multicomp.rsf_format.input import Input
from multicomp.side_files.trace_headers import TraceHeaders
from multicomp.side_files.trace_keys import geometry_of

MOST_TICKS, MOST_RESULTS = 6400, 500_000


class Points(NamedTuple):
    """Of one window. `places` are (result, coordinate); `heading` is the azimuth of angle 0."""

    columns: dict[str, Array]
    places: Array
    labels: Sequence[str]
    title: str
    window: str
    heading: float = 0.0

    @property
    def null(self) -> Array:
        return np.asarray(self.columns.get("null", np.zeros(len(self.places))) > 0)


def _by_window(
    data: Input, traces: Array, places: Array, labels: Sequence[str], title: str
) -> list[Points]:
    windows = data.axes[1]
    values = collect(data, traces, np.arange(windows.n), slice(None))
    return [
        Points(
            dict(zip(data.attributes, own.T, strict=True)),
            places,
            labels,
            title,
            f"{windows.label or 'Window'} {value:g}" * (windows.n > 1),
        )
        for value, own in zip(windows.values, values.swapaxes(0, 1), strict=True)
    ]


def _long_axes(data: Input) -> list[Axis]:
    return [*(axis for axis in data.trace_axes if axis.n > 1), Axis(1), Axis(1)]


def _label(axis: Axis) -> str:
    return labelled(axis.label or "Trace", axis.unit)


def _with_remarks(title: str, gather: int, gathers: int, step: int) -> str:
    remarks = [f"gather {gather + 1} of {gathers}"] * (gathers > 1)
    return ", ".join(filter(None, [title, *remarks, f"one in {step} shown" * (step > 1)]))


def on_a_map(data: Input, selection: Selection, title: str, tfile: str) -> list[Points]:
    """At the receivers of `tfile`, or along the first two long axes. Dense maps are thinned."""
    if tfile:
        step = -(-data.traces // MOST_TICKS)
        places = np.concatenate([geometry_of(h).receiver for h in TraceHeaders(data, tfile).scan()])
        traces, title = np.arange(0, data.traces, step), _with_remarks(title, 0, 1, step)
        return _by_window(data, traces, places[traces], ("East", "North"), title)
    along, beyond = _long_axes(data)[:2]
    bins = {axis.label: axis for axis in data.trace_axes if axis.label in ("In-line", "Cross-line")}
    binned = "In-line" in bins and data.header.string("bin_angle")
    if binned:
        along, beyond = bins["In-line"], bins.get("Cross-line", Axis(1))
        require(
            data.gather_axis.n == 1 or data.gather_axis == along,
            f"{data.name} has {data.gather_axis.n} results a bin; average them with sfvecstack",
        )
    size = along.n * beyond.n
    step = int(np.ceil(max(np.sqrt(size / MOST_TICKS), along.n / MOST_TICKS)))
    row, column = (index.ravel() for index in np.mgrid[: beyond.n : step, : along.n : step])
    gather = gather_numbers(selection, data.traces // size)[0]
    title = _with_remarks(title, gather, data.traces // size, round(size / len(row)))
    places, heading = np.c_[along.values[column], beyond.values[row]], 0.0
    labels = _label(along), _label(beyond) * (beyond.n > 1)
    azimuth = data.header.number("bin_angle", 90)
    if binned and "Cross-line" in bins:
        places = places @ rotation(90 - azimuth)
        labels = labelled("East", along.unit), labelled("North", along.unit)
    elif binned:
        # Where a 2-D line lies across its direction is not known, so the map turns instead.
        labels, heading = (f"{labels[0]}, toward {azimuth:.0f}°", ""), 90 - azimuth
    found = _by_window(data, gather * size + row * along.n + column, places, labels, title)
    return [points._replace(heading=heading) for points in found]


def all_results(data: Input, title: str) -> list[Points]:
    traces = np.arange(0, data.traces, -(-data.traces * data.axes[1].n // MOST_RESULTS))
    return _by_window(data, traces, traces[:, None], [""], title)


def down_a_well(data: Input, selection: Selection, title: str) -> list[Points]:
    """Along the axis of depth, or the first long trace axis, or if there is none the windows."""
    long = _long_axes(data)
    along = min(long, key=lambda axis: not axis.label.lower().startswith("depth"))
    stride = math.prod(axis.n for axis in long[: long.index(along)])
    gather, step = gather_numbers(selection, data.traces // along.n)[0], -(-along.n // MOST_TICKS)
    levels = np.arange(0, along.n, step)
    traces = (gather // stride * along.n + levels) * stride + gather % stride
    title = _with_remarks(title, gather, data.traces // along.n, step)
    windows = _by_window(data, traces, along.values[levels, None], [_label(along)], title)
    if along.n > 1:
        return windows
    columns = {name: np.concatenate([w.columns[name] for w in windows]) for name in data.attributes}
    return [Points(columns, data.axes[1].values[:, None], [_label(data.axes[1])], title, "")]


def require_attributes(data: Input, names: Sequence[str], kind: str) -> None:
    for name in names:
        require(
            name in data.attributes,
            f"{data.name} has no attribute {name}, which kind={kind} is to show; "
            "give the attr= of a measurement, and check what=",
        )
