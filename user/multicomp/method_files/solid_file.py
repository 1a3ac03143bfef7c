"""Solids as users name them."""

import os
from collections.abc import Mapping, Sequence

import numpy as np

from multicomp.anisotropy.materials import NAMES, material
from multicomp.anisotropy.solid import Solid, thomsen_solid
from multicomp.command.par import Par, Text
from multicomp.core.errors import require
from multicomp.rsf_format.source import Source, is_rsf
from multicomp.tables.table import Table


def solid_from_numbers(numbers: list[float], density: float) -> Solid:
    """All 36 constants, or the 21 of the upper triangle row by row."""
    require(
        len(numbers) in (21, 36),
        f"a stiffness has 21 or 36 constants, not {len(numbers)}; give one of those",
    )
    if len(numbers) == 36:
        return Solid(np.reshape(numbers, (6, 6)), density)
    upper = np.zeros((6, 6))
    upper[np.triu_indices(6)] = numbers
    return Solid(upper + np.triu(upper, 1).T, density)


def solid_from_file(par: Par, path: str, density: float) -> Solid:
    if is_rsf(path):
        source = Source(par, path)
        require(source.size <= 36, f"{path} has {source.size} values; give a 6 x 6 matrix")
        return solid_from_numbers(source.read_finite(source.size).tolist(), density)
    table = Table(par, path)
    columns = [table.numbers(k) for k in range(table.width)]
    return solid_from_numbers(np.ravel(columns, "F").tolist(), density)


def given_solid(par: Par, stiffness: Text, density: float) -> Solid:
    if stiffness.is_file():
        return solid_from_file(par, stiffness, density)
    return solid_from_numbers(stiffness.numbers(), density)


def named_solid(par: Par, name: str, density: float) -> Solid:
    """A material of the thesis, or a file that holds a stiffness matrix."""
    if name.upper() not in NAMES and os.path.isfile(name):
        return solid_from_file(par, name, density)
    return material(name)


def layer_solids(
    par: Par, names: Sequence[str], columns: Mapping[str, Sequence[float]], count: int
) -> list[Solid]:
    """A solid for each of `count` layers, from its name or else its velocities in m/s."""
    for key, given in {"material": len(names), **{k: len(v) for k, v in columns.items()}}.items():
        require(
            given in (1, count),
            f"{key} has {given} values for {count - 1} layers over a half-space; give 1 or {count}",
        )
    solids = []
    for k in range(count):
        own = {key: values[k % len(values)] for key, values in columns.items()}
        if (name := names[k % len(names)]) in ("", "-"):
            require(
                own["vs"] >= 10,
                f"layer {k + 1} has no material, and vs={own['vs']:g}; give vp and vs in m/s",
            )
            rest = (own[key] for key in ("rho", "epsilon", "delta", "gamma"))
            solid = thomsen_solid(own["vp"] / 1000, own["vs"] / 1000, *rest)
        else:
            solid = named_solid(par, name, own["rho"])
        solid = solid.cracked(own["crack"]) if own["crack"] else solid
        solids.append(solid.with_strike(own["strike"]))
    return solids
