"""The wiring of each station that best fits its neighbours and its first breaks."""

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

    def of(self, stations: Array | int, without: Array | None = None) -> Array:
        """(..., end, wiring): the log odds from the later neighbours, and from the earlier.

        Stations that are marked in `without` have no say.
        """
        link, end, other, used = (values[stations] for values in self.around)
        relative = np.array([self.between.T, self.between])[end, self.wiring[other]]
        heard = used if without is None else used & ~without[other]
        sides = np.stack([heard & (end == 0), heard & (end == 1)], -2)
        return np.asarray(
            (sides[..., None] * self.odds[link[..., None], relative][..., None, :, :]).sum(-2)
        )

    def totals(self, stations: Array) -> Array:
        return np.asarray(self.own[stations] + self.of(stations).sum(1))

    def _gains(self, stations: Array) -> Array:
        totals = self.totals(stations)
        return np.asarray(totals.max(1) - totals[np.arange(len(totals)), self.wiring[stations]])

    def settle(self) -> None:
        """The surest change goes first, so that a good station does not follow a bad one."""
        gains = self._gains(np.arange(len(self.own)))
        while gains.max(initial=0) > 1e-9:
            station = int(gains.argmax())
            self.wiring[station], gains[station] = self.totals(np.array([station])).argmax(), 0
            others = self.around.of(station).other
            gains[others] = self._gains(others)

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
                total = self.of(np.flatnonzero(inside), without=inside).sum((0, 1))
                total += self.own[inside].mean(0)
                self.wiring[inside], odds = total.argmax(), np.exp(total - total.max())
                confidence[inside] = (
                    odds @ (matrices == matrices[total.argmax()]).all(2) / odds.sum()
                )
            self.settle()
            if (self.wiring == before).all():
                break
        return confidence

    def near(self, station: int) -> Array:
        """The links of its neighbours."""
        others = self.around.of(station).other
        return np.unique(self.around.link[others][self.around.used[others]])

    def calm(self, clashes: Array) -> Array:
        """Whether none of the links among each station's neighbours is one that `clashes`."""
        _, _, other, used = self.around
        calm = np.ones(len(used), bool)
        for first, second in self.links.ends[clashes & (self.links.count > 0)]:
            common = np.intersect1d(other[first, used[first]], other[second, used[second]])
            calm[common] = False
        return calm

    def comes_and_goes(self, station: int) -> bool:
        link = self.around.of(station).link
        found = self.between[tuple(self.wiring[self.links.ends[link]].T)]
        against = self.links.against[link, found].sum()
        return bool(against > max(INTERMITTENT * self.links.count[link].sum(), len(link)))

    def may_be_a_turn(self, station: int) -> Array:
        """For x and y: whether it is little but a small part of the other, whose sign a slight
        turn of the geophone would change."""
        link, end, *_ = self.around.of(station)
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
    everyone, calm = np.arange(stations), votes.calm(clashes)
    totals = votes.totals(everyone)
    odds = np.exp(totals - totals.max(1, keepdims=True))
    # Two wirings may come to the same, with turns that make up for their difference.
    mends = channels.turn_back(motion.turn if motion else np.zeros((1, 1))) @ table.matrices
    chosen = mends[everyone % len(mends), votes.wiring]
    same = np.moveaxis(np.moveaxis(mends, 2, 1) @ chosen[..., None], 1, 2)[..., 0] > 0.8
    confidence = (odds[..., None] * same).sum(1) / odds.sum(1, keepdims=True)
    for station in np.flatnonzero(votes.wiring).tolist():
        found = votes.wiring[station]
        if votes.comes_and_goes(station):
            limits[station] = UNSURE
        if not (motion and motion.turn[station].any()):
            heard = np.bincount(votes.around.of(station).end, minlength=2) > 0
            sides = votes.of(station, without=votes.wiring == found)
            one_sided = ((sides[:, found] < sides[:, 0] + 1) & (heard | both_sides)).any()
            if max(changed, clashes[votes.near(station)].mean()) > MOST_DISCORD:
                confidence[station] *= 0.55
            elif on_a_line and (one_sided or not calm[station]):
                limits[station] = UNSURE
            elif channels.horizontal and table.signs[found, -2:].prod() < 0:
                limits[station, -2:][votes.may_be_a_turn(station)] = UNSURE
    return Rewiring(votes.wiring, np.minimum(confidence, limits), calm)
