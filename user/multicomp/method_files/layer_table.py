"""Layer models, given as lists on the command line or as a table."""

from collections.abc import Sequence

from multicomp.command.par import Par, Text
from multicomp.core.errors import require
from multicomp.tables.table import Table
from multicomp.tables.units import length_unit


def layer_columns(
    par: Par,
    model: Text,
    lists: Sequence[Text],
    blank: float | None = None,
    also: Sequence[str] = (),
    length: str = "m",
) -> dict[str, list[float]]:
    """The lists by name, of which the table `model` replaces those that it has as columns.

    `blank` stands in for an empty cell, and `also` names columns that are read elsewhere. Units
    that the table states become `length`, or without one the unit of its thickness.
    """
    columns = {given.key: given.numbers() for given in lists}
    if not model:
        return columns
    table = Table(par, model)
    table.require_known([*columns, *also])
    if not length and "thickness" in table.names:
        length = length_unit(table.unit(table.find(["thickness"])))
    for name in columns:
        if (index := table.index([name])) is not None:
            par.refuse(name, f"where {model} has that column")
            # The last row is the half-space, whose thickness is not used.
            values = (
                table.numbers(index, 0.0, length)[:-1]
                if name == "thickness"
                else table.numbers(index, blank, length)
            )
            columns[name] = values.tolist()
    require(
        len(table) == 1 or "thickness" in table.names, f"{model} has no thickness column; add it"
    )
    _question(par, model, columns, length)
    return columns


def _question(par: Par, model: str, columns: dict[str, list[float]], length: str) -> None:
    """Warn of numbers that are a thousand times off."""
    speeds = [v for name in ("vp", "vs") for v in columns.get(name, ()) if v > 0]
    depth, doubt = sum(columns["thickness"]), ""
    if speeds and length == "m" and not 20 < min(speeds) <= max(speeds) < 20_000:
        doubt = f"velocities of {min(speeds):g} to {max(speeds):g} m/s"
    elif speeds and depth and not 2e-3 < depth / min(speeds) < 200:
        doubt = f"layers that a wave crosses in {depth / min(speeds):.2g} s"
    if doubt:
        par.last_words.append(
            lambda: f"warning: {model} has {doubt}; state units in its heading, like vs (km/s)"
        )
