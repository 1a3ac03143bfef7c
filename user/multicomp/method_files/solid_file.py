"""Solids as users name them."""

import os

import numpy as np

from multicomp.anisotropy.materials import NAMES, material
from multicomp.anisotropy.solid import Solid
from multicomp.command.par import Par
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


def named_solid(par: Par, name: str, density: float) -> Solid:
    """A material of the thesis, or a file that holds a stiffness matrix."""
    if name.upper() not in NAMES and os.path.isfile(name):
        return solid_from_file(par, name, density)
    return material(name)
