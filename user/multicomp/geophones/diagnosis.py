"""From the evidence on a set of stations to the findings."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.geophones.bad_channels import bad_channels
from multicomp.geophones.findings import UNSURE, Channels, Finding, Place
from multicomp.geophones.first_motion import Motion
from multicomp.geophones.neighbours import Links
from multicomp.geophones.outliers import find_outliers
from multicomp.geophones.rewiring import rewire
from multicomp.geophones.wirings import swaps, wirings

# What is less likely than this is not reported.
WORTH_SAYING = 0.5


def require_confidence(confidence: float) -> None:
    require(0.5 <= confidence <= 1, f"confidence={confidence:g} is out of range; give 0.5 to 1")


class Diagnosis:
    """Of one part at these places. A finding is applied if its confidence reaches `sure`.

    `doubt` is the confidence that each station has a dead or noisy channel.
    """

    def __init__(
        self, links: Links, places: Sequence[Place], part: str, channels: Channels, sure: float
    ) -> None:
        self._links, self._places, self._part = links, places, part
        self._channels, self._sure = channels, sure
        self.doubt = np.zeros(len(places))

    def _finding(
        self, station: int, kind: str, names: Sequence[str], confidence: float, value: float = 0.0
    ) -> Iterator[Finding]:
        if confidence >= WORTH_SAYING:
            numbers = float(value), float(confidence), bool(confidence >= self._sure)
            yield Finding(self._places[station], self._part, kind, tuple(names), *numbers)

    def of_channels(self, silent: Array, names: Sequence[str]) -> Iterator[Finding]:
        """`silent` (station, name) marks channels of zeros. This comes before `of_wiring`."""
        each = len(names) > len(self._channels.letters)
        dead, noisy = bad_channels(self._links, len(self._places), each_record=each)
        # A weak and a strong component that changed places are neither.
        wiring, confidence, calm = rewire(self._links, len(dead), self._channels)
        order = wirings(confidence.shape[1]).order[wiring]
        moved = ((order != np.arange(order.shape[1])) & (confidence > WORTH_SAYING)).sum(1) > 1
        dead[moved] = noisy[moved] = 0
        # Where the neighbours differ, the wave may pass through zero, or the source be near.
        dead[~calm], noisy[~calm] = UNSURE * dead[~calm], UNSURE * noisy[~calm]
        if self._links.disorderly() and not each:
            # A geophone that happens to lie across the motion has a weak component.
            turning = self._channels.horizontal
            dead[:, turning], noisy[:, turning] = (
                UNSURE * dead[:, turning],
                UNSURE * noisy[:, turning],
            )
        # A component that no station has is not for this to find.
        gone = np.asarray(silent.all(1))
        dead[silent & ((~silent).sum(0) > (~gone).sum() / 2)] = 1
        for station in np.flatnonzero(gone).tolist():
            yield from self._finding(station, "dead", names, 1.0)
        for kind, confidence in (("dead", dead), ("noisy", noisy)):
            for station, k in np.argwhere(confidence * ~gone[:, None] >= WORTH_SAYING):
                yield from self._finding(station, kind, [names[k]], confidence[station, k])
        self.doubt = np.maximum(dead, noisy).max(1)

    def of_wiring(
        self, motion: Motion | None = None, *, on_a_line: bool = False, both_sides: bool = False
    ) -> Iterator[Finding]:
        links, channels, count = self._links, self._channels, len(self._places)
        table, everyone = wirings(len(channels.letters)), np.arange(count)
        # A bad channel would mislead its neighbours, and its own station.
        bad = self.doubt >= self._sure
        links.count[bad[links.ends].any(1)] = 0
        wiring, confidence, calm = rewire(
            links, count, channels, motion, on_a_line=on_a_line, both_sides=both_sides
        )
        wiring[bad] = 0
        turn, turned = np.zeros((2, count))
        if motion:
            turn = motion.turn[everyone, wiring] * ~bad
            errors = np.abs(turn) / motion.error[everyone, wiring]
            # Where most geophones are set true, the farthest of them is so by chance.
            errors -= np.clip(2 - 1.48 * np.median(errors), 0, 1)
            turned = np.vectorize(math.erf)(errors.clip(0) / 2)
        odd = find_outliers(
            links, table.matrices[wiring], turn * (turned >= self._sure), channels, on_a_line
        )
        suspect = np.maximum(odd.gain_confidence, odd.turn_confidence) >= WORTH_SAYING
        for station in np.flatnonzero(suspect | (wiring > 0) | (turn != 0)).tolist():
            own = wiring[station]
            changes = list(self._changes(station, own, confidence[station]))
            yield from changes
            # What follows was measured as if the wiring were mended.
            limit = 1.0 if calm[station] or not on_a_line else UNSURE
            if not np.array_equal(self._applied(changes), table.matrices[own]):
                limit = min(confidence[station].min(), UNSURE)
            name = channels.letters[odd.channel[station]]
            sure = min(odd.gain_confidence[station], limit, 1 - self.doubt[station] / 4)
            yield from self._finding(station, "gain", [name], sure, odd.gain[station])
            angle, sure = odd.turn[station], odd.turn_confidence[station]
            if turn[station]:
                # Every geophone is turned a little, so the slightest turns are not listed.
                angle, sure = turn[station], turned[station] * (turned[station] > UNSURE)
            yield from self._finding(station, "heading", [], min(sure, limit), angle)

    def _changes(self, station: int, wiring: int, confidence: Array) -> Iterator[Finding]:
        letters = self._channels.letters
        order, signs = (part[wiring] for part in wirings(len(letters))[:2])
        moved = order != np.arange(len(order))
        together = confidence[moved].min(initial=1)
        for pair in swaps(order):
            yield from self._finding(station, "swapped", [letters[k] for k in pair], together)
        for k in np.flatnonzero(signs < 0):
            sure = together if moved[k] else confidence[k]
            yield from self._finding(station, "reversed", [letters[k]], sure)

    def _applied(self, changes: Sequence[Finding]) -> Array:
        letters = Channels(self._channels.letters)
        mend = np.eye(len(letters.names))
        for finding in changes:
            if finding.apply:
                mend = letters.mend(finding._replace(part="receiver"), "none") @ mend
        return mend
