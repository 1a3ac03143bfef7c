"""Receiver statics of many periods, as converted waves have, found without a stack.

Such statics leave no stack to correlate with. So each trace is correlated with those of the nearest
receivers in its own gather, which see the same structure from much the same side. The curves are
summed for each pair of receivers, and no peak is picked until all of a receiver's pairs agree.
"""

import heapq

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.spectra import fast_length

NEAREST = 3
# A static is in doubt where a second peak reaches this share of its own.
RIVAL = 0.85
MOST_SWEEPS = 20


def _linked(places: Array) -> Array:
    """Pairs (pair, 2) of near places, with as many far ones as it takes to join them all."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    distance = np.linalg.norm(places[:, None] - places, axis=2) + 1
    chosen = minimum_spanning_tree(distance).toarray() > 0
    np.put_along_axis(chosen, distance.argsort(1, kind="stable")[:, : NEAREST + 1], True, 1)
    return np.argwhere(np.triu(chosen | chosen.T, 1))


class ReceiverPairs:
    """The summed correlation of each pair of receivers, at delays of up to `reach` samples."""

    def __init__(self, places: Array, reach: int) -> None:
        self._places, self._reach = places, reach
        self._curves: dict[tuple[int, int], Array] = {}

    def add(self, gather: Array, receivers: Array) -> None:
        own, which = np.unique(receivers, return_inverse=True)
        if len(own) < 2:
            return
        length = fast_length(gather.shape[2] + self._reach + 1)
        sizes = np.linalg.norm(gather.astype(float), axis=(1, 2))[:, None, None]
        stacks = np.zeros((len(own), *gather.shape[1:]), np.float32)
        np.add.at(stacks, which, ratio(gather, sizes))
        spectra, lags = np.fft.rfft(stacks, length), np.arange(-self._reach, self._reach + 1)
        pairs = _linked(self._places[own])
        for part in np.array_split(pairs, 1 + len(pairs) // 256):
            products = (spectra[part[:, 1]] * spectra[part[:, 0]].conj()).sum(1)
            for (a, b), curve in zip(
                own[part].tolist(), np.fft.irfft(products)[:, lags], strict=True
            ):
                self._curves[a, b] = self._curves.get((a, b), 0) + curve

    def solve(self) -> tuple[Array, Array]:
        """The samples by which each receiver is late, and whether that is in doubt."""
        count = len(self._places)
        self._around: list[list[tuple[int, Array]]] = [[] for _ in range(count)]
        for (a, b), curve in self._curves.items():
            self._around[b].append((a, curve))
            self._around[a].append((b, curve[::-1]))
        self._late, self._placed = np.zeros(count, int), np.zeros(count, bool)
        strength = [sum(curve.max() for _, curve in links) for links in self._around]
        groups = [self._grow(first) for first in np.argsort(strength)[::-1].tolist()]
        for _ in range(MOST_SWEEPS):
            before = self._late.copy()
            for receiver in range(count):
                self._late[receiver] = self._best(receiver)[0]
            if (self._late == before).all():
                break
        peaks = np.array([self._best(receiver)[1:] for receiver in range(count)])
        late = self._late.astype(float)
        for group in filter(None, groups):
            late[group] -= late[group].mean()
        return late, peaks[:, 1] > RIVAL * peaks[:, 0]

    def _best(self, receiver: int) -> tuple[int, float, float]:
        """Its delay by the receivers placed so far, the height of that peak, and of the next."""
        links = [
            (self._late[other], c) for other, c in self._around[receiver] if self._placed[other]
        ]
        if not links:
            return 0, 0.0, 0.0
        first = min(late for late, _ in links)
        total = np.zeros(max(late for late, _ in links) - first + 2 * self._reach + 1)
        for late, curve in links:
            total[late - first :][: len(curve)] += curve
        inner = total[1:-1]
        tops = np.sort(inner[(inner > total[:-2]) & (inner >= total[2:])])
        rival = tops[tops < total.max()].max(initial=0)
        return first - self._reach + int(total.argmax()), total.max(), rival

    def _grow(self, first: int) -> list[int]:
        """Place all that are joined to one receiver, always the surest next."""
        group, waiting = [], [(0.0, first)]
        while waiting:
            _, receiver = heapq.heappop(waiting)
            if self._placed[receiver]:
                continue
            self._late[receiver], self._placed[receiver] = self._best(receiver)[0], True
            group.append(receiver)
            for other, _ in self._around[receiver]:
                if not self._placed[other]:
                    _, peak, rival = self._best(other)
                    heapq.heappush(waiting, (rival - peak, other))
        return group
