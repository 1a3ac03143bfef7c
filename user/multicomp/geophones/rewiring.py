"""The wiring of each station that best fits its neighbours and its first breaks."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.geophones.findings import UNSURE, Channels
from multicomp.geophones.first_motion import Motion
from multicomp.geophones.neighbours import Links
from multicomp.geophones.wirings import wirings

# Any one neighbour may mislead, so its log odds stop at this. Many shots raise the limit.
TRUST, TRUST_OF_SHOTS = 4.5, 1.5
# The neighbours prove nothing if they would change more than this share of the stations, or if
# so many of the links nearby fit no wiring found.
MOST_DISCORD = 0.3
# A fault comes and goes if this share of the records rules it out.
INTERMITTENT = 0.2


class Rewiring(NamedTuple):
    """Each station's likeliest `wiring`, and the `confidence` in what it puts on each channel.

    A station is `calm` if its neighbours then agree with each other.
    """

    wiring: Array
    confidence: Array
    calm: Array


class _Votes:
    def __init__(self, links: Links, channels: int, own: Array) -> None:
        count = np.maximum(links.count, 1)[:, None]
        scores = (links.scores - links.scores.max(1, keepdims=True)) / np.sqrt(count)
        self.odds = np.logaddexp(scores, -TRUST - TRUST_OF_SHOTS * np.log(count))
        self.links, self.own, self.between = links, own, wirings(channels).between
        self.around, self.wiring = links.around(len(own)), own.argmax(1)

    def of(self, station: int, without: Array | None = None) -> Array:
        """(end, wiring): the log odds from the later neighbours, and from the earlier.

        Stations that are marked in `without` have no say.
        """
        votes = np.zeros((2, len(self.between)))
        for link, end in self.around[station]:
            other = self.links.ends[link, 1 - end]
            if without is None or not without[other]:
                relative = self.between if end else self.between.T
                votes[end] += self.odds[link, relative[self.wiring[other]]]
        return votes

    def _gain(self, station: int) -> tuple[float, int]:
        total = self.own[station] + self.of(station).sum(0)
        return total.max() - total[self.wiring[station]], total.argmax()

    def settle(self) -> None:
        """The surest change goes first, so that a good station does not follow a bad one."""
        gains = np.array([self._gain(station)[0] for station in range(len(self.own))])
        while gains.max(initial=0) > 1e-9:
            station = int(gains.argmax())
            self.wiring[station], gains[station] = self._gain(station)[1], 0
            for link, end in self.around[station]:
                other = self.links.ends[link, 1 - end]
                gains[other] = self._gain(other)[0]

    def settle_patches(self, matrices: Array) -> Array:
        """Rewire as one each patch of stations that share a fault, and give the confidence in that.

        First breaks cannot tell a reversed z from a geophone laid backwards, and within a patch
        neither can the neighbours. Those along its edge can.
        """
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        count, ends = len(self.own), self.links.ends
        for _ in range(4):
            first, second = self.wiring[ends].T
            inner = ends[(first == second) & (first > 0) & (self.links.count > 0)]
            graph = coo_array((np.ones(len(inner)), inner.T), (count, count))
            patches = connected_components(graph)[1]
            confidence, before = np.ones((count, matrices.shape[1])), self.wiring.copy()
            for patch in np.flatnonzero(np.bincount(patches) > 1):
                inside = patches == patch
                total = self.own[inside].mean(0)
                for station in np.flatnonzero(inside).tolist():
                    total = total + self.of(station, without=inside).sum(0)
                self.wiring[inside], odds = total.argmax(), np.exp(total - total.max())
                confidence[inside] = (
                    odds @ (matrices == matrices[total.argmax()]).all(2) / odds.sum()
                )
            self.settle()
            if (self.wiring == before).all():
                break
        return confidence

    def near(self, station: int) -> tuple[list[int], list[int]]:
        """The links of its neighbours, and those among them."""
        others = [self.links.ends[link, 1 - end] for link, end in self.around[station]]
        met = Counter(link for other in others for link, _ in self.around[other])
        return list(met), [link for link, ends in met.items() if ends > 1]

    def comes_and_goes(self, station: int) -> bool:
        link = [link for link, _ in self.around[station]]
        found = self.between[tuple(self.wiring[self.links.ends[link]].T)]
        against = self.links.against[link, found].sum()
        return bool(against > max(INTERMITTENT * self.links.count[link].sum(), len(link)))

    def may_be_a_turn(self, station: int) -> Array:
        """For x and y: whether it is little but a small part of the other, whose sign a slight
        turn of the geophone would change."""
        link, end = np.array(self.around[station]).T
        k = self.links.shape[link, end].sum(0)[-2:, -2:]
        return np.asarray(
            (k[0, 1] ** 2 > 0.6 * k[0, 0] * k[1, 1]) & (np.diag(k) < 0.17 * np.trace(k))
        )


def rewire(
    links: Links,
    stations: int,
    channels: Channels,
    motion: Motion | None = None,
    *,
    on_a_line: bool = False,
    both_sides: bool = False,
) -> Rewiring:
    """On a line, the neighbours before and after a station must agree, and with `both_sides`
    there must be some of each. Then a wave that changes its sign along the line is no fault.
    """
    table = wirings(len(channels.letters))
    own = motion.odds if motion else np.tile(-table.cost, (stations, 1))
    votes = _Votes(links, len(channels.letters), own)
    votes.settle()
    limits = np.ones((stations, len(channels.letters)))
    if motion and motion.aligned:
        limits = votes.settle_patches(table.matrices)
    clashes = (
        votes.odds[np.arange(len(links.ends)), votes.between[tuple(votes.wiring[links.ends].T)]]
        < -2
    )
    changed = max(np.mean(votes.wiring != own.argmax(1)), links.disorderly())
    confidence, calm = np.empty_like(limits), np.empty(stations, bool)
    for station, found in enumerate(votes.wiring):
        total = own[station] + votes.of(station).sum(0)
        odds = np.exp(total - total.max())
        # Two wirings may come to the same, with turns that make up for their difference.
        mends = channels.turn_back(motion.turn[station] if motion else 0.0) @ table.matrices
        confidence[station] = odds @ ((mends * mends[found]).sum(2) > 0.8) / odds.sum()
        near, among = votes.near(station)
        calm[station] = not clashes[among].any()
        if found and votes.comes_and_goes(station):
            limits[station] = UNSURE
        if found and not (motion and motion.turn[station].any()):
            heard = np.bincount([end for _, end in votes.around[station]], minlength=2) > 0
            sides = votes.of(station, without=votes.wiring == found)
            one_sided = ((sides[:, found] < sides[:, 0] + 1) & (heard | both_sides)).any()
            if max(changed, clashes[near].mean()) > MOST_DISCORD:
                confidence[station] *= 0.55
            elif on_a_line and (one_sided or not calm[station]):
                limits[station] = UNSURE
            elif channels.horizontal and table.signs[found, -2:].prod() < 0:
                limits[station, -2:][votes.may_be_a_turn(station)] = UNSURE
    return Rewiring(votes.wiring, np.minimum(confidence, limits), calm)
