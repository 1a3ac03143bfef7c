"""The names of the traces, from a table with a row for each, for a table of measurements."""

from collections.abc import Sequence

from multicomp.command.par import Par
from multicomp.command.typed_text import to_number
from multicomp.core.errors import require
from multicomp.tables.table import Table


def as_text(word: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{word}" if word[:1] in tuple("=+-@") and to_number(word) is None else word


class Labels:
    def __init__(self, par: Par, path: str, traces: int, taken: Sequence[str]) -> None:
        """Columns that are empty, or have a name that is `taken`, are left out."""
        table = Table(par, path, headed=True)
        require(
            len(table) == traces,
            f"{path} has {len(table)} rows under its heading but there are {traces} traces; "
            "give one for each",
        )
        columns = {name: table.words(k) for k, name in enumerate(table.names)}
        self._columns = {
            as_text(name): words
            for name, words in columns.items()
            if any(words) and name not in (*taken, "vector", "")
        }
        self.names = list(self._columns)

    def shared_by(self, first: int, count: int) -> list[str]:
        """The cells on which these traces agree, and blanks for the others."""
        parts = (set(words[first : first + count]) for words in self._columns.values())
        return [as_text(part.pop()) if len(part) == 1 else "" for part in parts]
