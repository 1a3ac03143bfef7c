"""Where sources and receivers are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from multicomp.core.angles import fold
from multicomp.core.arrays import Array


class Geometry(NamedTuple):
    """The two ends of each trace.

    Parameters
    ----------
    source, receiver : ndarray (trace, 2)
        Easting and northing, in any unit of length.
    """

    source: Array
    receiver: Array

    @property
    def offset(self) -> Array:
        return np.linalg.norm(self.receiver - self.source, axis=-1)

    @property
    def azimuth(self) -> Array:
        """From source to receiver, clockwise from north, in [0, 360); 0 at zero offset."""
        east, north = np.moveaxis(self.receiver - self.source, -1, 0)
        return fold(np.degrees(np.arctan2(east, north)), 360.0)

    def point(self, fraction: Array | float) -> Array:
        """The places that lie this far along from source to receiver."""
        return self.source + np.asarray(fraction)[..., None] * (self.receiver - self.source)
