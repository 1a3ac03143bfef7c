"""Receiver statics of many periods, as converted waves have, found without a stack.

Such statics leave no stack to correlate with. So each trace is correlated with those of the nearest
receivers in its own gather, which see the same structure from much the same side. The curves are
summed for each pair of receivers, and no peak is picked until all of a receiver's pairs agree.
"""

import heapq
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.loudness import lengths
from multicomp.core.spectra import fast_length

NEAREST = 16
# A peak counts if it stands this many standard deviations above what unrelated traces give.
SIGNIFICANT = 4.5
# A pair is of opposite signs if its trough is this much deeper than its peak is high.
OPPOSITE = 1.15
MOST_SWEEPS = 20


def _linked(places: Array) -> Array:
    """Pairs (pair, 2) of near places, with as many far ones as it takes to join them all."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    distance = np.linalg.norm(places[:, None] - places, axis=2) + 1
    chosen = minimum_spanning_tree(distance).toarray() > 0
    np.put_along_axis(chosen, distance.argsort(1, kind="stable")[:, : NEAREST + 1], True, 1)
    return np.argwhere(np.triu(chosen | chosen.T, 1))


class _Peak(NamedTuple):
    """Its `lead` over the next highest, and whether it is `significant`."""

    late: int
    lead: float
    significant: bool


class ReceiverPairs:
    """The summed correlation of each pair of receivers, at delays of up to `reach` samples."""

    def __init__(self, places: Array, reach: int) -> None:
        self._places, self._reach = places, reach
        # Each curve is followed by the variance that it would have by chance.
        self._curves: dict[tuple[int, int], Array] = {}

    def add(self, gather: Array, receivers: Array) -> None:
        own, which = np.unique(receivers, return_inverse=True)
        if len(own) < 2:
            return
        count, length = gather.shape[2], fast_length(gather.shape[2] + self._reach + 1)
        stacks = np.zeros((len(own), *gather.shape[1:]), np.float32)
        np.add.at(stacks, which, ratio(gather, lengths(gather)[:, None, None]))
        spectra, lags = np.fft.rfft(stacks, length), np.arange(-self._reach, self._reach + 1)
        pairs = _linked(self._places[own])
        for part in np.array_split(pairs, 1 + len(pairs) // 256):
            whole = np.fft.irfft((spectra[part[:, 1]] * spectra[part[:, 0]].conj()).sum(1), length)
            curves = np.c_[whole[:, lags], np.square(whole).sum(1) / count]
            for (a, b), curve in zip(own[part].tolist(), curves, strict=True):
                self._curves[a, b] = self._curves.get((a, b), 0) + curve

    def solve(self) -> Array:
        """The samples by which each receiver is late. One that matches no other gets 0."""
        count = len(self._places)
        self._around: list[list[tuple[int, Array, float]]] = [[] for _ in range(count)]
        for (a, b), curve in self._curves.items():
            self._around[b].append((a, curve[:-1], curve[-1]))
            self._around[a].append((b, curve[-2::-1], curve[-1]))
        self._late, self._group = np.zeros(count, int), np.full(count, -1)
        strength = [sum(curve.max() for _, curve, _ in links) for links in self._around]
        for first in np.argsort(strength)[::-1].tolist():
            self._grow(first)
        for _ in range(MOST_SWEEPS):
            before = self._late.copy()
            for receiver, group in enumerate(self._group):
                if (peak := self._best(receiver, group)).significant:
                    self._late[receiver] = peak.late
            if (self._late == before).all():
                break
        means = ratio(np.bincount(self._group, self._late), np.bincount(self._group))
        return np.asarray(self._late - means[self._group])

    def opposed(self) -> Array:
        """The receivers that match many of their neighbours best with the sign reversed."""
        votes = np.zeros((len(self._places), 2))
        for pair, curve in self._curves.items():
            peak, trough = curve[:-1].max(), -curve[:-1].min()
            if max(peak, trough) > SIGNIFICANT * np.sqrt(curve[-1]):
                votes[list(pair), int(trough > OPPOSITE * peak)] += 1
        return np.asarray(votes[:, 1] > np.maximum(votes[:, 0] / 2, 1))

    def _best(self, receiver: int, group: int) -> _Peak:
        """Its delay by the receivers of a group."""
        links = [
            (self._late[other], curve, variance)
            for other, curve, variance in self._around[receiver]
            if self._group[other] == group
        ]
        if not links:
            return _Peak(0, 0.0, False)
        lates = [link[0] for link in links]
        first = min(lates)
        total = np.zeros(max(lates) - first + 2 * self._reach + 1)
        for late, curve, _ in links:
            total[late - first :][: len(curve)] += curve
        inner, top = total[1:-1], total.max()
        rival = inner[(inner > total[:-2]) & (inner >= total[2:]) & (inner < top)].max(initial=0)
        chance = np.sqrt(sum(link[2] for link in links))
        return _Peak(
            first - self._reach + int(total.argmax()), top - rival, top > SIGNIFICANT * chance
        )

    def _grow(self, first: int) -> None:
        """Place all that are joined to one receiver, always the surest next."""
        waiting = [(0.0, first)]
        while waiting:
            _, receiver = heapq.heappop(waiting)
            if self._group[receiver] >= 0:
                continue
            self._late[receiver], self._group[receiver] = self._best(receiver, first).late, first
            for other, *_ in self._around[receiver]:
                if self._group[other] < 0 and (peak := self._best(other, first)).significant:
                    heapq.heappush(waiting, (-peak.lead, other))
