"""What every format is read into: a list of single traces, whose samples stay on disk."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.rsf_format.header import Axis
from multicomp.rsf_format.source import Source
from multicomp.side_files.trace_keys import KEYS, geometry_of

UNNAMED, AUXILIARY, DEAD = 0, -1, -2
PRESSURE = "p"


class Layout(NamedTuple):
    """The axes and component names that a file of ours remembers."""

    time: Axis
    trace_axes: Sequence[Axis]
    components: Sequence[str]


class TraceFile(ABC):
    """Arrays have one value for each trace."""

    path: str
    # What the file is, for the summary.
    kind: str
    dt: float
    starts: Array
    lengths: Array
    # UNNAMED, AUXILIARY, DEAD, or 1 + an index into `names`.
    codes: Array
    names: Sequence[str] = ()
    # Hashes that the components of one vector share, the most specific first. Without any,
    # traces are matched in order.
    keys: Sequence[Array] = ()
    # The numbers of each trace's record and channel (2, trace).
    numbers: Array | None = None
    # The unit of length of its headers, if it states one.
    unit: str = ""
    # The second at which each trace was recorded, or 0.
    clocks: Array | None = None
    # Unit vectors (trace, 3) in up, north, east; zeros where a sensor's direction is not stated.
    directions: Array | None = None
    # The UTC second at which `starts` is 0, for a format that keeps clock time.
    epoch: float | None = None
    layout: Layout | None = None
    # An RSF file, whose history is handed on.
    source: Source | None = None
    # What the summary should say of how it was read.
    notes: Sequence[str] = ()

    @abstractmethod
    def samples(self, traces: Array) -> Sequence[Array] | Array: ...

    def headers(self, traces: Array) -> Array:
        return np.zeros((len(traces), len(KEYS)), np.int32)

    def describe(self, trace: int) -> str:
        return f"trace {trace + 1} of {self.path}"

    def labels(self, traces: Array, zeros: Array) -> list[dict[str, str | float]]:
        """What the file says of these traces. Times count from `zeros`, which are like `starts`."""
        words = self.headers(traces)
        geometry, rows = geometry_of(words), list[dict[str, str | float]]()
        for own, azimuth, distance in zip(words, geometry.azimuth, geometry.offset, strict=True):
            record, channel = own[[KEYS["fldr"], KEYS["tracf"]]].tolist()
            rows.append({"file": self.path, "record": record, "channel": channel})
            if distance:
                rows[-1] |= {"azimuth": azimuth % 360, "distance": distance}
        return rows

    def name_traces(self, names: Sequence[str | None]) -> None:
        """From a name for each trace: "" if it has none, and None if it is auxiliary."""
        self.names = sorted({name for name in names if name})
        self.codes = np.array(
            [AUXILIARY if n is None else self.names.index(n) + 1 if n else UNNAMED for n in names],
            np.int16,
        )


def hashed(columns: Array) -> Array:
    """One 64-bit number for each row of numbers."""
    state = np.zeros(len(columns), np.uint64)
    for column in (np.asarray(columns, np.float64) + 0.0).T:
        state ^= np.ascontiguousarray(column).view(np.uint64)
        for _ in range(2):
            state = (state ^ (state >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(
                1
            )
    return state
