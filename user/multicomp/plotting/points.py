"""The results in a file of attributes, each with its place."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from multicomp.core.angles import rotation
from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.plotting.data import labelled
from multicomp.plotting.load import Selection, collect, gather_numbers
from multicomp.rsfio.header import Axis
from multicomp.rsfio.input import Input
from multicomp.rsfio.trace_headers import TraceHeaders
from multicomp.rsfio.trace_keys import geometry_of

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


def on_a_map(data: Input, selection: Selection, title: str, tfile: str) -> list[Points]:
    """At the receivers of `tfile`, or along the first two long axes. Dense maps are thinned."""
    if tfile:
        step = -(-data.traces // MOST_TICKS)
        places = np.concatenate([geometry_of(h).receiver for h in TraceHeaders(data, tfile).scan()])
        traces = np.arange(0, data.traces, step)
        return _by_window(data, traces, places[traces], ("East", "North"), title)
    along, beyond = _long_axes(data)[:2]
    step = int(np.ceil(max(np.sqrt(along.n * beyond.n / MOST_TICKS), along.n / MOST_TICKS)))
    row, column = (index.ravel() for index in np.mgrid[: beyond.n : step, : along.n : step])
    first = gather_numbers(selection, data.traces // (along.n * beyond.n))[0] * along.n * beyond.n
    places = np.c_[along.values[column], beyond.values[row]]
    labels = _label(along), _label(beyond) * (beyond.n > 1)
    binned = [axis for axis in (along, beyond) if axis.label in ("In-line", "Cross-line")]
    if binned and data.header.string("bin_angle"):
        grid = {axis.label: np.full(len(row), axis.o) for axis in data.trace_axes}
        grid |= {along.label: places[:, 0], beyond.label: places[:, 1]}
        places = np.c_[grid["In-line"], grid.get("Cross-line", 0 * row)]
        # The grid's second axis lies to the left of its first.
        places = places @ rotation(90 - data.header.number("bin_angle", 90))
        labels = labelled("East", along.unit), labelled("North", along.unit)
    return _by_window(data, first + row * along.n + column, places, labels, title)


def all_results(data: Input, title: str) -> list[Points]:
    traces = np.arange(0, data.traces, -(-data.traces * data.axes[1].n // MOST_RESULTS))
    return _by_window(data, traces, traces[:, None], [""], title)


def down_a_well(data: Input, selection: Selection, title: str) -> list[Points]:
    """Along the first long trace axis, or if there is none along the windows."""
    along = _long_axes(data)[0]
    first = gather_numbers(selection, data.traces // along.n)[0] * along.n
    levels = np.arange(0, along.n, -(-along.n // MOST_TICKS))
    windows = _by_window(data, first + levels, along.values[levels, None], [_label(along)], title)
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
