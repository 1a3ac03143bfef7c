"""Rotation of horizontal components: by an angle, by geometry, or from first breaks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.angles import fold_direction, major_axis, rotation
from multicomp.core.arrays import Array, as_vectors, per_trace, ratio, with_axes
from multicomp.core.errors import require, require_positive


def rotate(data: ArrayLike, angle: ArrayLike, *, sources: bool = False) -> Array:
    """Give the components along `angle` degrees from x toward y, and 90 degrees further on.

    The data are x,y or z,x,y, or xx,xy,yx,yy, or nine components with z,x,y for each of the
    sources z,x,y. `sources` turns the sources together with the receivers.
    """
    vectors, axes = as_vectors(data, [2, 3, 4, 9])
    count, components, samples = vectors.shape
    require(
        components > 3 or not sources,
        f"{components} components have no sources to turn; give 4C data",
    )
    size = 2 if components in (2, 4) else 3
    turn = np.tile(np.eye(size, dtype=np.float32), (count, 1, 1))
    turn[:, -2:, -2:] = rotation(per_trace("angle", angle, axes))
    turned = turn[:, None] @ vectors.reshape(count, -1, size, samples)
    if sources:
        turned = turn @ turned.reshape(count, size, -1)
    return with_axes(turned.reshape(vectors.shape), axes)


class Orientation(NamedTuple):
    """Of the P wave: the `angle` from x toward y at which it travels away from the source, its
    `incidence` from the vertical, and the linearity of its horizontal motion as `quality`."""

    angle: Array
    incidence: Array
    quality: Array


def first_break_orientation(
    data: ArrayLike,
    dt: float,
    picks: ArrayLike,
    *,
    t0: float = 0.0,
    window: float = 0.03,
    upgoing: bool = False,
) -> Orientation:
    """Find the radial direction of z,x,y geophones in `window` seconds after the first breaks.

    The vertical component settles the 180 degrees that the horizontals leave open: a P wave on
    its way down moves down as it moves away, whatever its polarity.
    """
    require_positive(dt=dt, window=window)
    vectors, axes = as_vectors(data, [3])
    starts, times = per_trace("picks", picks, axes)[:, None], t0 + dt * np.arange(vectors.shape[2])
    outside = (starts < t0 - dt) | (starts > times[-1] - dt)
    require(
        not outside.any(),
        f"the pick {starts[outside.argmax(), 0]:g} s is outside the trace; "
        f"give seconds within {t0:g} to {times[-1]:g}",
    )
    require(window >= 2 * dt, f"window={window:g} holds under 3 samples; lengthen it")
    inside = (times >= starts - dt / 2) & (times <= starts + window + dt / 2)
    motion = vectors * inside[:, None].astype(float)
    m = motion @ np.swapaxes(motion, 1, 2)
    axis, linearity = major_axis(m[:, 1, 1], m[:, 1, 2], m[:, 2, 2])
    along = rotation(axis)[:, 0]
    with_up = (m[:, 0, 1:] * along).sum(-1)
    radial = np.einsum("ni,nij,nj->n", along, m[:, 1:, 1:], along)
    angle = fold_direction(axis + 180 * ((with_up < 0) if upgoing else (with_up > 0)))
    incidence, _ = major_axis(m[:, 0, 0], np.abs(with_up), radial)
    quality = linearity * (ratio(radial, m[:, 0, 0] + radial) > 1e-10)
    return Orientation(*(with_axes(values, axes) for values in (angle, incidence, quality)))
