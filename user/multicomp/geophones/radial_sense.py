"""The sense of the radial direction, kept from level to level where the vertical cannot tell it."""

import numpy as np

from multicomp.core.angles import fold_direction, rotation
from multicomp.core.arrays import Array
from multicomp.measurement.flags import Flag

# Beyond this incidence, in degrees, the vertical motion says little.
GRAZING = 70
# A radial first break that correlates under this with those before it is reversed.
REVERSED = -0.5
# The share of the pilot that each level hands on.
MEMORY = 0.7


class SenseFollower:
    """Takes the traces in order, in any number of parts. Each gather starts afresh."""

    def __init__(self, gather: int, length: int) -> None:
        """`length` samples after each first break are compared."""
        self._gather, self._seen, self._pilot = gather, 0, np.zeros(length)

    def follow(
        self, horizontals: Array, starts: Array, angle: Array, incidence: Array, flags: Array
    ) -> Array:
        """The angles, turned by 180 degrees where they are in doubt and break the waveform."""
        angle = angle.copy()
        places = starts.clip(0)[:, None] + np.arange(len(self._pilot))
        near = np.take_along_axis(horizontals, places.clip(0, horizontals.shape[2] - 1)[:, None], 2)
        waves = (rotation(angle) @ near)[:, 0] * (places < horizontals.shape[2])
        for k, (wave, size) in enumerate(zip(waves, np.linalg.norm(waves, axis=1), strict=True)):
            if self._seen % self._gather == 0:
                self._pilot[:] = 0
            self._seen += 1
            if int(flags[k]) & Flag.DEAD.value or not size:
                continue
            wave = wave / size
            doubted = int(flags[k]) & Flag.RIVAL.value and incidence[k] > GRAZING
            if doubted and wave @ self._pilot < REVERSED * np.linalg.norm(self._pilot):
                angle[k], wave = fold_direction(angle[k] + 180), -wave
            self._pilot = MEMORY * self._pilot + wave
        return angle
