"""What the user asks of sfvecread, and the vectors that come of it.

One rule holds for all formats. What the user says wins over codes, and codes over guesses. The
result must agree with the coordinates, stations and clock times that the files state.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.formats.channels import Sensor
from multicomp.formats.traces import PRESSURE, TraceFile
from multicomp.rsf_format.components import NINE, canonical

_ORDER = ("z", "x", "y", *NINE)
UNCHECKED = "or give check=n to take the traces in their order"


@dataclass
class Request:
    """`labels` names each file's one component, or `components` those of a vector in their order.

    If `tolerant`, a station's bad record becomes a dead vector in place of an error.
    """

    labels: Sequence[str] = ()
    components: Sequence[str] = ()
    channels: Sequence[str] = ()
    hydrophone: bool = False
    vertical: str = ""
    turn: bool = True
    check: bool = True
    relative: bool = False
    tolerant: bool = False
    dt: float | None = None
    descale: bool = True
    sensors: list[Sensor] = field(default_factory=list)


class Matching:
    """`table` (vector, component) numbers the traces through all the files in turn."""

    table: Array

    def __init__(self, files: Sequence[TraceFile]) -> None:
        self.files = files
        self.firsts = np.cumsum([0, *(len(file.codes) for file in files)])
        self.names: list[str] = []
        self.notes = list(dict.fromkeys(note for file in files for note in file.notes))
        self.warnings: list[str] = []
        # Why a vector is dead, by its number.
        self.problems: dict[int, str] = {}

    def locate(self, traces: Array) -> tuple[Array, Array]:
        """The file of each trace, and its number there."""
        owners = np.searchsorted(self.firsts, traces, "right") - 1
        return owners, traces - self.firsts[owners]

    def describe(self, trace: int) -> str:
        owner, number = self.locate(np.array(trace))
        return self.files[int(owner)].describe(int(number))


def in_order(names: Collection[str], as_given: bool) -> list[str]:
    """z,x,y and its like in their usual order. Other names keep theirs."""
    require(
        len({canonical(name) for name in names}) == len(names),
        f"the components {','.join(names)} mix rotated with unrotated; "
        "read them apart, or choose with channels=",
    )
    order = _ORDER if as_given else (PRESSURE, "l", "q", *_ORDER)
    if all(canonical(name) in order for name in names):
        return sorted(names, key=lambda name: order.index(canonical(name)))
    return list(names)


def require_both_horizontals(names: Collection[str]) -> None:
    plain = {canonical(name) for name in names}
    require(
        ("x" in plain or "q" in plain) == ("y" in plain),
        f"there are the components {','.join(names)} but no {'x' if 'y' in plain else 'y'}; "
        f"add it, or name them with components= or x= y= z=",
    )


def renaming(given: Sequence[str], coded: Sequence[str]) -> list[str]:
    """A warning if the user's names cross those of the codes."""
    plain = [canonical(name) for name in given]
    crossed = any(
        canonical(code) in plain and canonical(code) != name
        for name, code in zip(plain, coded, strict=True)
    )
    listed = ",".join(code or "?" for code in coded)
    return [f"named {','.join(given)} what the files code as {listed}"] * crossed
