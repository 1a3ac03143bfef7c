"""Layer models, given as lists on the command line or as a table."""

from collections.abc import Sequence

from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.rsfio.par import Par, Text
from multicomp.rsfio.table import Table


def layer_columns(par: Par, model: Text, lists: Sequence[Text]) -> dict[str, list[float]]:
    """The lists by name, of which the table `model` replaces those that it has as columns."""
    columns = {given.key: given.numbers() for given in lists}
    if not model:
        return columns
    table = Table(par, model)
    table.require_known(list(columns))
    for name in columns:
        if (index := table.index([name])) is not None:
            par.refuse(name, f"where {model} has that column")
            values = thicknesses(table) if name == "thickness" else table.numbers(index)
            columns[name] = values.tolist()
    require(
        len(table) == 1 or "thickness" in table.names, f"{model} has no thickness column; add it"
    )
    return columns


def thicknesses(table: Table) -> Array:
    """The last row is the half-space, whose thickness is not used."""
    index = table.index(["thickness"])
    require(index is not None, f"{table.path} has no thickness column; add it")
    return table.numbers(index or 0, blank=0.0)[:-1]
