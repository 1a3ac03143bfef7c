"""Measurements written as `attr=` for programs and `table=` for people."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from multicomp.command.ledger import staged_path
from multicomp.command.par import Par
from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.measurement.flags import Flag, FlagCount, flag_words
from multicomp.rsf_format.header import Axis
from multicomp.rsf_format.input import Input
from multicomp.rsf_format.output import Output
from multicomp.rsf_format.source import Source
from multicomp.tables.trace_labels import Labels, as_text


class Attributes:
    """Attributes on axis 1, windows on axis 2, and the trace axes after them."""

    def __init__(
        self,
        par: Par,
        attr: str,
        table: str,
        names: Sequence[str],
        axes: Sequence[Axis],
        like: Source | None = None,
        labels: str = "",
        remedies: Mapping[Flag, str] | None = None,
    ) -> None:
        """`axes` are the window axis and the trace axes. An attribute `flags` is counted."""
        self._axes, self._rows = list(axes), 0
        self._flags = list(names).index("flags") if "flags" in names else None
        self._tally = flag_tally(par, remedies)
        self._rsf = self._csv = None
        self._labels = None
        require(table or not labels, "labels= has no effect without table=; give that too")
        if attr:
            first = Axis(len(names), label="Attribute")
            keys = {"attributes": ",".join(names)}
            self._rsf = Output(par, [first, *axes], like=like, path=attr, keys=keys)
        if table:
            self._csv = staged_path(par.ledger, table)
            titles = [_title(axis, k) for k, axis in enumerate(axes, 2)]
            if labels and isinstance(like, Input):
                self._labels = Labels(par, labels, like.traces, [*titles, *names])
                self._traces_of_a_row = like.traces // math.prod(axis.n for axis in axes[1:])
            named = self._labels.names if self._labels else []
            append_rows(self._csv, [[*reversed(titles), *named, *names]])

    def write(self, columns: Sequence[Array], repeats: int = 1) -> None:
        """One array (trace, window) for each attribute, which holds each result `repeats` times."""
        values = np.stack(np.broadcast_arrays(*columns), -1).reshape(-1, len(columns))
        if self._flags is not None:
            self._tally.add(values[: len(values) // repeats, self._flags])
        if self._rsf:
            self._rsf.write(values)
        if self._csv:
            index = self._rows + np.arange(len(values))
            self._rows += len(values)
            places: list[list[str]] = []
            if self._labels:
                each = self._traces_of_a_row
                rows = (
                    self._labels.shared_by(int(k) * each, each) for k in index // self._axes[0].n
                )
                places += map(list, zip(*rows, strict=True))
            for axis in self._axes:
                index, step = np.divmod(index, axis.n)
                places.insert(0, [f"{place:.10g}" for place in axis.o + axis.d * step])
            cells = [[f"{value:.6g}" for value in column] for column in values.T.astype("f4")]
            if self._flags is not None:
                cells[self._flags] = list(map(flag_words, values[:, self._flags]))
            append_rows(self._csv, zip(*places, *cells, strict=True))


def append_rows(path: str, rows: Iterable[Sequence[object]]) -> None:
    with open(path, "a", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def flag_tally(par: Par, remedies: Mapping[Flag, str] | None = None) -> FlagCount:
    """A count of flags, which is reported once the run has ended well."""
    tally = FlagCount(remedies)
    par.last_words.append(tally.summary)
    return tally


def window_axis(count: int, label: str = "Window") -> Axis:
    return Axis(count, 1.0, 1.0, label)


def _title(axis: Axis, number: int) -> str:
    return as_text(axis.label.strip().lower() or f"axis{number}")
