"""The table of what the files said of each vector."""

import numpy as np

from multicomp.command.ledger import StagedFile
from multicomp.command.par import Par
from multicomp.command.progress import block_steps
from multicomp.command.typed_text import printable
from multicomp.formats.assembly import Assembly
from multicomp.formats.channels import MARKS
from multicomp.tables.trace_labels import as_text

_OF_STATIONS = (
    "network", "station", "location", "channels", "start", "event", "azimuth", "distance",
    "p_pick", "pick",
)  # fmt: skip
_OF_SURVEYS = ("record", "channel", "azimuth", "distance")


def _cell(value: str | float) -> str:
    if not isinstance(value, str):
        return f"{value:.10g}"
    text = as_text(printable(value))
    # Tables are read with several separators, and with comments.
    return '"' + text.replace('"', "'") + '"' if set(text) & set(',;#"') else text


def write_labels(par: Par, path: str, vectors: Assembly) -> None:
    """It appears at once, for the next program in a pipe, and goes again if the run fails."""
    file = StagedFile(par.ledger, path)
    par.ledger.on_exit.append(file.discard)
    # Station files are in memory, and only all of them tell which marks are in use.
    step, usual = (vectors.count, _OF_STATIONS) if vectors.has_clock else (8192, _OF_SURVEYS)
    with open(file.partial, "w", encoding="utf-8") as table:
        for start, count in block_steps(vectors.count, step):
            rows = vectors.labels(np.arange(start, start + count))
            marks = [mark for mark in MARKS if any(mark in row for row in rows)]
            columns = [*usual, *marks, "file", "problem"]
            if not start:
                print("vector", *columns, sep=",", file=table)
            for k, row in enumerate(rows, start + 1):
                print(k, *(_cell(row.get(key, "")) for key in columns), sep=",", file=table)
    file.publish()
    par.ledger.on_exit.append(file.withdraw_old)
    par.ledger.on_success.append(lambda: par.ledger.on_exit.remove(file.withdraw_old))
