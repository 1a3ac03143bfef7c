"""Side inputs that have a value for each trace."""

import math
import os
from collections.abc import Callable, Sequence
from copy import copy
from functools import partial

import numpy as np

from multicomp.command.par import Text
from multicomp.core.arrays import Array
from multicomp.core.errors import InputError, require
from multicomp.rsf_format.input import Block, Input
from multicomp.rsf_format.source import Source, is_rsf
from multicomp.side_files.trace_headers import TraceHeaders
from multicomp.side_files.trace_keys import COORDINATES, KEYS, header_values
from multicomp.tables.table import Table
from multicomp.tables.units import SECONDS, TO_DEGREES, is_known

# So far off any trace that its windows are empty.
NO_PICK = 1e30
FIRST_BREAKS = ("first_break", "p_pick", "pick", "time")


def long_axes(counts: Sequence[int]) -> list[int]:
    return [count for count in counts if count > 1]


def shape_text(counts: Sequence[int]) -> str:
    return " x ".join(map(str, long_axes(counts))) or "1"


class TraceValues:
    """One number for each trace, asked for in trace order.

    It comes from a number, a list, a table or an RSF file, any of which may hold just one
    gather, or from trace headers. FILE:NAME chooses a column, an attribute or a header's key.
    Without these it is `default`, or else the coordinate on axis 3. `unit` and `label` are those
    that its source states. `blank` stands in for a table's empty cell.
    """

    def __init__(
        self,
        data: Input,
        given: Text,
        columns: Sequence[str] = (),
        default: float | None = None,
        blank: float | None = None,
    ) -> None:
        self._data, self._held, self._taken = data, np.empty(0), 0
        self._next: Callable[[int], Array] | None = None
        self._cycle = None if given or default is None else np.array([default])
        axis = data.gather_axis
        self.unit, self.label = ("", "") if given else (axis.unit, axis.label)
        if not given:
            return
        path, _, column = given.rpartition(":")
        chosen = os.path.isfile(path) and not os.path.exists(given)
        path, names = (path, [column.lower()]) if chosen else (str(given), [given.key, *columns])
        if not (chosen or given.is_file()):
            self._cycle = np.array(given.numbers())
        elif not is_rsf(path):
            self._read_table(Table(data.par, path), names, blank, chosen)
        else:
            self._open(Source(data.par, path), names, chosen)
        if self._cycle is not None:
            self._require_fit([len(self._cycle)], given.quoted)

    def _read_table(
        self, table: Table, names: Sequence[str], blank: float | None, chosen: bool
    ) -> None:
        require(
            not chosen or names[0] in table.names,
            f"{table.path} has no column {names[0]}; check the name",
        )
        column = table.find(names)
        self.unit, self.label = table.unit(column), "".join(table.names[column:][:1])
        empty = np.isin(table.words(column), ("", "-"))
        require(
            not empty.all(),
            f"the column {self.label} of {table.path} is empty; "
            f"choose another, as in {table.path}:NAME",
        )
        problems = table.index(["problem"])
        bad = (
            np.zeros(len(table), bool)
            if problems is None
            else np.array(table.words(problems)) != ""
        )
        # A bad record is dead, whatever value it gets.
        if blank is None and bad[empty].all():
            blank = 0.0
        self._cycle = table.numbers(column, blank) * TO_DEGREES.get(self.unit, 1)
        if blank == NO_PICK:
            self._cycle[bad] = blank
        if not is_known(self.unit):
            self._data.par.say(
                f"warning: the unit '{self.unit[:20]}' in {table.path} is not known, "
                "so the numbers were taken as they are; give s, ms, degrees or lengths"
            )

    def _open(self, source: Source, names: Sequence[str], chosen: bool) -> None:
        data, counts = self._data, [axis.n for axis in source.axes]
        self._stride, self._column = 1, 0
        listed, each = source.header.string("attributes").split(","), max(len(data.components), 1)
        whole_words = source.header.sample_format()[1].kind == "i"
        if len(listed) == counts[0] > 1:
            found = [name for name in names if name in listed]
            require(
                found, f"{source.name} has no attribute {' or '.join(names)}; give another file"
            )
            self._stride, self._column = counts.pop(0), listed.index(found[0])
        elif (
            (whole_words or chosen)
            and counts[0] > max(COORDINATES)
            and math.prod(counts[1:]) in (data.traces, each * data.traces)
        ):
            self._open_headers(source.name, names)
            return
        elif chosen and listed != list(names):
            raise InputError(
                f"{source.name} holds neither attributes nor trace headers; drop :{names[0]}"
            )
        self._require_fit(counts, source.name)
        self.unit, self.label = source.header.string("unit"), source.header.string("label")
        factor = (SECONDS | TO_DEGREES).get(self.unit.lower(), 1) if self._stride == 1 else 1
        self._next = lambda count: factor * self._read(source, count)
        if math.prod(counts) < data.traces:
            self._cycle = self._next(math.prod(counts))

    def _open_headers(self, path: str, names: Sequence[str]) -> None:
        keys = [name for name in names if name in (*KEYS, "azimuth", "depth")]
        require(
            keys,
            f"{path} holds trace headers, with no key {names[0]}; choose one, as in {path}:tstat",
        )
        headers = TraceHeaders(self._data, path, coordinates=keys[0] == "azimuth")
        require(
            keys[0] != "offset"
            or any(header_values(part, "offset").any() for part in headers.scan()),
            f"the offsets and coordinates are 0 throughout {path}; fill them in",
        )
        self.unit = headers.source.header.string("unit")
        self._next = lambda count: header_values(headers.next(count)[:, 0], keys[0])

    def _read(self, source: Source, count: int) -> Array:
        return source.read_finite(count * self._stride)[self._column :: self._stride]

    def _require_fit(self, counts: Sequence[int], name: str) -> None:
        data = self._data
        own = [axis.n for axis in data.trace_axes]
        require(
            long_axes(counts) in ([], long_axes(own), [data.traces], long_axes(own[:1])),
            f"{name} has {shape_text(counts)} values but {data.name} has {shape_text(own)} traces; "
            "give one for each trace, or for each trace of a gather",
        )

    def of(self, block: Block) -> Array:
        """The values for all the traces of a block, its neighbours included."""
        return self.of_traces(block.start - (block.keep.start or 0), len(block.data))

    def of_traces(self, first: int, count: int) -> Array:
        index = first + np.arange(count)
        if self._cycle is not None:
            return self._cycle[index % len(self._cycle)]
        if self._next is None:
            axis = self._data.gather_axis
            return axis.o + axis.d * (index % axis.n)
        if missing := index[-1] + 1 - self._taken:
            self._held = np.concatenate([self._held, self._next(missing)])
            self._taken += missing
        self._held = self._held[-len(index) :]
        return self._held


class Picks:
    """The times from which windows count, if any are given. `auto` picks the first breaks."""

    def __init__(
        self, data: Input, given: Text, columns: Sequence[str] = ("first_break", "pick", "time")
    ) -> None:
        self._data = data
        self.automatic = given.lower() == "auto" and not os.path.isfile(given)
        typed = given and not self.automatic
        self._times = TraceValues(data, given, columns, blank=NO_PICK) if typed else None

    def of(self, block: Block) -> Array | None:
        """NO_PICK stands for a trace that has none."""
        return self.later(block)()

    def later(self, block: Block) -> Callable[[], Array | None]:
        """As `of`, but the picking is left to a job, which may run in any order."""
        if self.automatic:
            return partial(_first_breaks, block.data, self._data.dt, self._data.time.o)
        return partial(copy, self._times.of(block) if self._times else None)


def _first_breaks(traces: Array, dt: float, t0: float) -> Array:
    from multicomp.measurement.first_breaks import pick_first_breaks

    return np.nan_to_num(pick_first_breaks(traces, dt, t0=t0), nan=NO_PICK)
