"""The wiring and heading of z,x,y geophones, from the P waves that reach each from many shots.

A P wave from below moves up as it moves away from its source. So its products of z with x and y
point along the azimuth, whatever its polarity, and the heading is what they miss it by.
"""

from typing import NamedTuple

import numpy as np

from multicomp.conditioning.repairs import remove_mean
from multicomp.core.angles import fold_direction
from multicomp.core.arrays import Array, ratio
from multicomp.core.pieces import rows_of
from multicomp.geophones.findings import Channels
from multicomp.geophones.wirings import wirings
from multicomp.measurement.first_period import period_after
from multicomp.measurement.trace_windows import cut_out

FEWEST_SHOTS = 3
# In degrees: how far geophones are usually turned, and what no number of shots averages away.
USUAL_TURN, LEAST_ERROR = 15.0, 0.7
# A heading that the whole survey misses by more than this was stated wrongly.
MISSTATED = 20.0
# In degrees, what passes for a turn where the shots do not surround a receiver: the bending of rays
# and the tilt of a geophone, if they lie on one side, and unequal gains, if along one oblique line.
BENDING, TILT, UNEQUAL_GAINS = 3.0, 2.5, 8.0


class Additions(NamedTuple):
    """What a shot adds to the sums of `FirstMotions` at some stations."""

    stations: Array
    heard: Array
    products: Array
    sizes: Array
    sides: Array


class Motion(NamedTuple):
    """(station, wiring): the log odds, and the turn left over and its error, in degrees.

    The geophones are `aligned` if most share a heading.
    """

    odds: Array
    turn: Array
    error: Array
    aligned: bool


def measure_motions(
    stations: Array, vectors: Array, breaks: Array, azimuth: Array
) -> Additions | None:
    """`breaks` are samples. A trace without a break, an azimuth or a channel is left out."""
    used = np.flatnonzero(
        np.isfinite(breaks + azimuth) & (vectors != vectors[..., :1]).any(2).all(1)
    )
    if not len(used):
        return None
    stations, azimuth, centred = (
        stations[used],
        azimuth[used],
        remove_mean(rows_of(vectors, used)),
    )
    starts = np.rint(breaks[used]).astype(np.int64)
    length = round(1.5 * np.median(period_after(centred, starts, ahead=1.5)))
    onsets = cut_out(centred, np.arange(len(used)), starts, max(length, 4)).astype(float)
    products = onsets @ np.swapaxes(onsets, 1, 2)
    energy = np.trace(products, axis1=1, axis2=2)
    products = ratio(products, energy[:, None, None]) * (1 - np.eye(3))
    turns = np.exp(1j * np.outer(np.radians(azimuth), [1, 2]))
    turned, sizes = products * turns[:, :1, None].conj(), np.linalg.norm(products, axis=2)
    return Additions(stations, energy > 0, turned, sizes, turns)


class FirstMotions:
    def __init__(self, stations: int, channels: Channels) -> None:
        self._channels, self._count = channels, np.zeros(stations)
        self._products = np.zeros((stations, 3, 3), complex)
        self._sizes, self._sides = np.zeros((stations, 3)), np.zeros((stations, 2), complex)

    def add(self, shot: Additions) -> None:
        sums = self._count, self._products, self._sizes, self._sides
        for own, values in zip(sums, shot[1:], strict=True):
            np.add.at(own, shot.stations, values)

    def _bias(self, heading: float) -> Array:
        count = np.maximum(self._count, 1)
        once, twice = self._sides.T / count
        incidence = (
            np.arcsin((2 * self._sizes[:, self._channels.vertical] / count).clip(0.05, 1)) / 2
        )
        oblique = (twice * np.exp(-2j * np.radians(heading))).imag
        return np.hypot(
            np.abs(once) * np.hypot(BENDING, TILT / np.tan(incidence)), UNEQUAL_GAINS * oblique
        )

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
        # From few azimuths a mirrored survey fits each receiver, but with headings that differ.
        scatter = 1.002 - np.abs((pointing**2).sum(0)) / np.count_nonzero(pointing[:, 0])
        mirrored = scatter[(table.signs == [1, 1, -1]).all(1).argmax()] < 0.5 * scatter[0]
        if mirrored or agreement.max() > 1.15 * agreement[0]:
            up = z if mirrored else table.order[agreement.argmax(), z]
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
        error = np.hypot(
            np.degrees(np.sqrt(spread)), np.hypot(self._bias(nominal), LEAST_ERROR)[:, None]
        )
        return Motion(odds, missed.clip(-80, 80) * (size > 0), error, agreed), remark


def _common_heading(pointing: Array, stated: float | None) -> tuple[float, bool, str]:
    """The heading to which geophones are turned, whether most have it, and a remark."""
    # As axes, since many may be reversed.
    mean = np.sqrt(ratio((pointing**2).sum(), (np.abs(pointing) ** 2).sum()))
    mean *= np.sign((pointing.sum() * mean.conj()).real) or 1
    if abs(mean) ** 2 < 0.45:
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
