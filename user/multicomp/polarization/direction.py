"""Windows on the direction of the principal axis (Zheng 1995, eq. 4.1)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from multicomp.core.angles import range_centre
from multicomp.core.arrays import Array
from multicomp.core.errors import require, require_not_negative


@dataclass(frozen=True)
class DirectionWindow:
    """The axes within `half_width` degrees of `centre`, seen in the components marked `seen`.

    Outside it the weight falls to 0 along a cosine, over `taper` degrees.
    """

    centre: tuple[float, ...]
    seen: tuple[bool, ...]
    half_width: float
    taper: float = 0.0
    reject: bool = False

    @classmethod
    def in_plane(
        cls,
        low: float,
        high: float,
        plane: tuple[int, int] = (0, 1),
        *,
        taper: float = 0.0,
        reject: bool = False,
    ) -> DirectionWindow:
        """Angles low to high, which run from component plane[0] toward plane[1]."""
        require(
            len(set(plane)) == 2 and set(plane) <= {0, 1, 2},
            f"plane={plane} is no plane; give two different components",
        )
        middle, half_width = range_centre(low, high)
        centre = [0.0] * 3
        centre[plane[0]], centre[plane[1]] = (
            math.cos(math.radians(middle)),
            math.sin(math.radians(middle)),
        )
        return cls(tuple(centre), tuple(k in plane for k in range(3)), half_width, taper, reject)

    @classmethod
    def cone(
        cls,
        azimuth: float,
        incidence: float,
        half_width: float,
        zxy: tuple[int, ...] = (0, 1, 2),
        *,
        taper: float = 0.0,
        reject: bool = False,
    ) -> DirectionWindow:
        """A cone about an axis `incidence` from the vertical, whose top leans to `azimuth`."""
        require(0 <= half_width <= 90, f"a cone of {half_width:g} degrees is none; give 0 to 90")
        turn, tilt = math.radians(azimuth), math.radians(incidence)
        centre = np.empty(3)
        centre[list(zxy)] = (
            math.cos(tilt),
            math.sin(tilt) * math.cos(turn),
            math.sin(tilt) * math.sin(turn),
        )
        return cls(tuple(centre), (True,) * 3, half_width, taper, reject)

    def packed(self, components: int) -> Array:
        """Rows for the kernel: the centre, what is seen, and the limits in radians."""
        require_not_negative(taper=self.taper)
        require(
            not any(self.seen[components:]), "this direction window needs 3 components; give z,x,y"
        )
        limits = math.radians(self.half_width), math.radians(self.taper), self.reject
        return np.array([self.centre, self.seen, limits], float)
