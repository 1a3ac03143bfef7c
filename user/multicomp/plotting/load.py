"""The part of an RSF file that a figure shows, thinned as it streams past."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.errors import require, require_choice
from multicomp.core.windows import sample_windows
from multicomp.plotting.figure_data import Scale, Sheet, labelled
from multicomp.rsf_format.header import Axis
from multicomp.rsf_format.input import Input

MOST_TRACES = 800
MOST_VALUES = 4_000_000


@dataclass(frozen=True)
class Selection:
    """Gathers and traces count from 1."""

    what: Sequence[str] = ()
    gathers: Sequence[int] = (1,)
    traces: Sequence[int] = ()
    tmin: float | None = None
    tmax: float | None = None
    balance: bool = False


def _scale(axis: Axis, index: Array | slice, default: str) -> Scale:
    places = np.arange(*index.indices(axis.n)) if isinstance(index, slice) else index
    return Scale(axis.o + (axis.d or 1) * places, labelled(axis.label or default, axis.unit))


def _require_within(name: str, numbers: Sequence[int], count: int) -> None:
    for number in numbers:
        require(1 <= number <= count, f"{name}={number} is not in the input; give 1 to {count}")


def gather_numbers(selection: Selection, count: int) -> Array:
    """Those selected, counted from 0."""
    _require_within("gather", selection.gathers, count)
    return np.array(selection.gathers) - 1


def _picked(selection: Selection, count: int, most: int) -> Array:
    _require_within("traces", selection.traces, count)
    if selection.traces:
        return np.array(selection.traces) - 1
    return np.arange(0, count, -(-count // max(most, 1)))


def collect(data: Input, wanted: Array, rows: Array, samples: slice) -> Array:
    """(trace, row, sample) for trace numbers in any order. All is read, so a short file shows."""
    out = np.empty((len(wanted), len(rows), len(range(data.time.n)[samples])), np.float32)
    for block in data.blocks():
        here = np.flatnonzero((wanted >= block.start) & (wanted < block.start + len(block.data)))
        out[here] = block.data[wanted[here] - block.start][:, rows, samples]
    return out


def load_sheets(data: Input, selection: Selection, title: str = "") -> list[Sheet]:
    """One sheet for each gather selected: components by trace and time."""
    ((first, last),) = sample_windows(
        selection.tmin, selection.tmax, data.time.n, data.dt, data.time.o
    )
    samples = slice(first, last, -(-(last - first) // 20_000))
    time = _scale(data.time, samples, "Time")
    names = data.components
    across, outer = (
        (data.gather_axis, data.trace_axes[1:]) if names else (data.axes[1], data.trace_axes)
    )
    gathers = gather_numbers(selection, math.prod(axis.n for axis in outer))
    rows = np.array(
        names.find(*selection.what) if names and selection.what else range(len(names) or 1)
    )
    room = MOST_VALUES // (len(time.values) * len(rows) * len(gathers))
    traces = _picked(selection, across.n, min(room, MOST_TRACES))
    if names:
        values = collect(data, (gathers[:, None] * across.n + traces).ravel(), rows, samples)
    else:
        values = collect(data, gathers, traces, samples)
    values = values.reshape(len(gathers), len(traces), len(rows), -1)
    shown = [names[row] for row in rows] if names else [""]
    if selection.balance:
        part = values[:, :, : 1 if "polarization" in shown else None]
        part[:] = ratio(part, np.abs(part).max((2, 3), keepdims=True))
    sheets = []
    for gather, planes in zip(gathers, values, strict=True):
        place = ""
        if len(gathers) > 1:
            axis = outer[0]
            number = axis.o + axis.d * gather if len(outer) == 1 else gather + 1
            place = f"{axis.label or 'Gather'} {number:g}"
        name = ", ".join(filter(None, [title, place]))
        sheets.append(
            Sheet(np.swapaxes(planes, 0, 1), shown, time, _scale(across, traces, "Trace"), name)
        )
    return sheets


def load_attributes(
    data: Input, selection: Selection, title: str = "", as_map: bool = False
) -> list[Sheet]:
    """Attributes along the first long trace axis: by window, or as a map by the next one."""
    listed = data.attributes
    for name in selection.what:
        require_choice("what", name, listed)
    names = list(selection.what or listed)
    windows = data.axes[1]
    along, beyond, *_ = [*(axis for axis in data.trace_axes if axis.n > 1), Axis(1), Axis(1)]
    traces = _picked(selection, along.n, 5 * MOST_TRACES if not as_map else MOST_TRACES)
    if as_map and beyond.n > 1:
        lines = np.arange(0, beyond.n, -(-beyond.n // MOST_TRACES))
    else:
        lines = gather_numbers(selection, data.traces // along.n)
    values = collect(
        data, (lines[:, None] * along.n + traces).ravel(), np.arange(windows.n), slice(None)
    )
    values = values.reshape(len(lines), len(traces), windows.n, -1)[
        ..., [listed.index(n) for n in names]
    ]
    across, by_window = _scale(along, traces, "Trace"), _scale(windows, slice(None), "Window")
    if as_map and beyond.n > 1:
        titles = [f"{by_window.label} {value:g}" * (windows.n > 1) for value in by_window.values]
        return [
            Sheet(
                values[:, :, w].transpose(2, 0, 1),
                names,
                across,
                _scale(beyond, lines, "Line"),
                ", ".join(filter(None, [title, own])),
            )
            for w, own in enumerate(titles)
        ]
    if as_map or along.n == 1:
        return [Sheet(line.transpose(2, 0, 1), names, by_window, across, title) for line in values]
    return [Sheet(line.transpose(2, 1, 0), names, across, by_window, title) for line in values]
