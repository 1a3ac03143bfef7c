"""Vector data read in blocks of traces, ahead of the computation."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from multicomp.command.allocator import keep_freed
from multicomp.command.par import Par
from multicomp.command.progress import BLOCK_BYTES, block_steps, tapered_steps, with_progress
from multicomp.core.arrays import Array
from multicomp.core.errors import InputError, require
from multicomp.core.pieces import components_of
from multicomp.core.spool import Spool
from multicomp.core.threads import LARGE_BYTES, Result, one_ahead, side_by_side
from multicomp.rsf_format.backend import madagascar_chosen
from multicomp.rsf_format.components import DEFAULT_NAMES, Components, stored_names
from multicomp.rsf_format.header import Axis
from multicomp.rsf_format.source import Source
from multicomp.tables.units import length_unit

MOST_GATHER_BYTES = 16 << 30
_BLOCKS_IN_A_RUN = 8


class Block(NamedTuple):
    """Traces (trace, component, time), of which `keep` are this block's own, from `start` on."""

    data: Array
    start: int
    keep: slice = slice(None)

    def picked(self, components: Sequence[int]) -> Array:
        return components_of(self.data, components)

    def replaced(self, components: Sequence[int], traces: Array) -> Array:
        """The data with new traces for those that were `picked`."""
        if list(components) == list(range(self.data.shape[1])):
            return traces
        self.data[:, components] = traces
        return self.data


class Run(NamedTuple):
    """So many traces from `start` on, whose blocks any one thread may take."""

    start: int
    traces: int
    blocks: Iterable[Block]


def all_finite(samples: Array) -> bool:
    # One pass settles it, unless the squares overflow.
    with np.errstate(all="ignore"):
        if samples.dtype.kind == "f" and np.isfinite(np.dot(samples.ravel(), samples.ravel())):
            return True
    return bool(np.isfinite(samples.max()) and np.isfinite(samples.min()))


class NanPolicy:
    """What `nan=` asks for: an error that names the trace, or zeros and a count."""

    def __init__(self, par: Par, source: str) -> None:
        self._par, self._source, self._zeroed = par, source, 0

    def apply(self, traces: Array, start: int) -> Array:
        if not all_finite(traces):
            bad = ~np.isfinite(traces)
            if self._par.string("nan") != "zero":
                trace, component, sample = np.argwhere(bad)[0] + [start + 1, 1, 1]
                raise InputError(
                    f"trace {trace} of {self._source} has NaN or infinity (component {component}, "
                    f"sample {sample}); mend it, or give nan=zero"
                )
            traces[bad] = 0
            self._zeroed += int(bad.sum())
        return traces

    def report(self) -> None:
        if self._zeroed:
            self._par.say(f"zeroed {self._zeroed} NaN or infinite samples of {self._source}")


class Input(Source):
    """Time on axis 1, components on axis 2, and traces on the rest."""

    def __init__(
        self, par: Par, path: str = "", *, vectors: bool = True, or_attributes: bool = False
    ) -> None:
        """Without `vectors`, axis 2 need not be components; if it is not, there are none."""
        super().__init__(par, path)
        vectors = vectors and not (or_attributes and self.header.string("attributes"))
        self.time = self.axes[0]
        if vectors:
            self._require_time_first()
        self.dt = self._sample_interval()
        self.trace_axes = self.header.described_axes()[2:] or [self.header.axis(3)]
        self.traces = math.prod(axis.n for axis in self.trace_axes)
        self.gather_axis: Axis = self.trace_axes[0]
        self._trace_bytes = 4 * self.time.n * self.axes[1].n
        self._nan = NanPolicy(par, self.name)
        self.require_room(1)
        self._long_traces = self._trace_bytes > 4 * BLOCK_BYTES
        if self._long_traces:
            keep_freed(BLOCK_BYTES)
        given = par.string("components").words()
        named = given or self.header.string("components") or self.axes[1].label == "Component"
        plain = not (self.header.string("attributes") or self.axes[1].label)
        vectors = bool(vectors or named or (plain and self.axes[1].n in DEFAULT_NAMES))
        self.components = Components(stored_names(self.header, given) if vectors else ())

    @property
    def attributes(self) -> list[str]:
        """The names on axis 1, if this is a file of attributes."""
        names = self.header.string("attributes").split(",")
        require(
            names == [""] or len(names) == self.time.n,
            f"{self.name} names {len(names)} attributes but has n1={self.time.n}; "
            "correct attributes=",
        )
        return names if any(names) else []

    @property
    def holding(self) -> str:
        """A file of just the samples that `read` gives, or "" if there is none."""
        return "" if self.par.string("nan") == "zero" else self._plain_binary

    def _require_time_first(self) -> None:
        timed = [
            k
            for k, axis in enumerate(self.axes, 1)
            if axis.n > 1
            and (axis.unit.lower() in ("s", "sec") or axis.label.lower() in ("t", "time"))
        ]
        if timed and 1 not in timed and (self.time.label or self.time.unit):
            lengthwise = length_unit(self.time.unit) or self.time.label.lower() in ("x", "y", "z")
            require(
                not lengthwise,
                f"{self.name} has time on axis {timed[0]}, not 1; use sftransp plane=1{timed[0]}",
            )

    def _sample_interval(self) -> float:
        dt = self.header.number("d1", 0.0)
        stated = f"d1={dt:g}" if self.header.string("d1") else "no d1"
        require(
            dt > 0, f"{self.name} has {stated}; set the sample interval, as with sfput d1=0.004"
        )
        require(
            self.time.unit.lower() not in ("ms", "msec"),
            f"{self.name} has d1={dt:g} in {self.time.unit}; "
            f"give seconds, as with sfput d1={dt / 1000:g} unit1=s",
        )
        return dt

    def require_room(self, traces: int) -> None:
        require(
            traces * self._trace_bytes <= MOST_GATHER_BYTES,
            f"{traces} traces of {self.name} make {traces * self._trace_bytes >> 30} GiB at once, "
            f"over the limit of {MOST_GATHER_BYTES >> 30}; check n1, n2 and n3",
        )

    def read(self, count: int) -> Array:
        """The next traces, finite and in single precision."""
        start, size = self.position * 4 // self._trace_bytes, self._trace_bytes // 4
        with np.errstate(over="ignore"):
            samples = self.read_stored(count * size).astype(np.float32, copy=False)
        traces = self._nan.apply(samples.reshape(count, -1, self.time.n), start)
        if self.position == self.size:
            self._nan.report()
        return traces

    def _ahead(self, steps: Iterable[tuple[int, int]]) -> Iterator[Block]:
        shown = with_progress(self.par, steps, self.traces)
        jobs = (partial(self._block, *step) for step in shown)
        return (job() for job in jobs) if self._long_traces else one_ahead(jobs)

    def _block(self, start: int, count: int) -> Block:
        return Block(self.read(count), start)

    def _block_traces(self, growth: float) -> int:
        return max(1, int(BLOCK_BYTES / growth) // self._trace_bytes)

    def blocks(self, growth: float = 1) -> Iterator[Block]:
        """Any traces. `growth` shrinks the blocks for work that needs many times their size."""
        return self._ahead(block_steps(self.traces, self._block_traces(growth)))

    def tapered_blocks(self, growth: float) -> Iterator[Block]:
        """As `blocks`, for large ones that are worked on side by side."""
        return self._ahead(tapered_steps(self.traces, self._block_traces(growth)))

    @property
    def large_gathers(self) -> bool:
        return self.gather_axis.n * self._trace_bytes > LARGE_BYTES

    def gathers(self) -> Iterator[Block]:
        """One gather, the whole of axis 3, at a time."""
        self.require_room(self.gather_axis.n)
        return self._ahead(block_steps(self.traces, self.gather_axis.n))

    def _part_traces(self, growth: float) -> int:
        """With parts of one size, each is read in the time that the one before it is worked on."""
        gather = self.gather_axis.n
        return math.ceil(gather / math.ceil(gather / self._block_traces(growth)))

    def gather_parts(self, growth: float = 1) -> Iterator[Block]:
        """Blocks that never span two gathers, however long a gather is."""
        gather, size = self.gather_axis.n, self._part_traces(growth)
        return self._ahead(
            (first + start, count)
            for first in range(0, self.traces, gather)
            for start, count in block_steps(gather, size)
        )

    def gathers_in_parts(self) -> Iterator[Iterator[Block]]:
        """The `gather_parts` of each gather. All of them must be taken before the next gather."""
        parts, gather = self.gather_parts(), self.gather_axis.n
        each = math.ceil(gather / self._part_traces(1))
        return (islice(parts, each) for _ in range(self.traces // gather))

    def runs_of_gathers(self) -> Iterator[Run]:
        """Blocks of whole gathers. Those of a plain file are read by the thread that takes them,
        which suits work so light that handing each block over would cost as much."""
        fold = self.gather_axis.n
        each = max(self._block_traces(1) // fold, 1)
        if not self.holding or madagascar_chosen():
            blocks = self._ahead(block_steps(self.traces, each * fold))
            return (Run(block.start, len(block.data), [block]) for block in blocks)
        file = Spool((self.axes[1].n, self.time.n), holding=self.holding)

        def read(first: int, traces: int) -> Iterator[Block]:
            for start, count in block_steps(traces, each * fold):
                start += first
                yield Block(self._nan.apply(file.read(start, count), start), start)

        gathers = tapered_steps(self.traces // fold, _BLOCKS_IN_A_RUN * each)
        steps = ((fold * start, fold * count) for start, count in gathers)
        return (Run(*step, read(*step)) for step in with_progress(self.par, steps, self.traces))

    def neighbourhoods(self, reach: int, growth: float = 1) -> Iterator[Block]:
        """Blocks that bring along the traces of their gather within `reach` on each side."""
        gather = self.gather_axis.n
        if reach <= 0:
            yield from self.blocks(growth)
            return
        self.require_room(min(gather, 3 * reach))
        held, done = np.empty(0, np.float32), 0
        for part in self.gather_parts(growth):
            held = np.concatenate([held, part.data]) if part.start % gather else part.data
            end = part.start + len(part.data)
            first, ready = end - len(held), end - reach if end % gather else end
            if ready - done >= reach or ready == end:
                yield Block(held, done, slice(done - first, ready - first))
                held, done = held[max(ready - reach - first, 0) :], ready

    def side_by_side(
        self,
        prepare: Callable[[Block], Callable[[], Result]],
        blocks: Iterable[Block],
        *,
        apart: bool = False,
    ) -> Iterator[tuple[Block, Result]]:
        """As in `core.threads`, but very long traces go one by one, to spare memory."""
        return side_by_side(prepare, blocks, self._long_traces, apart=apart)

    def gathers_side_by_side(
        self, prepare: Callable[[Block], Callable[[], Result]], *, apart: bool = False
    ) -> Iterator[tuple[Block, Result]]:
        """The same for `gathers`, of which large ones go one by one."""
        return side_by_side(prepare, self.gathers(), self.large_gathers, apart=apart)
