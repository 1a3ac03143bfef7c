"""Side inputs that are curves in time for each gather, such as velocities."""

import math

import numpy as np

from multicomp.command.par import Text
from multicomp.core.arrays import Array
from multicomp.core.errors import InputError, require
from multicomp.rsf_format.input import Block, Input
from multicomp.rsf_format.source import Source, is_rsf
from multicomp.side_files.trace_values import long_axes, shape_text
from multicomp.tables.table import Table
from multicomp.tables.units import METRES, SECONDS, length_unit, speed_unit


class TimeCurves:
    """A quantity by component and time for each gather, asked for in gather order.

    It comes from one number, one for each component, a table against time, or an RSF file with
    time on axis 1, then components (or 1), then gathers (or 1). A speed whose unit is stated is
    turned into the unit `length` per second.
    """

    def __init__(self, data: Input, given: Text, length: str = "") -> None:
        self._data, self._gather, self._length, self._name = data, -1, length, given.quoted
        self._stream: Source | None = None
        count = len(data.components)
        if not given.is_file():
            self._curves = np.array(given.numbers(*sorted({1, count})))[:, None]
        elif not is_rsf(given):
            self._read_table(Table(data.par, given), given.key)
        else:
            self._open(Source(data.par, given))

    def _warn(self, doubt: str) -> None:
        self._data.par.last_words.append(lambda: f"warning: {self._name} {doubt}")

    def _speed_factor(self, stated: str) -> float:
        if not (stated.strip("- ") and self._length):
            return 1.0
        if own := speed_unit(stated):
            return METRES[own] / METRES[self._length]
        self._warn(
            f"is in '{stated[:20]}', which was taken for {self._length}/s; state m/s, km/s or ft/s"
        )
        return 1.0

    def _read_table(self, table: Table, key: str) -> None:
        require(table.width > 1, f"{table.path} has one column; give time and {key}")
        if table.names:
            self._times = table.column(["time", "t", "t0"])
            own = [[f"{key}_{name}", name, key, "velocity", "v"] for name in self._data.components]
            columns = [
                table.numbers(k) * self._speed_factor(table.unit(k)) for k in map(table.find, own)
            ]
        else:
            require(
                table.width == 2,
                f"{table.path} has {table.width} unnamed columns; head them with time and {key}",
            )
            self._times, columns = table.numbers(0), [table.numbers(1)]
        # The table of sfaniscan lists the multiples too.
        if (flags := table.index(["flags"])) is not None:
            used = ["passed-over" not in words for words in table.words(flags)]
            self._times, columns = self._times[used], [column[used] for column in columns]
            require(any(used), f"every row of {table.path} is passed over; give some picks")
        require(
            (np.diff(self._times) > 0).all(), f"the times in {table.path} do not rise; sort them"
        )
        end = self._data.time.values[-1]
        if 0 < end < self._times[-1] / 100 and np.sum(self._times <= end) < 2:
            self._warn(f"has times up to {self._times[-1]:g} s; if they are ms, write time (ms)")
        self._curves = self._resampled(np.array(columns))

    def _has_components(self, source: Source, gathers: int) -> bool:
        """Whether axis 2 is components. In a stock file of velocities it is the gathers."""
        axis, count = source.axes[1], len(self._data.components)
        if axis.n != count or count == 1:
            return axis.n == 1
        if gathers != count or len(source.axes) > 2 or axis.label == "Component":
            return True
        if not (axis.label or source.header.string("components")):
            self._warn("was taken to hold components, not gathers; say which with label2=")
        return not axis.label

    def _open(self, source: Source) -> None:
        data = self._data
        counts = [axis.n for axis in source.axes[1:]]
        own = [axis.n for axis in data.trace_axes[1:]]
        self._rows = counts.pop(0) if self._has_components(source, math.prod(own)) else 1
        if long_axes(counts) not in ([], long_axes(own), [math.prod(own)]):
            raise InputError(
                f"{source.name} has {shape_text([axis.n for axis in source.axes[1:]])} curves but "
                f"{data.name} has {len(data.components)} components and {shape_text(own)} gathers; "
                "give time, components (or 1) and gathers (or 1) as its axes"
            )
        time = source.axes[0]
        require(
            time.n == 1 or source.header.number("d1", 0.0) > 0,
            f"{source.name} has no positive d1; set its sample interval",
        )
        require(
            time.n == 1 or not (length_unit(time.unit) and time.label.lower() in ("depth", "z")),
            f"{source.name} is against depth; "
            "turn it to moveout velocities in time, as with sfdepth2time",
        )
        self._times = time.values * SECONDS.get(time.unit.lower(), 1)
        self._stream, self._factor = (
            source,
            self._speed_factor(source.header.string("unit")),
        )
        listed = source.header.string("components").split(",")
        same = len(listed) == self._rows > 1 and data.components.has(*listed)
        self._order = np.argsort(data.components.find(*listed)) if same else slice(None)

    def _resampled(self, rows: Array) -> Array:
        return np.stack([np.interp(self._data.time.values, self._times, row) for row in rows])

    @property
    def varies_by_gather(self) -> bool:
        return self._stream is not None and self._stream.size > self._rows * len(self._times)

    def of(self, block: Block) -> Array:
        """The curves (component or 1, time or 1) of the gather in which the block starts."""
        wanted = block.start // self._data.gather_axis.n if self.varies_by_gather else 0
        while self._stream and self._gather < wanted:
            rows = self._factor * self._stream.read_finite(self._rows * len(self._times))
            self._curves = self._resampled(rows.reshape(self._rows, -1)[self._order])
            self._gather += 1
        return self._curves
