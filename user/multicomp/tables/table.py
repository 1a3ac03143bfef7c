"""Tables that people type or save from a spreadsheet: layers, velocities, angles and picks."""

import csv
import re
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from multicomp.command.par import Par
from multicomp.command.typed_text import read_text, to_number, uncommented
from multicomp.core.arrays import Array
from multicomp.core.errors import InputError, nearest, require
from multicomp.tables.units import METRES, SECONDS, length_unit, speed_unit

_UNIT_SUFFIX = re.compile(r"[ _]*(?:\((.*)\)|\[(.*)\])$|_(s|ms|msec|deg|(?:k?m|ft)(?:/s)?)$")
_UNIT = re.compile(
    r"[(\[]?(m?s(ec)?|k?m|ft|deg(rees)?|%|-|(k?m|ft)/s|k?g/c?(m3|c)|gpa|)[)\]]?", re.I
)
# The blank in a heading like "time (ms)", which parts no columns.
_DETACHED_UNIT = re.compile(r"(?<=[a-z0])[ ]+(?=[(\[][a-z%][\w/]*[)\]])", re.I)
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.I)
_SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|N/A|VALUE!|REF!|NUM!|NAME\?|NULL!)")
# A cell that stands for a number, even a bad one: its row must not pass as a title.
_VALUE = re.compile(r"[-+(.,]*\d[-+\d.,ed)]*|[-+]?(nan|inf|infinity|n/?a)|#.*", re.I)
# Columns that say where a value belongs, and so are never taken for the value.
_PLACES = ("time", "t", "t0", "depth", "offset", "trace")


class Table:
    """Rows of cells under an optional line of column names, itself under any titles."""

    def __init__(
        self, par: Par, path: str, *, headed: bool = False, may_be_empty: bool = False
    ) -> None:
        """If `headed`, the rows may be words alone, under a first line of names."""
        self.path = path
        text = read_text(path)
        par.ledger.reading(path)
        lines = [
            (number, line)
            for number, raw in enumerate(text.split("\n"), 1)
            if (line := raw if _SPREADSHEET_ERROR.match(raw) else uncommented(raw)).strip(' \t,;"')
            and not line.lower().startswith("sep=")
        ]
        require(lines, f"{path} holds no table; give a row of numbers to a line")
        numeric = [line for _, line in lines if re.search(r"(^|[\s,;\"])[-+.]*\d", line)]
        sample = re.sub('"[^"]*"', "", (numeric or [lines[-1][1]])[-1].strip())
        self._separator = next((mark for mark in ";\t," if mark in sample), " ")
        rows = [(number, self._cells(line)) for number, line in lines]
        first = _first_row([cells for _, cells in rows])
        first = 1 if headed and first in (0, len(rows)) else first
        require(
            first < len(rows) or may_be_empty, f"{path} has no row of numbers; check its contents"
        )
        self._rows, self.lines = rows[first:], [number for number, _ in rows[first:]]
        require(
            not _SUMMARY.fullmatch("".join(rows[-1][1][:1])),
            f"{path}, line {rows[-1][0]} sums up the other rows; remove it",
        )
        width = max((len(cells) for _, cells in self._rows), default=0)
        heading = rows[first - 1][1] if first else []
        if first > 1 and len(rows[first - 2][1]) >= width and all(map(_UNIT.fullmatch, heading)):
            units = zip_longest(rows[first - 2][1], heading, fillvalue="")
            heading = [f"{name} ({unit.strip('()[]')})" for name, unit in units]
        elif len(heading) < width and first:
            heading = lines[first - 1][1].replace(",", " ").split()
        elif not first:
            heading = self._commented_heading(text.split("\n")[: rows[0][0] - 1])
        self._heading = heading if len(heading) >= width else []
        self.width = len(self._heading) or width
        self.names = [_column_name(cell) for cell in self._heading]

    def _commented_heading(self, above: Sequence[str]) -> list[str]:
        """The last comment before the numbers, if it states a unit, which must not be lost."""
        comments = [line.strip().lstrip("#").strip() for line in above if line.strip()]
        cells = self._cells(comments[-1]) if comments else []
        stated = (_UNIT_SUFFIX.search(cell.lower()) for cell in cells)
        known = any(found and _UNIT.fullmatch(found[0].strip(" _")) for found in stated)
        return cells if known and len(cells) == len(self._rows[0][1]) else []

    def _cells(self, line: str) -> list[str]:
        if self._separator == " ":
            return [word.strip('"') for word in _DETACHED_UNIT.sub("", line).split()]
        try:
            cells = next(csv.reader([line], delimiter=self._separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{self.path} is no table ({error}); check its contents") from None
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def __len__(self) -> int:
        return len(self._rows)

    def index(self, names: Sequence[str]) -> int | None:
        """The column with the first of these names that the table has."""
        for name in names:
            if name in self.names:
                require(
                    self.names.count(name) == 1, f"{self.path} has two {name} columns; drop one"
                )
                return self.names.index(name)
        return None

    def require_known(self, known: Sequence[str]) -> None:
        """Refuse a column that would otherwise be left out in silence."""
        from difflib import get_close_matches

        require(self.names, f"{self.path} names no columns; head them with {', '.join(known)}")
        for column, name in enumerate(self.names):
            remarks = not any(map(_VALUE.fullmatch, filter("-".__ne__, self.words(column))))
            near_miss = get_close_matches(name, known, cutoff=0.8)
            require(
                name in (*known, "name", "layer", "note", "comment", "remark", "remarks", "")
                or (remarks and not near_miss),
                f"{self.path} has the unknown column '{name[:40]}'; "
                f"did you mean {nearest(name, known)}?",
            )

    def words(self, column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for _, cells in self._rows]

    def numbers(self, column: int, blank: float | None = None, length: str = "") -> Array:
        """A column. If it states its unit, times come as seconds, and lengths and speeds in the
        unit `length`. `blank` stands in for an empty cell or -."""
        values, unit = [], self.unit(column)
        factor = SECONDS.get(unit, 1.0)
        if length and (own := length_unit(unit) or speed_unit(unit)):
            factor = METRES[own] / METRES[length]
        for (line, cells), word in zip(self._rows, self.words(column), strict=True):
            place = f"{self.path}, line {line}"
            require(
                len(cells) == self.width or self._separator != " ",
                f"{place} has {len(cells)} cells, not {self.width}; fill every column",
            )
            number = blank if word in ("", "-") else self._number(word, place)
            if number is None:
                raise InputError(
                    f"{place}: '{word[:40]}' in column {column + 1} is not a number; mend it"
                )
            values.append(number)
        return np.array(values) / (1 / factor)

    def unit(self, column: int) -> str:
        """What the column's heading states, or ""."""
        found = _UNIT_SUFFIX.search(self._heading[column].lower()) if self._heading else None
        return "".join(filter(None, found.groups())).strip() if found else ""

    def _number(self, word: str, place: str) -> float | None:
        require(
            not re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", word),
            f"{place}: the comma in '{word}' may mark thousands or decimals; "
            f"use a point or neither",
        )
        return to_number(word.replace(",", "."))

    def column(self, names: Sequence[str]) -> Array:
        return self.numbers(self.find(names))

    def find(self, names: Sequence[str]) -> int:
        """The column with one of these names, or the only column."""
        index = self.index(names)
        if index is None:
            widest = max(len(cells) for _, cells in self._rows)
            require(
                widest == 1 and not set(self.names) & set(_PLACES),
                f"{self.path}, line {self._rows[0][0]}: of {widest} column(s), none is "
                f"named {' or '.join(names)}; name it, and write decimals with a point",
            )
            self._heading, self.width = self._heading[:1] if self.width == 1 else [], 1
        return index or 0


def _is_data(cells: list[str]) -> bool:
    """Whether a row is numbers, with at most a few words such as a material's name."""
    filled = [cell for cell in cells if cell not in ("", "-")]
    numbers = sum(bool(_VALUE.fullmatch(cell)) for cell in filled)
    return numbers > 0 and 2 * numbers >= len(filled)


def _first_row(rows: Sequence[list[str]]) -> int:
    """Where the data start: at a row of numbers, or under a line of names if a column below it is
    all numbers, however many columns are remarks."""
    for k, cells in enumerate(rows):
        if _is_data(cells):
            return k
        above = rows[k - 1] if k else []
        if k > 1 and all(map(_UNIT.fullmatch, above)):
            above = rows[k - 2]
        columns = [c for c, cell in enumerate(cells) if _VALUE.fullmatch(cell)]
        if above and columns and not any(map(_VALUE.fullmatch, above)):
            below = rows[k : k + 100]
            for c in columns if max(map(len, below)) <= len(above) else ():
                if all(
                    row[c:][:1] in ([], [""], ["-"]) or _VALUE.fullmatch(row[c]) for row in below
                ):
                    return k
    return len(rows)


def _column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", _UNIT_SUFFIX.sub("", cell.lower()).strip())
