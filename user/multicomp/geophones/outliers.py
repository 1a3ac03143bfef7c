"""Gains and headings that stand out from those of the neighbours, once the wiring is right."""

from typing import NamedTuple

import numpy as np

from multicomp.core.angles import axis_difference, major_axis
from multicomp.core.arrays import Array, ratio
from multicomp.geophones.findings import UNSURE, Channels
from multicomp.geophones.neighbours import Links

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


class _View(NamedTuple):
    """A station's links in its own frame: (link, channel, channel), and levels (link, channel)."""

    own: Array
    others: Array
    cross: Array
    above: Array
    ends: Array

    def contrast(self) -> Array:
        """(link, channel): each one's log amplitude over the neighbour's, less that of the rest."""
        logs = np.log(_diagonal(self.own) + 1e-9) / 2 - np.log(_diagonal(self.others) + 1e-9) / 2
        return np.asarray(logs - (logs.sum(1, keepdims=True) - logs) / (logs.shape[1] - 1))

    def turns(self) -> tuple[Array, Array]:
        """Against each neighbour: by the axes of the motion where it has clear ones, and by the
        waveforms, which a mix of waves with different delays can mislead."""
        (xx, xy), (yx, yy) = np.moveaxis(self.cross[:, -2:, -2:], 0, -1)
        by_waves = self._without_trend(np.degrees(np.arctan2(xy - yx, xx + yy)))
        (own, clear), (other, plain) = (
            major_axis(k[:, -2, -2], k[:, -2, -1], k[:, -1, -1]) for k in (self.own, self.others)
        )
        by_axes = self._without_trend(axis_difference(other, own))
        return by_axes if np.median(np.minimum(clear, plain)) > LINEAR else by_waves, by_waves

    def _without_trend(self, values: Array) -> Array:
        """A split wave that is late looks turned, the opposite way from either side."""
        sides = [self.ends == end for end in (0, 1)]
        if not all(side.any() for side in sides):
            return values
        trend = (values[sides[1]].mean() - values[sides[0]].mean()) / 2
        # At a step in the polarization, only one side sees a turn.
        if abs(trend) > 0.8 * abs(values.mean()):
            return values
        return np.asarray(values - trend * (2 * self.ends - 1))

    def match(self, mend: Array) -> Array:
        """The correlation of the whole vector with each neighbour, after a mend."""
        energy = np.trace(mend @ self.own @ mend.T, axis1=1, axis2=2)
        return ratio(np.trace(mend @ self.cross, axis1=1, axis2=2), np.sqrt(energy))


def _diagonal(matrices: Array) -> Array:
    return np.asarray(np.einsum("...aa->...a", matrices))


def _view(
    links: Links, own: list[tuple[int, int]], station: int, wired: Array, turns: Array
) -> _View:
    link, end = np.array(own).T
    count, other = links.count[link, None, None], links.ends[link, 1 - end]
    mine, theirs = wired[station], turns[station].T @ turns[other] @ wired[other]
    cross = np.where(end[:, None, None], np.swapaxes(links.cross[link], 1, 2), links.cross[link])
    # A level is only known between the channels as they were recorded.
    louder = (1 - 2 * end)[:, None] * links.louder[link].mean(1) / count[:, 0]
    return _View(
        mine @ links.shape[link, end] @ mine.T / count,
        theirs @ links.shape[link, 1 - end] @ np.swapaxes(theirs, 1, 2) / count,
        mine @ cross @ np.swapaxes(theirs, 1, 2) / count,
        louder @ np.abs(mine).T,
        end,
    )


def _confidence(values: Array, scatter: float) -> float:
    """That these, one from each neighbour, are one value that is not 0."""
    middle = np.median(values)
    least = np.sort(values * np.sign(middle))[len(values) // 5]
    size = min(
        least / max(scatter, 1e-9), 1.2 * abs(middle) / (np.median(np.abs(values - middle)) + 1e-9)
    )
    return float(0.5 + 0.5 * np.tanh(1.2 * (size - STANDS_OUT)))


def find_outliers(
    links: Links, wired: Array, turned: Array, channels: Channels, on_a_line: bool
) -> Outliers:
    """`wired` are the matrices that mend each station's wiring, and `turned` its known turn."""
    stations, size, pair = len(wired), len(channels.letters), channels.horizontal
    found = Outliers(np.zeros(stations, int), np.ones(stations), *np.zeros((3, stations)))
    frames = channels.turn_back(turned)
    views = {
        station: _view(links, own, station, wired, frames)
        for station, own in enumerate(links.around(stations))
        if len(own) > 1
    }
    # Too few stations tell no scatter.
    if len(views) < 6 or (links.disorderly() and not turned.any()):
        return found
    gains = np.array([np.median(view.contrast(), 0) for view in views.values()])
    gain_scatter = np.maximum(1.48 * np.median(np.abs(gains), 0), LEAST_GAIN)
    angles = [np.median(view.turns()[0]) if pair else 0 for view in views.values()]
    turn_scatter = max(1.48 * np.median(np.abs(angles)), LEAST_TURN)
    for (station, view), logs, angle in zip(views.items(), gains, angles, strict=True):
        limit = UNSURE if on_a_line and np.ptp(view.ends) == 0 else 1.0
        above = np.abs(np.median(view.above, 0))
        odd = (np.abs(logs) if size > 2 else above).argmax()
        scaling = np.diag(np.exp(-logs[odd] * (np.arange(size) == odd)))
        before, scaled, rotated = (
            np.median(view.match(mend))
            for mend in (np.eye(size), scaling, channels.turn_back(angle))
        )
        rho = ratio(_diagonal(view.cross), np.sqrt(_diagonal(view.own) * _diagonal(view.others)))
        if (
            scaled > max(rotated, before)
            and rho[:, odd].min() > 0
            and np.median(rho[:, odd]) > ALIKE / 2
        ):
            found.channel[station], found.gain[station] = odd, np.exp(logs[odd])
            sure = _confidence(view.contrast()[:, odd], gain_scatter[odd])
            # Soft ground makes both horizontals loud, which is no fault of z.
            found.gain_confidence[station] = min(
                sure, limit, 1 if above.argmax() == odd else UNSURE
            )
        elif pair and abs(angle) < 50 and rotated > max(before, ALIKE):
            turns, by_waves = view.turns()
            limit *= np.median(by_waves) * angle > angle**2 / 3
            found.turn[station] = angle
            found.turn_confidence[station] = min(_confidence(turns, turn_scatter), limit)
    return found
