"""Surface-consistent residual statics, the same on all components (Li 1992, section 7.4.2)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array, as_vectors
from multicomp.core.correlation import add_correlation, refine_peak
from multicomp.core.errors import require
from multicomp.core.geometry import Geometry
from multicomp.core.kernel import kernel
from multicomp.core.pieces import components_of
from multicomp.core.ranks import largest_size
from multicomp.core.shift import shift_vectors, shifted_part
from multicomp.core.spool import Spool
from multicomp.core.sums import dot
from multicomp.core.surface_terms import Decomposition, Stations
from multicomp.core.threads import LARGE_BYTES, side_by_side
from multicomp.core.windows import Times, lag_count, sample_windows
from multicomp.stacking.receiver_statics import ReceiverPairs

# Receivers are checked for a better match up to this many seconds off.
LOOK_AROUND = 0.1
# A receiver is in doubt where a second peak, or a trough, reaches this share of its own.
RIVAL = 0.85

_TRACES_AT_ONCE = 4000


class _Gather(NamedTuple):
    """A reader of its traces, the numbers of their source and receiver, and their statics."""

    traces: Callable[[], Array]
    stations: Array
    statics: Array


@kernel
def _match_with_pilot(gather: Array, out: Array) -> None:
    """Each trace's correlation with the stack of the others, about lag 0. The gather is used up."""
    (traces, components, count), lags = gather.shape, out.shape[1] // 2
    stack = np.zeros((components, count), np.float32)
    pilot = np.zeros(count + 2 * lags, np.float32)
    whole, others = stack.reshape(-1), pilot[lags : lags + count]
    for trace in range(traces):
        own = gather[trace].reshape(-1)
        own *= np.float32(1 / max(largest_size(own), 1e-37))
        own *= np.float32(1 / np.sqrt(max(dot(own, own), 1e-30)))
        for t in range(len(own)):
            whole[t] += own[t]
    for trace in range(traces):
        curve, energy = np.zeros(out.shape[1], np.float32), 0.0
        for row in range(components):
            own, total = gather[trace, row], stack[row]
            for t in range(count):
                others[t] = total[t] - own[t]
            add_correlation(own, pilot, curve)
            energy += dot(others, others)
        for lag in range(len(curve)):
            out[trace, lag] = curve[-1 - lag] / np.sqrt(energy) if energy > 1e-12 else 0.0


def _rivalled(curves: Array) -> Array:
    """Whether each curve (receiver, lag) has as good a match away from its middle."""
    middle = curves.shape[1] // 2
    away = np.zeros(curves.shape, bool)
    for side in (np.s_[:, middle:], np.s_[:, middle::-1]):
        away[side] = np.logical_or.accumulate(curves[side] <= 0, 1)
    share = (np.abs(curves) * away).max(1) / np.maximum((curves * ~away).max(1), 1e-9)
    live = curves.any(1)
    # A narrow band gives every receiver high side lobes.
    return np.asarray(live & (share > np.clip((1 + np.median(share[live])) / 2, RIVAL, 1)))


class ResidualStatics:
    """Takes moveout-corrected gathers of one size, keeps them on disk, and solves for statics.

    A term for each gather takes up the structure, and with it statics longer than a spread.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        dt: float,
        *,
        t0: float = 0.0,
        maxshift: float = 0.024,
        tmin: Times = None,
        tmax: Times = None,
        folder: str | None = None,
        receiver: float = 0.0,
        use: Sequence[int] | None = None,
        _holding: str = "",
    ) -> None:
        """`shape` is a trace's: components and samples, of which those in `use` are correlated.

        With `receiver`, receiver statics of up to so many seconds either way are found first.
        """
        (self._window,) = sample_windows(tmin, tmax, shape[1], dt, t0)
        self._lags = lag_count(maxshift, dt, self._window, "maxshift")
        self._largest = receiver and lag_count(receiver, dt, self._window, "receiver")
        self._use = list(range(shape[0]) if use is None else use)
        self._dt, self._folder, self._fold, self._large = dt, folder, 1, False
        self._traces, self._numbers = (
            Spool(shape, np.float32, folder, _holding),
            Spool((2,), np.int64, folder),
        )
        self.sources, self.receivers = Stations(), Stations()
        self.delays: list[Array] = []
        self.doubtful: Array = np.zeros(0, bool)

    def add(self, gather: Array, geometry: Geometry) -> None:
        vectors, _ = as_vectors(gather)
        live, numbers = vectors.any((1, 2)), np.full((len(vectors), 2), -1)
        numbers[live] = np.stack(
            [self.sources.add(geometry.source[live]), self.receivers.add(geometry.receiver[live])],
            1,
        )
        self._fold, self._large = len(vectors), vectors.nbytes > LARGE_BYTES
        self._traces.append(vectors)
        self._numbers.append(numbers)

    def solve(self, iterations: int = 4) -> None:
        """Find `delays`: the seconds by which each source, and each receiver, is late.

        `doubtful` then marks the receivers that may be off by a cycle, or fit no stack.
        """
        require(iterations >= 1, f"niter={iterations} does nothing; give 1 or more")
        self.delays = [np.zeros(len(self.sources)), np.zeros(len(self.receivers))]
        if not len(self.sources):
            return
        self.doubtful = np.zeros(len(self.receivers), bool)
        self._refine(self.delays[1], iterations)
        curves = self._matches()
        if self._largest:
            small, pairs = self.delays, self._receiver_pairs()
            self._refine(pairs.solve() * self._dt, iterations)
            large, self.doubtful = self._matches(), pairs.opposed()
            # In strong noise the wide search can lead astray, and then the stacks are no better.
            before, after = (own[:, own.shape[1] // 2] for own in (curves, large))
            if after.sum() - before.sum() > np.median(after) / 2:
                curves = large
            else:
                self.delays = small
        if curves.any():
            self.doubtful |= _rivalled(curves)

    def _refine(self, start: Array, iterations: int) -> None:
        """From these delays of the receivers. What the stacks leave open stays as it starts."""
        self.delays = [np.zeros(len(self.sources)), start]
        for _ in range(iterations):
            decomposition = Decomposition(1, self._folder)
            matched = enumerate(self._curves(self._lags + 1))
            # Many gathers go together, or their short steps would keep the other threads waiting.
            while some := list(islice(matched, _TRACES_AT_ONCE // self._fold + 1)):
                rows = [(np.full(len(own), k), *gather[1:], own) for k, (gather, own) in some]
                numbers, stations, statics, curves = map(np.concatenate, zip(*rows, strict=True))
                live = stations[:, 0] >= 0
                position, match = refine_peak(curves, curves[:, 1:-1].argmax(1) + 1)
                total = position - self._lags - 1 - (statics + start[stations[:, 1]]) / self._dt
                decomposition.add(
                    [*stations[live].T, numbers[live]],
                    total[live, None],
                    match[live].clip(0, 1) ** 2,
                )
            _, (source, receiver, _) = decomposition.solve([0.05, 0.05, 0.005])
            self.delays = [source[:, 0] * self._dt, start + receiver[:, 0] * self._dt]

    def _matches(self) -> Array:
        """(receiver, lag): the summed correlation of its corrected traces with their stacks."""
        reach = min(max(round(LOOK_AROUND / self._dt), 2 * self._lags), np.ptp(self._window) - 1)
        sums = np.zeros((len(self.receivers), 2 * reach + 1))
        for (_, stations, _), curves in self._curves(reach):
            np.add.at(sums, stations[:, 1], curves)
        return sums

    def _curves(self, lags: int) -> Iterator[tuple[_Gather, Array]]:
        """Each gather, and how its corrected traces match their stacks."""

        def match(gather: _Gather) -> Array:
            low, high = self._window
            traces = components_of(gather.traces(), self._use)
            moved = shifted_part(traces, gather.statics[:, None] / self._dt - low, high - low)
            curves = np.empty((len(moved), 2 * lags + 1))
            _match_with_pilot(moved, curves)
            return curves

        return self._each(match)

    def _each(self, work: Callable[[_Gather], Array]) -> Iterator[tuple[_Gather, Array]]:
        return side_by_side(lambda gather: partial(work, gather), self._gathers(), self._large)

    def _receiver_pairs(self) -> ReceiverPairs:
        # Two receivers differ by up to twice the largest static, and that may be understated.
        pairs = ReceiverPairs(self.receivers.places, int(3 * self._largest))
        for traces, stations, _ in self._gathers():
            gather = traces()[:, self._use, slice(*self._window)]
            live = gather.any((1, 2))
            pairs.add(gather[live], stations[live, 1])
        return pairs

    def _gathers(self) -> Iterator[_Gather]:
        sources, receivers = (np.append(delays, 0) for delays in self.delays)
        for start in range(0, self._traces.count, self._fold):
            stations = self._numbers.read(start, self._fold)
            statics = -sources[stations[:, 0]] - receivers[stations[:, 1]]
            yield _Gather(self._traces.reader(start, self._fold), stations, statics)

    def corrected(self) -> Iterator[tuple[Array, Array]]:
        """Each gather with its statics applied, and those statics."""

        def correct(gather: _Gather) -> Array:
            return shift_vectors(gather.traces(), gather.statics, self._dt)

        for gather, traces in self._each(correct):
            yield traces, gather.statics
