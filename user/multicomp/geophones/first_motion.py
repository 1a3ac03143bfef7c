"""The wiring and heading of z,x,y geophones, from the P waves that reach each from many shots.

A P wave from below moves up as it moves away from its source. So its products of z with x and y
point along the azimuth, whatever its polarity, and the heading is what they miss it by.
"""

from typing import NamedTuple

import numpy as np

from multicomp.core.angles import fold_direction
from multicomp.core.arrays import Array, ratio
from multicomp.geophones.findings import Channels
from multicomp.geophones.wirings import wirings
from multicomp.measurement.record import period_after
from multicomp.measurement.windows import cut_out
from multicomp.processing.conditioning import remove_mean

FEWEST_SHOTS = 3
# In degrees: how far geophones are usually turned, and what no number of shots averages away.
USUAL_TURN, LEAST_ERROR = 15.0, 0.7
# A heading that the whole survey misses by more than this was stated wrongly.
MISSTATED = 20.0


class Motion(NamedTuple):
    """(station, wiring): the log odds, and the turn left over and its error, in degrees."""

    odds: Array
    turn: Array
    error: Array


class FirstMotions:
    def __init__(self, stations: int, channels: Channels) -> None:
        self._channels, self._count = channels, np.zeros(stations)
        self._products = np.zeros((stations, 3, 3), complex)
        self._sizes = np.zeros((stations, 3))

    def add(self, stations: Array, vectors: Array, breaks: Array, azimuth: Array) -> None:
        """`breaks` are samples. A trace without a break, an azimuth or a channel is left out."""
        used = np.flatnonzero(np.isfinite(breaks + azimuth) & np.ptp(vectors, axis=2).all(1))
        if not len(used):
            return
        stations, azimuth, centred = stations[used], azimuth[used], remove_mean(vectors[used])
        starts = np.rint(breaks[used]).astype(np.int64)
        length = round(1.5 * np.median(period_after(centred, starts, ahead=1.5)))
        onsets = cut_out(centred, np.arange(len(used)), starts, max(length, 4)).astype(float)
        products = onsets @ np.swapaxes(onsets, 1, 2)
        energy = np.trace(products, axis1=1, axis2=2)
        products = ratio(products, energy[:, None, None]) * (1 - np.eye(3))
        np.add.at(self._count, stations, energy > 0)
        np.add.at(
            self._products, stations, products * np.exp(-1j * np.radians(azimuth))[:, None, None]
        )
        np.add.at(self._sizes, stations, np.linalg.norm(products, axis=2))

    def _pointing(self) -> Array:
        """(station, wiring): the angle is the heading, and the length how well the shots agree."""
        table, z, (x, y) = wirings(3), self._channels.vertical, self._channels.horizontal
        rows = table.matrices
        sums = np.einsum("ga,sab,gb->sg", rows[:, z], self._products, rows[:, x] + 1j * rows[:, y])
        used = (self._count >= FEWEST_SHOTS)[:, None]
        return ratio(sums.conj(), self._sizes[:, table.order[:, z]]) * used

    def weigh(self, heading: float | None) -> tuple[Motion | None, str]:
        """The evidence, if it can be used, and what it says of the whole survey."""
        pointing, table, z = self._pointing(), wirings(3), self._channels.vertical
        agreement = np.abs(pointing).sum(0) / max(np.count_nonzero(pointing[:, 0]), 1)
        if agreement.max() < 0.6:
            return None, "the first breaks show no headings, so only the neighbours were used"
        if agreement.max() > 1.15 * agreement[0]:
            up = table.order[agreement.argmax(), z]
            return None, "warning: at most receivers " + (
                "y seems to lie anticlockwise from x; give sfvecprep flip=y first"
                if up == z
                else f"{self._channels.letters[up]} seems to be the vertical; correct components="
            )
        nominal, agreed, remark = _common_heading(pointing[:, 0], heading)
        missed = fold_direction(np.angle(pointing, deg=True) - nominal)
        turn, size = missed.clip(-50, 50), np.abs(pointing)
        best, count = size.max(1, keepdims=True), self._count[:, None]
        sharpness = np.minimum(count, 8) * best**2 / (2 * (1 - best) + 0.03)
        odds = sharpness * size * np.cos(np.radians(missed - turn))
        if agreed:
            odds -= table.cost + np.minimum((turn / USUAL_TURN) ** 2 / 2, 4) * best
        else:
            # Where geophones point anywhere, a quarter turn is no fault.
            alike = np.isclose(
                np.linalg.det(table.matrices)[:, None], np.linalg.det(table.matrices)
            )
            alike &= table.matrices[:, z] @ table.matrices[:, z].T > 0
            odds -= np.where(best > 0, np.where(alike, table.cost, np.inf).min(1), table.cost)
        spread = 2 * (1 - size).clip(0) / (np.maximum(count - 2, 1) * size**2 + 1e-9)
        error = np.hypot(np.degrees(np.sqrt(spread)), LEAST_ERROR)
        return Motion(odds, missed.clip(-80, 80) * (size > 0), error), remark


def _common_heading(pointing: Array, stated: float | None) -> tuple[float, bool, str]:
    """The heading to which geophones are turned, whether most have it, and a remark."""
    mean = ratio(pointing.sum(), np.abs(pointing).sum())
    if abs(mean) < 0.5:
        return (
            stated or 0.0,
            False,
            f"the geophones point all ways, so x is turned to {stated or 0:g} degrees",
        )
    near = pointing * ((pointing * mean.conj()).real > 0.7 * np.abs(pointing * mean))
    usual = float(np.angle(near.sum(), deg=True) % 360)
    if stated is None:
        return usual, True, f"x points to {usual:.1f} degrees at most receivers, if z is up"
    if abs(fold_direction(usual - stated)) < MISSTATED:
        return stated, True, ""
    return (
        usual,
        True,
        (
            f"warning: x points to {usual:.1f} degrees at most receivers, not {stated:g}, "
            "and was left so; check heading=, and that z is up"
        ),
    )
