"""What every format is read into: a list of single traces, whose samples stay on disk."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.rsfio.header import Axis
from multicomp.rsfio.source import Source
from multicomp.rsfio.trace_keys import KEYS

UNNAMED, AUXILIARY = 0, -1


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
    # UNNAMED, AUXILIARY, or 1 + an index into `names`.
    codes: Array
    names: Sequence[str] = ()
    # Hashes that the components of one vector share, the most specific first. Without any,
    # traces are matched in order.
    keys: Sequence[Array] = ()
    # Unit vectors (trace, 3) in up, north, east; zeros where a sensor's direction is not stated.
    directions: Array | None = None
    # The UTC second at which `starts` is 0, for a format that keeps clock time.
    epoch: float | None = None
    layout: Layout | None = None
    # An RSF file, whose history is handed on.
    source: Source | None = None

    @abstractmethod
    def samples(self, traces: Array) -> Sequence[Array] | Array: ...

    def headers(self, traces: Array) -> Array:
        return np.zeros((len(traces), len(KEYS)), np.int32)

    def describe(self, trace: int) -> str:
        return f"trace {trace + 1} of {self.path}"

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
