"""The sense of the radial direction, kept from level to level where the vertical cannot tell it."""

import numpy as np

from multicomp.core.angles import fold_direction, rotation
from multicomp.core.arrays import Array, ratio
from multicomp.core.kernel import kernel
from multicomp.core.sums import dot
from multicomp.measurement.flags import Flag

# Beyond this incidence, in degrees, the vertical motion says little.
GRAZING = 70
# A radial first break that correlates under this with those before it is reversed.
REVERSED = -0.5
# The share of the pilot that each level hands on.
MEMORY = 0.7


@kernel
def _against_pilot(waves: Array, fresh: Array, doubted: Array, pilot: Array, out: Array) -> None:
    """Mark the `doubted` waves that are reversed. Each has length 1, or is 0 and is skipped."""
    for k in range(len(waves)):
        if fresh[k]:
            pilot[:] = 0
        wave = waves[k]
        out[k] = doubted[k] and dot(wave, pilot) < REVERSED * np.sqrt(dot(pilot, pilot))
        for t in range(len(pilot) if dot(wave, wave) else 0):
            pilot[t] = MEMORY * pilot[t] + (-wave[t] if out[k] else wave[t])


class SenseFollower:
    """Takes the traces in order, in any number of parts. Each gather starts afresh."""

    def __init__(self, gather: int, length: int) -> None:
        """`length` samples after each first break are compared."""
        self._gather, self._seen, self._pilot = gather, 0, np.zeros(length)

    def follow(
        self, horizontals: Array, starts: Array, angle: Array, incidence: Array, flags: Array
    ) -> Array:
        """The angles, turned by 180 degrees where they are in doubt and break the waveform."""
        places = starts.clip(0)[:, None] + np.arange(len(self._pilot))
        near = np.take_along_axis(horizontals, places.clip(0, horizontals.shape[2] - 1)[:, None], 2)
        waves = (rotation(angle) @ near)[:, 0] * (places < horizontals.shape[2])
        bits, turned = flags.astype(int), np.empty(len(waves), bool)
        sizes = np.linalg.norm(waves, axis=1) * (bits & Flag.DEAD.value == 0)
        fresh = (self._seen + np.arange(len(waves))) % self._gather == 0
        doubted = (bits & Flag.RIVAL.value > 0) & (incidence > GRAZING)
        _against_pilot(ratio(waves, sizes[:, None]), fresh, doubted, self._pilot, turned)
        self._seen += len(waves)
        return np.where(turned, fold_direction(angle + 180), angle)
