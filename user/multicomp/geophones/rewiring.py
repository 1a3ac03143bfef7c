"""The wiring of each station that best fits its neighbours and its first breaks."""

from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.geophones.findings import Channels
from multicomp.geophones.first_motion import Motion
from multicomp.geophones.neighbours import Links
from multicomp.geophones.wirings import wirings

# Any one neighbour may mislead, so its log odds stop at this. Many shots raise the limit.
TRUST, TRUST_OF_SHOTS = 4.5, 1.5
# The neighbours prove nothing if they would change more than this share of the stations, or if
# so many of the links nearby fit no wiring found.
MOST_DISCORD = 0.3


class Rewiring(NamedTuple):
    """Each station's likeliest `wiring`, and the `confidence` in what it puts on each channel."""

    wiring: Array
    confidence: Array


class _Votes:
    def __init__(self, links: Links, channels: int, own: Array) -> None:
        count = np.maximum(links.count, 1)[:, None]
        scores = (links.scores - links.scores.max(1, keepdims=True)) / np.sqrt(count)
        self.odds = np.logaddexp(scores, -TRUST - TRUST_OF_SHOTS * np.log(count))
        self.links, self.own, self.between = links, own, wirings(channels).between
        self.around, self.wiring = links.around(len(own)), own.argmax(1)

    def of(self, station: int, without: int = -1) -> Array:
        """(end, wiring): the log odds from the later neighbours, and from the earlier.

        Neighbours that have the wiring `without` are left out.
        """
        votes = np.zeros((2, len(self.between)))
        for link, end in self.around[station]:
            other = self.wiring[self.links.ends[link, 1 - end]]
            if other != without:
                votes[end] += self.odds[
                    link, self.between[other] if end else self.between[:, other]
                ]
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

    def clashes(self) -> Array:
        """Whether each link speaks against the wirings found."""
        found = self.between[tuple(self.wiring[self.links.ends].T)]
        return np.asarray(self.odds[np.arange(len(found)), found] < -2)

    def near(self, station: int) -> list[int]:
        """Its links, and those of its neighbours."""
        others = (self.links.ends[link, 1 - end] for link, end in self.around[station])
        return list({link for other in others for link, _ in self.around[other]})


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
    clashes = votes.clashes()
    changed = max(np.mean(votes.wiring != own.argmax(1)), links.disorderly())
    confidence = np.empty((stations, len(channels.letters)))
    for station, found in enumerate(votes.wiring):
        total = own[station] + votes.of(station).sum(0)
        odds = np.exp(total - total.max())
        # Two wirings may come to the same, with turns that make up for their difference.
        mends = channels.turn_back(motion.turn[station] if motion else 0.0) @ table.matrices
        confidence[station] = odds @ ((mends * mends[found]).sum(2) > 0.8) / odds.sum()
        if found and not (motion and motion.turn[station].any()):
            heard = np.bincount([end for _, end in votes.around[station]], minlength=2) > 0
            sides = votes.of(station, without=found)
            one_sided = ((sides[:, found] < sides[:, 0] + 1) & (heard | both_sides)).any()
            if max(changed, clashes[votes.near(station)].mean()) > MOST_DISCORD:
                confidence[station] *= 0.55
            elif one_sided and on_a_line:
                confidence[station] = confidence[station].clip(0, 0.8)
    return Rewiring(votes.wiring, confidence)
