"""Side inputs: a value for each trace, and curves in time for each gather."""

import math
from collections.abc import Sequence

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import InputError, require
from multicomp.rsfio.input import Block, Input
from multicomp.rsfio.par import Text
from multicomp.rsfio.source import Source, is_rsf
from multicomp.rsfio.table import Table
from multicomp.rsfio.units import METRES, speed_unit


def _long(counts: Sequence[int]) -> list[int]:
    return [count for count in counts if count > 1]


def _sizes(counts: Sequence[int]) -> str:
    return " x ".join(map(str, _long(counts))) or "1"


class TraceValues:
    """One number for each trace, asked for in trace order.

    It comes from a number, a list, a table or an RSF file, any of which may hold just one
    gather. Without these it is `default`, or else the coordinate on axis 3. `unit` is the one
    that its source states, if any.
    """

    def __init__(
        self, data: Input, given: Text, columns: Sequence[str] = (), default: float | None = None
    ) -> None:
        self._data, self._held = data, np.empty(0)
        self._stream: Source | None = None
        self._cycle = None if given or default is None else np.array([default])
        names = [given.key, *columns]
        self.unit = "" if given else data.gather_axis.unit
        if not given:
            return
        if not given.is_file():
            self._cycle = np.array(given.numbers())
        elif not is_rsf(given):
            table = Table(data.par, given)
            column = table.find(names)
            self._cycle, self.unit = table.numbers(column), table.unit(column)
        else:
            self._open(Source(data.par, given), names)
        if self._cycle is not None:
            self._require_fit([len(self._cycle)], given.quoted)

    def _open(self, source: Source, names: Sequence[str]) -> None:
        counts = [axis.n for axis in source.axes]
        self._stride, self._column = 1, 0
        listed = source.header.string("attributes").split(",")
        if len(listed) == counts[0] > 1:
            found = [name for name in names if name in listed]
            require(
                found, f"{source.name} has no attribute {' or '.join(names)}; give another file"
            )
            self._stride, self._column = counts.pop(0), listed.index(found[0])
        self._require_fit(counts, source.name)
        self._stream, self.unit = source, source.header.string("unit")
        if math.prod(counts) < self._data.traces:
            self._cycle = self._read(source, math.prod(counts))

    def _read(self, source: Source, count: int) -> Array:
        return source.read_finite(count * self._stride)[self._column :: self._stride]

    def _require_fit(self, counts: Sequence[int], name: str) -> None:
        data = self._data
        own = [axis.n for axis in data.trace_axes]
        require(
            _long(counts) in ([], _long(own), [data.traces], _long(own[:1])),
            f"{name} has {_sizes(counts)} values but {data.name} has {_sizes(own)} traces; "
            "give one for each trace, or for each trace of a gather",
        )

    def of(self, block: Block) -> Array:
        """The values for all the traces of a block, its neighbours included."""
        first = block.start - (block.keep.start or 0)
        index = first + np.arange(len(block.data))
        if self._cycle is not None:
            return self._cycle[index % len(self._cycle)]
        if self._stream is None:
            axis = self._data.gather_axis
            return axis.o + axis.d * (index % axis.n)
        missing = index[-1] + 1 - self._stream.position // self._stride
        if missing:
            self._held = np.concatenate([self._held, self._read(self._stream, missing)])
        self._held = self._held[-len(index) :]
        return self._held


class Picks:
    """The times from which the windows of a measurement count, if any are given."""

    def __init__(self, data: Input, given: Text) -> None:
        names = ["first_break", "pick", "time"]
        self._times = TraceValues(data, given, names) if given else None

    def of(self, block: Block) -> Array | None:
        return self._times.of(block) if self._times else None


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

    def _open(self, source: Source) -> None:
        data = self._data
        counts = [axis.n for axis in source.axes[1:]]
        own = [axis.n for axis in data.trace_axes[1:]]
        self._rows = counts.pop(0) if counts[0] in (1, len(data.components)) else 1
        if _long(counts) not in ([], _long(own), [math.prod(own)]):
            raise InputError(
                f"{source.name} has {_sizes([axis.n for axis in source.axes[1:]])} curves but "
                f"{data.name} has {len(data.components)} components and {_sizes(own)} gathers; "
                "give time, components (or 1) and gathers (or 1) as its axes"
            )
        time = source.axes[0]
        require(
            time.n == 1 or source.header.number("d1", 0.0) > 0,
            f"{source.name} has no positive d1; set its sample interval",
        )
        self._times = time.values / (1000 if time.unit.lower() in ("ms", "msec") else 1)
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
