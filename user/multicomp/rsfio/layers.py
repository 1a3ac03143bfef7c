"""Layer models, given as lists on the command line or as a table."""

from collections.abc import Sequence

from multicomp.core.errors import require
from multicomp.rsfio.par import Par, Text
from multicomp.rsfio.table import Table


def layer_columns(
    par: Par,
    model: Text,
    lists: Sequence[Text],
    blank: float | None = None,
    also: Sequence[str] = (),
) -> dict[str, list[float]]:
    """The lists by name, of which the table `model` replaces those that it has as columns.

    `blank` stands in for an empty cell, and `also` names columns that are read elsewhere.
    """
    columns = {given.key: given.numbers() for given in lists}
    if not model:
        return columns
    table = Table(par, model)
    table.require_known([*columns, *also])
    for name in columns:
        if (index := table.index([name])) is not None:
            par.refuse(name, f"where {model} has that column")
            # The last row is the half-space, whose thickness is not used.
            values = (
                table.numbers(index, 0.0)[:-1]
                if name == "thickness"
                else table.numbers(index, blank)
            )
            columns[name] = values.tolist()
    require(
        len(table) == 1 or "thickness" in table.names, f"{model} has no thickness column; add it"
    )
    return columns
