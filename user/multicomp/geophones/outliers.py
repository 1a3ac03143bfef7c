"""Gains and headings that stand out from those of the neighbours, once the wiring is right."""

from typing import NamedTuple

import numpy as np

from multicomp.core.angles import axis_difference, major_axis
from multicomp.core.arrays import Array, median_of, ratio
from multicomp.geophones.findings import UNSURE, Channels
from multicomp.geophones.neighbours import Around, Links

# The odds are even at this many times the scatter among all the stations.
STANDS_OUT = 3.5
# That scatter counts as at least this: in log amplitude, and in degrees.
LEAST_GAIN, LEAST_TURN = 0.04, 1.2
# The correlation that a neighbour must reach to vouch for either.
ALIKE = 0.5
# Horizontal motion of this linearity has a clear axis.
LINEAR = 0.25


class Outliers(NamedTuple):
    """For each station: the odd `channel`, its `gain`, the `turn`, and the confidence in each."""

    channel: Array
    gain: Array
    gain_confidence: Array
    turn: Array
    turn_confidence: Array


class _Views(NamedTuple):
    """Each station's links in its own frame: (station, link, channel, channel), levels (station,
    link, channel), and the `ends` and `used` of `Around`."""

    own: Array
    others: Array
    cross: Array
    above: Array
    ends: Array
    used: Array

    def median(self, values: Array) -> Array:
        return median_of(values, self.used)

    def contrast(self) -> Array:
        """Each channel's log amplitude over the neighbour's, less that of the rest."""
        logs = np.log(_diagonal(self.own) + 1e-9) / 2 - np.log(_diagonal(self.others) + 1e-9) / 2
        return np.asarray(logs - (logs.sum(2, keepdims=True) - logs) / (logs.shape[2] - 1))

    def turns(self) -> tuple[Array, Array]:
        """Against each neighbour: by the axes of the motion where it has clear ones, and by the
        waveforms, which a mix of waves with different delays can mislead."""
        (xx, xy), (yx, yy) = np.moveaxis(self.cross[..., -2:, -2:], (2, 3), (0, 1))
        by_waves = self._without_trend(np.degrees(np.arctan2(xy - yx, xx + yy)))
        (own, clear), (other, plain) = (
            major_axis(k[..., -2, -2], k[..., -2, -1], k[..., -1, -1]) for k in self[:2]
        )
        by_axes = self._without_trend(axis_difference(other, own))
        linear = self.median(np.minimum(clear, plain)) > LINEAR
        return np.where(linear[:, None], by_axes, by_waves), by_waves

    def sides(self) -> Array:
        """(end, station, link)"""
        return np.array([self.used & (self.ends == end) for end in (0, 1)])

    def _without_trend(self, values: Array) -> Array:
        """A split wave that is late looks turned, the opposite way from either side."""
        sums, counts = (values * self.sides()).sum(2), self.sides().sum(2)
        trend = np.diff(ratio(sums, counts), axis=0)[0] / 2 * counts.all(0)
        # At a step in the polarization, only one side sees a turn.
        trend *= np.abs(trend) <= 0.8 * np.abs(sums.sum(0) / counts.sum(0))
        return np.asarray(values - trend[:, None] * (2 * self.ends - 1))

    def match(self, mends: Array) -> Array:
        """The usual correlation of each whole vector with its neighbours, after its mend."""
        mend = mends[..., None, :, :]
        energy = (mend @ self.own * mend).sum((2, 3))
        return self.median(ratio(_diagonal(mend @ self.cross).sum(2), np.sqrt(energy)))

    def confidence(self, values: Array, scatter: Array | float) -> Array:
        """That these, one from each neighbour, are one value that is not 0."""
        middle = self.median(values)[:, None]
        ordered = np.sort(np.where(self.used, values * np.sign(middle), np.inf), 1)
        least = ordered[np.arange(len(values)), self.used.sum(1) // 5]
        spread = self.median(np.abs(values - middle)) + 1e-9
        size = np.minimum(least / scatter, 1.2 * np.abs(middle[:, 0]) / spread)
        return np.asarray(0.5 + 0.5 * np.tanh(1.2 * (size - STANDS_OUT)))


def _diagonal(matrices: Array) -> Array:
    return np.asarray(np.einsum("...aa->...a", matrices))


def _views(links: Links, around: Around, stations: Array, wired: Array, turns: Array) -> _Views:
    link, end, other, used = (values[stations] for values in around)
    count = np.maximum(links.count[link, None, None], 1)
    mine, theirs = wired[stations, None], turns[stations, None].mT @ turns[other] @ wired[other]
    cross = np.where(end[..., None, None], links.cross[link].mT, links.cross[link])
    # A level is only known between the channels as they were recorded.
    louder = (1 - 2 * end)[..., None] * links.louder[link].mean(2) / count[..., 0]
    return _Views(
        mine @ links.shape[link, end] @ mine.mT / count,
        theirs @ links.shape[link, 1 - end] @ theirs.mT / count,
        mine @ cross @ theirs.mT / count,
        louder @ np.abs(wired[stations]).mT,
        end,
        used,
    )


def find_outliers(
    links: Links, wired: Array, turned: Array, channels: Channels, on_a_line: bool
) -> Outliers:
    """`wired` are the matrices that mend each station's wiring, and `turned` its known turn."""
    count, size, around = len(wired), len(channels.letters), links.around(len(wired))
    found = Outliers(np.zeros(count, int), np.ones(count), *np.zeros((3, count)))
    stations = np.flatnonzero(around.used.sum(1) > 1)
    # Too few stations tell no scatter.
    if len(stations) < 6 or (links.disorderly() and not turned.any()):
        return found
    views, each = (
        _views(links, around, stations, wired, channels.turn_back(turned)),
        np.arange(len(stations)),
    )
    contrast, above = views.contrast(), np.abs(views.median(views.above))
    gains = views.median(contrast)
    odd = (np.abs(gains) if size > 2 else above).argmax(1)
    turns, by_waves = views.turns() if channels.horizontal else np.zeros((2, *views.ends.shape))
    angle, limit = (
        views.median(turns),
        np.where(views.sides().any(2).all(0) | (not on_a_line), 1, UNSURE),
    )
    scaling = np.eye(size) * np.exp(-gains * (np.arange(size) == odd[:, None]))[:, None]
    before, scaled, rotated = map(views.match, (np.eye(size), scaling, channels.turn_back(angle)))

    rho = ratio(_diagonal(views.cross), np.sqrt(_diagonal(views.own) * _diagonal(views.others)))
    rho = rho[each, :, odd]
    loud = (scaled > np.maximum(rotated, before)) & ((rho > 0) | ~views.used).all(1)
    loud &= views.median(rho) > ALIKE / 2
    scatter = np.maximum(1.48 * np.median(np.abs(gains), 0), LEAST_GAIN)
    sure = np.minimum(views.confidence(contrast[each, :, odd], scatter[odd]), limit)
    # Soft ground makes both horizontals loud, which is no fault of z.
    sure = np.minimum(sure, np.where(above.argmax(1) == odd, 1, UNSURE))
    for own, values in zip(found[:3], (odd, np.exp(gains[each, odd]), sure), strict=True):
        own[stations[loud]] = values[loud]

    askew = ~loud & (np.abs(angle) < 50) & (rotated > np.maximum(before, ALIKE))
    sure = views.confidence(turns, max(1.48 * np.median(np.abs(angle)), LEAST_TURN))
    sure = np.minimum(sure, limit * (views.median(by_waves) * angle > angle**2 / 3))
    found.turn[stations[askew]], found.turn_confidence[stations[askew]] = angle[askew], sure[askew]
    return found
