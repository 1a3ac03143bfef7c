"""Off-line energy placed in 3-D by its time and direction (Zheng 1995, chapter 5).

Directions run from y toward z. A wave from the side of positive y moves up and toward negative y,
so it arrives at more than 90 degrees.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.angles import axis_difference, range_centre
from multicomp.core.arrays import Array, as_vectors
from multicomp.core.errors import require, require_not_negative, require_positive
from multicomp.core.kernel import kernel
from multicomp.core.rays import FlatLayers, ray_to
from multicomp.core.spectra import analytic_signal
from multicomp.imaging.migration import migrate
from multicomp.polarization.attributes import polarization_attributes


class PositionRange(NamedTuple):
    lateral_min: float
    lateral_max: float
    depth_min: float
    depth_max: float


def position_range(layers: FlatLayers, time: float, low: float, high: float) -> PositionRange:
    """Where an event at a two-way time lies, if it arrives between two directions (eq. 5.1-5.8).

    The lateral distance is y, which is the negative of the thesis's S.
    """
    require_positive(time=time)
    tops, velocity = layers.checked()
    require(
        0 < low <= high < 180,
        f"direction={low:g},{high:g} is not from below; give 0 < lo <= hi < 180",
    )
    directions = np.append(np.linspace(low, high, 181), np.clip(90, low, high))
    slowness = -np.cos(np.radians(directions)) / velocity[0]
    lateral, depth, left = (
        np.zeros(len(slowness)),
        np.zeros(len(slowness)),
        np.full(len(slowness), time / 2),
    )
    for thickness, speed in zip(np.diff(tops), velocity, strict=True):
        sine = np.where(left > 0, slowness * speed, 0)
        require(
            np.abs(sine).max() < 1,
            f"a ray at {directions[np.abs(sine).argmax()]:g} degrees cannot enter the layer of "
            f"velocity {speed:g}; give directions nearer to 90",
        )
        cosine = np.sqrt(1 - sine**2)
        spent = np.minimum(left, thickness / (speed * cosine))
        lateral, depth, left = (
            lateral + spent * speed * sine,
            depth + spent * speed * cosine,
            left - spent,
        )
    return PositionRange(*map(float, (lateral.min(), lateral.max(), depth.min(), depth.max())))


@kernel
def _ray_table(tops: Array, velocity: Array, lateral: Array, depth: Array, out: Array) -> None:
    for i in range(len(lateral)):
        for k in range(len(depth)):
            time, sine = ray_to(tops, velocity, abs(lateral[i]), depth[k])
            out[0, i, k] = 2 * time
            out[1, i, k] = 90 + math.copysign(math.degrees(math.asin(sine)), lateral[i])


@kernel
def _lay_along_rays(
    table: Array, start: float, dt: float, envelope: Array, angle: Array, width: float, out: Array
) -> None:
    """A point gets the envelope at its ray's time, if the motion then has that ray's direction."""
    end = len(envelope) - 1
    for i, k in np.ndindex(out.shape):
        place = (table[0, i, k] - start) / dt
        if 0 <= place <= end:
            apart = abs(angle[int(place + 0.5)] - table[1, i, k])
            apart = min(apart, 180 - apart)
            if apart < width:
                before = min(int(place), end - 1)
                value = envelope[before] + (place - before) * (
                    envelope[before + 1] - envelope[before]
                )
                out[i, k] = value * (0.5 + 0.5 * math.cos(math.pi * apart / width))


def _rms_velocity(tops: Array, velocity: Array, times: Array) -> Array:
    borders = np.concatenate([[0], np.cumsum(2 * np.diff(tops) / velocity)])
    spent = np.clip(np.maximum(times, 1e-9)[:, None] - borders[:-1], 0, np.diff(borders))
    return np.sqrt(spent @ velocity**2 / spent.sum(1))


class OfflineImager:
    """Turns stacked z,y traces, `dx` apart, into planes (lateral, depth) across the line."""

    def __init__(
        self,
        layers: FlatLayers,
        times: ArrayLike,
        dx: float,
        lateral: ArrayLike,
        depth: ArrayLike,
        *,
        aperture: float = 500.0,
        window: float = 0.03,
        width: float = 5.0,
        direction: tuple[float, float] | None = None,
    ) -> None:
        """`width` is the half-width in degrees of each direction scanned, and `direction` limits
        the scan. An `aperture` under the trace spacing leaves out the migration."""
        require_positive(width=width, dx=dx)
        require_not_negative(aperture=aperture, depth=np.min(depth))
        tops, velocity = layers.checked()
        self._times, self._dx, self._window, self._width = np.array(times, float), dx, window, width
        require(len(self._times) > 1, "a trace of one sample cannot be imaged; give a section")
        self.reach = int(min(aperture / dx, 1e9))
        self._velocity = _rms_velocity(tops, velocity, self._times)
        y, z = np.array(lateral, float), np.array(depth, float)
        self._table = np.empty((2, len(y), len(z)))
        _ray_table(tops, velocity, y, z, self._table)
        self._centre, self._half_width = range_centre(*(direction or (0, 180)))

    def migrated(self, section: ArrayLike, keep: slice = slice(None)) -> Array:
        """Migration is linear and alike on z and y, so it keeps each event's direction.

        It comes before the scan, which then sees focused events and less noise.
        """
        vectors, _ = as_vectors(section, [2])
        if not self.reach:
            return vectors[keep]
        return migrate(vectors, self._times, self._velocity, self._dx, self.reach, keep)

    def plane(self, vector: Array) -> Array:
        """The envelope of one migrated trace's linear motion, laid along the ray it came by."""
        dt = self._times[1] - self._times[0]
        linear, angle = polarization_attributes(
            vector, dt, ["rectilinearity", "direction"], components="zy", window=self._window
        )
        z, y = analytic_signal(vector)
        envelope = linear * np.abs(z * np.sin(np.radians(angle)) + y * np.cos(np.radians(angle)))
        envelope *= np.abs(axis_difference(angle, self._centre)) <= self._half_width
        out = np.zeros(self._table.shape[1:], np.float32)
        _lay_along_rays(self._table, self._times[0], dt, envelope, angle, self._width, out)
        return out

    def image(self, section: ArrayLike) -> Array:
        """The whole image (trace, lateral, depth) of a section (trace, 2, time)."""
        return np.array([self.plane(vector) for vector in self.migrated(section)])
