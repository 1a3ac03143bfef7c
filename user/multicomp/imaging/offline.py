"""Off-line energy placed in 3-D by its time and direction (Zheng 1995, chapter 5).

Directions run from y toward z. A wave from the side of positive y moves up and toward negative y,
so it arrives at more than 90 degrees.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.angles import axis_difference, range_centre
from multicomp.core.arrays import Array, as_vectors
from multicomp.core.errors import require, require_not_negative, require_positive
from multicomp.core.layer_rays import FlatLayers
from multicomp.core.threads import side_by_side
from multicomp.imaging.migration import Migration
from multicomp.imaging.planes import envelope_along, lay_along, rays_to, traces_at_once
from multicomp.polarization.window_attributes import polarization_attributes


class PositionRange(NamedTuple):
    """The limits of where an event lies, in the unit of the layers.

    Lateral distances are along y, across the line.
    """

    lateral_min: float
    lateral_max: float
    depth_min: float
    depth_max: float


def position_range(layers: FlatLayers, time: float, low: float, high: float) -> PositionRange:
    """Where an event lies across the line, if it arrives between two directions.

    The lateral distance is y, which is the negative of the thesis's S.

    Parameters
    ----------
    layers : FlatLayers
        The P velocities.
    time : float
        Two-way time of the event, in seconds.
    low, high : float
        The limits of its direction, in degrees from y toward z.

    Returns
    -------
    PositionRange
        The limits of lateral distance and depth, in the unit of the layers.

    References
    ----------
    Zheng (1995), eq. 5.1 to 5.8.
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


def _rms_velocity(tops: Array, velocity: Array, times: Array) -> Array:
    borders = np.concatenate([[0], np.cumsum(2 * np.diff(tops) / velocity)])
    spent = np.clip(np.maximum(times, 1e-9)[:, None] - borders[:-1], 0, np.diff(borders))
    return np.sqrt(spent @ velocity**2 / spent.sum(1))


class OfflineImager:
    """Turns stacked z,y traces into planes (lateral, depth) across the line.

    The method is that of Zheng (1995), chapter 5.

    Parameters
    ----------
    layers : FlatLayers
        The P velocities.
    times : array_like (time,)
        Times of the samples, in seconds.
    dx : float
        The spacing of the traces, in the unit of the layers.
    lateral, depth : array_like
        The two axes of a plane, in that unit.
    aperture : float
        Half-width of the migration. One under `dx` leaves the migration out.
    window : float
        Length in which direction is measured, in seconds.
    width : float
        Half-width of each direction scanned, in degrees.
    direction : pair of float, optional
        The limits of the scan, in degrees from y toward z.
    """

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
        require_positive(width=width, dx=dx)
        require_not_negative(aperture=aperture, depth=np.min(depth))
        tops, velocity = layers.checked()
        self._times, self._window, self._width = np.array(times, float), window, width
        require(len(self._times) > 1, "a trace of one sample cannot be imaged; give a section")
        self.reach = int(min(aperture / dx, 1e9))
        speeds = _rms_velocity(tops, velocity, self._times)
        self._migration = Migration(self._times, speeds, dx, self.reach)
        y, z = np.array(lateral, float), np.array(depth, float)
        self._shape, self._rays = (len(y), len(z)), rays_to(tops, velocity, y, z, self._times)
        self._centre, self._half_width = range_centre(*(direction or (0, 180)))

    def migrated(self, section: ArrayLike, keep: slice = slice(None)) -> Array:
        """Migration is linear and alike on z and y, so it keeps each event's direction.

        It comes before the scan, which then sees focused events and less noise.
        """
        vectors, _ = as_vectors(section, [2])
        if not self.reach:
            return vectors[keep]
        return self._migration.apply(vectors, keep)

    def plane(self, vector: Array) -> Array:
        """The envelope of a migrated trace's linear motion, laid along the ray it came by.

        Several traces (..., 2, time) give as many planes.
        """
        vectors, axes = as_vectors(vector, [2])
        return self._laid(*self._arrivals(vectors)).reshape(axes + self._shape)

    def _arrivals(self, vectors: Array) -> tuple[Array, Array]:
        """The first half of `plane`: the envelopes and directions (trace, time)."""
        dt, wanted = self._times[1] - self._times[0], ("rectilinearity", "direction")
        found = polarization_attributes(vectors, dt, wanted, components="zy", window=self._window)
        linear, angle = found[:, 0], found[:, 1]
        envelope = envelope_along(vectors, angle, linear)
        if self._half_width < 90:
            envelope *= np.abs(axis_difference(angle, self._centre)) <= self._half_width
        return envelope, angle

    def _laid(self, envelope: Array, angle: Array, room: Array | None = None) -> Array:
        """The second half: the planes (trace, lateral, depth) of those, in any `room` given."""
        shape = len(angle), len(self._rays.before)
        out = np.empty(shape, np.float32) if room is None else room.reshape(shape)
        lay_along(self._rays, envelope, angle, self._width, out)
        return out.reshape(-1, *self._shape)

    def image(self, section: ArrayLike) -> Array:
        """The whole image (trace, lateral, depth) of a section (trace, 2, time)."""
        return self.plane(self.migrated(section))


def image_in_parts(
    imager: OfflineImager,
    sections: Iterable[tuple[Array, slice]],
    room: Callable[[int], Array],
    one_by_one: bool,
) -> Iterator[tuple[Array, Array]]:
    """The envelopes and the planes of a few traces at a time, since planes are large.

    Each section comes with the traces to keep, and `room` gives an array for so many samples.
    """
    size, batch = len(imager._rays.before), traces_at_once(imager._rays, len(imager._times))

    def migration(section: tuple[Array, slice]) -> Callable[[], tuple[Array, Array]]:
        return lambda: imager._arrivals(imager.migrated(*section))

    def laying(part: tuple[Array, Array]) -> Callable[[], Array]:
        return partial(imager._laid, *part, room(len(part[0]) * size))

    parts = (
        (envelope[k : k + batch], angle[k : k + batch])
        for _, (envelope, angle) in side_by_side(migration, sections, one_by_one)
        for k in range(0, len(angle), batch)
    )
    return ((envelope, planes) for (envelope, _), planes in side_by_side(laying, parts))
