"""Rotation of horizontal components."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.angles import rotation
from multicomp.core.arrays import Array, as_vectors, per_trace, with_axes
from multicomp.core.errors import require


def rotate(data: ArrayLike, angle: ArrayLike, *, sources: bool = False) -> Array:
    """Give the components along `angle` degrees from x toward y, and 90 degrees further on.

    The data are x,y or z,x,y, or xx,xy,yx,yy, or nine components with z,x,y for each of the
    sources z,x,y. `sources` turns the sources together with the receivers.

    Parameters
    ----------
    data : array_like (..., component, time)
        Two, three, four or nine components.
    angle : array_like (...)
        One angle, or one for each trace, in degrees.
    sources : bool
        Whether the sources of 4C or 9C data turn too.

    Returns
    -------
    ndarray (..., component, time)
        The turned traces. z is unchanged.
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
