"""What stripping leaves of the layers above, and so adds to the errors of a layer below."""

import numpy as np

from multicomp.core.arrays import Array
from multicomp.measurement import verdict
from multicomp.measurement.flags import Flag


def _leverage(lag: Array, period: Array) -> Array:
    """The delay that a turn of the fast axis by one radian is like, at most."""
    return 2 * np.minimum(lag, period / 4)


class Overburden:
    """Give it the measurements of each layer in turn, from the top down."""

    def __init__(self) -> None:
        self._left: Array | float = 0.0
        self._unknown: Array | bool = False

    def measure_below(self, found: dict[str, Array], min_quality: float = 0) -> dict[str, Array]:
        """The measurements, with errors and flags that take in the layers above.

        A layer under `min_quality` is left in the data.
        """
        lag, period = found["lag"], np.maximum(found["period"], 1)
        turned = np.degrees(verdict.over(self._left, _leverage(lag, period)))
        angle_error = np.minimum(np.hypot(found["fast_error"], turned), 90)
        lag_error = np.hypot(found["lag_error"], self._left)
        alive, split = found["flags"] != Flag.DEAD.value, found["null"] == 0
        # What is left of the layers above can pass for a slight splitting of this one.
        slight = split & (lag < self._left) & (lag_error < verdict.WIDEST_DELAY / 2 * period)
        slight &= found["flags"] & ~(Flag.WIDE | Flag.RIVAL).value == 0
        own = found | {
            "null": np.where(slight, 1.0, found["null"]),
            "quality": found["quality"] * ~slight,
            "flags": found["flags"] * ~slight,
        }
        split &= ~slight
        doubts = {
            Flag.WIDE: verdict.width_doubt(angle_error, lag_error, period) * split,
            Flag.OVERBURDEN: 2.0 * self._unknown * alive,
        }
        below = own | verdict.doubt_further(own, doubts)
        below |= {"fast_error": angle_error * alive, "lag_error": lag_error * alive}

        across = np.radians(found["fast_error"]) * _leverage(lag, period) * split
        # Stripping this layer as measured also takes up much of what was left before.
        self._left = np.maximum(self._left, np.sqrt((found["lag_error"] ** 2 + across**2) / 2))
        doubtful = (below["flags"] & ~Flag.WIDE.value > 0) | (
            split & (below["quality"] < min_quality)
        )
        self._unknown = self._unknown | (doubtful & alive)
        return below
