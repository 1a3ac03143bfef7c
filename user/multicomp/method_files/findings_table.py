"""The findings of sfvecqc: as a table that can be edited and read again, and as attributes."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from multicomp.command.ledger import staged_path
from multicomp.command.par import TRUTH, Par
from multicomp.core.arrays import Array
from multicomp.core.errors import InputError, require
from multicomp.geophones.findings import KINDS, Channels, Finding
from multicomp.rsf_format.components import canonical
from multicomp.side_files.attribute_output import append_rows
from multicomp.tables.table import Table

BY_TRACE, BY_STATION = ("trace",), ("east", "north", "elevation")
COLUMNS = ("part", "finding", "component", "value", "confidence", "apply")
MARKED = ("reversed", "swapped", "dead", "noisy")
ATTRIBUTES = (*MARKED, "gain", "heading", "confidence", "mended")


def read_findings(par: Par, path: str, channels: Channels, by_station: bool) -> list[Finding]:
    table = Table(par, path, headed=True, may_be_empty=True)
    table.require_known([*BY_TRACE, *BY_STATION, *COLUMNS])
    needed = (*(BY_STATION[:2] if by_station else BY_TRACE), "finding")
    require(
        set(needed) <= set(table.names),
        f"{path} lacks one of the columns {', '.join(needed)}; "
        "a table of stations goes with tfile=, and one of traces without",
    )

    def numbers(name: str, blank: float | None) -> Array:
        column = table.index([name])
        return np.full(len(table), blank) if column is None else table.numbers(column, blank)

    def words(name: str, blank: str) -> list[str]:
        column = table.index([name])
        cells = [""] * len(table) if column is None else table.words(column)
        return [blank if cell in ("", "-") else cell.lower() for cell in cells]

    names = BY_STATION if by_station else BY_TRACE
    places = np.stack([numbers(name, 0.0 if name == "elevation" else None) for name in names], 1)
    columns = (
        words("part", "receiver"),
        words("finding", ""),
        words("component", ""),
        numbers("value", np.nan),
        numbers("confidence", 1.0),
        words("apply", "" if "apply" in table.names else "y"),
    )
    findings = []
    for line, place, part, kind, named, value, sure, apply in zip(
        table.lines, places.tolist(), *columns, strict=True
    ):
        components = tuple(canonical(name) for name in re.split(r"[+,\s]+", named) if name)
        finding = Finding(
            tuple(place), part, kind, components, value, sure, TRUTH.get(apply, False)
        )
        try:
            require(apply in TRUTH, f"apply is '{apply[:20]}'; write y or n")
            require(
                kind not in ("gain", "heading") or value == value, f"a {kind} has no value; give it"
            )
            channels.check(finding)
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        findings.append(finding)
    return findings


def attribute_columns(findings: Sequence[Sequence[Finding]], channels: Channels) -> list[Array]:
    """For each trace, as in ATTRIBUTES. The bits 1, 2, 4 and on stand for its components."""
    columns = {name: np.zeros(len(findings)) + (name == "gain") for name in ATTRIBUTES}
    for trace, own in enumerate(findings):
        for finding in own:
            column = columns[finding.kind]
            if finding.kind in MARKED:
                column[trace] = int(column[trace]) | sum(
                    1 << channels.stored[k] for k in channels.of(finding)
                )
            else:
                column[trace] = finding.value
        columns["confidence"][trace] = min((finding.confidence for finding in own), default=0)
        columns["mended"][trace] = sum(finding.apply for finding in own)
    return list(columns.values())


class FindingsReport:
    """The table, and the lines that end a run."""

    def __init__(self, par: Par, table: str, by_station: bool) -> None:
        self._table = staged_path(par.ledger, table) if table else ""
        self._append([[*(BY_STATION if by_station else BY_TRACE), *COLUMNS]])
        self._applied: Counter[str] = Counter()
        self._left = 0
        self.remarks: dict[str, None] = {}
        par.last_words += [self._summary, lambda: "; ".join(list(self.remarks)[:3])]

    def _append(self, rows: Iterable[Sequence[object]]) -> None:
        if self._table:
            append_rows(self._table, rows)

    def add(self, findings: Sequence[Finding], remarks: Iterable[str] = ()) -> None:
        self._applied.update(finding.kind for finding in findings if finding.apply)
        self._left += sum(not finding.apply for finding in findings)
        self.remarks |= dict.fromkeys(remarks)
        self._append(
            [
                *(f"{number:.12g}" for number in f.place),
                f.part,
                f.kind,
                "+".join(f.components),
                f"{f.value:.6g}" if f.kind in ("gain", "heading") else "",
                f"{f.confidence:.3f}",
                "y" if f.apply else "n",
            ]
            for f in findings
        )

    def _summary(self) -> str:
        counts = ", ".join(f"{self._applied[k]} {k}" for k in KINDS if self._applied[k])
        said = [f"applied {counts}"] if counts else []
        if self._left:
            said.append(f"{self._left} findings were not applied (see table=)")
        return "; ".join(said)
