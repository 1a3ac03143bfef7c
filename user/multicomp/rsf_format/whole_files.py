"""Whole RSF files as arrays, for scripts, checks and tests."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.command.ledger import Ledger, staged_path
from multicomp.command.par import Par
from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.manual import Page
from multicomp.rsf_format.datapath import binary_name, datapath
from multicomp.rsf_format.header import Axis, Header, Value, axis_keys, compose
from multicomp.rsf_format.source import Source


class Dataset(NamedTuple):
    """A whole RSF file.

    Attributes
    ----------
    data : ndarray
        The samples, with RSF's axes in reverse, so that time is last.
    axes : list of Axis
        In RSF's order.
    header : Header
        All the keys, which its methods `string` and `number` give.
    """

    data: Array
    axes: list[Axis]
    header: Header

    def named(self, name: str) -> Array:
        """One attribute or component."""
        attributes = self.header.string("attributes").split(",")
        if name in attributes:
            return self.data[..., attributes.index(name)]
        components = self.header.string("components").split(",")
        require(name in components, f"{self.header.source} has no {name}; check the name")
        return self.data[..., components.index(name), :]


def script_par() -> Par:
    """Stands in for a command line where there is none."""
    return Par(Page("multicomp", "", "", {}, False, False))


def read_rsf(path: str | PathLike[str]) -> Dataset:
    """Read a whole RSF file into memory.

    Parameters
    ----------
    path : str or path
        The header file.

    Returns
    -------
    Dataset
        The samples with time last, the axes and the header.
    """
    source = Source(script_par(), str(path))
    samples = source.read_stored(source.size)
    data = samples.astype(samples.dtype.newbyteorder("="), copy=False)
    return Dataset(
        data.reshape([axis.n for axis in reversed(source.axes)]), source.axes, source.header
    )


def write_rsf(
    path: str | PathLike[str], data: ArrayLike, axes: Sequence[Axis] = (), **keys: Value
) -> None:
    """Write an array as an RSF header and its binary.

    Parameters
    ----------
    path : str or path
        The header file.
    data : array_like
        The samples. The last axis of the array becomes axis 1.
    axes : sequence of Axis
        The axes in RSF's order. Those that are not given count from 0.
    **keys
        More keys of the header, such as components="x,y". A key like d1 overrides `axes`.
    """
    array = np.asarray(data)
    require(not np.iscomplexobj(array), "the data are complex; give real samples")
    counts = array.shape[::-1]
    full = [axes[k].resized(n) if k < len(axes) else Axis(n) for k, n in enumerate(counts)]
    kind, dtype = ("int", np.int32) if array.dtype.kind in "iu" else ("float", np.float32)
    # Not packed into one file: Madagascar's programs that seek would misread that in silence.
    binary = binary_name(str(path), datapath(""), "multicomp")
    keys = axis_keys(full) | keys | {"data_format": f"native_{kind}", "esize": 4, "in": binary}
    ledger = Ledger()
    try:
        array.astype(dtype).tofile(staged_path(ledger, binary))
        Path(staged_path(ledger, str(path))).write_bytes(compose("", "multicomp", keys))
        ledger.commit()
    finally:
        ledger.close()
