"""Dense reflectivity: many weak reflectors that treat both shear waves alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import require, require_not_negative, require_positive
from multicomp.core.kernel import kernel
from multicomp.core.threads import in_threads
from multicomp.synthetics.noise import trace_generator
from multicomp.synthetics.wavelets import Recorder

MOST_BEDS = 20_000


@dataclass(frozen=True)
class ThinBeds:
    """A reflector at a random depth in every `spacing` of depth, the same under all traces.

    The coefficients have Laplace's distribution, as in well logs, with this `rms`. The beds take
    nothing from the waves that pass them.
    """

    rms: float = 0.03
    spacing: float = 10.0
    seed: int = 0

    def down_to(self, depth: float) -> tuple[Array, Array]:
        """Their depths and coefficients. A greater depth only adds to the list."""
        require_not_negative(dense=self.rms)
        require_positive(spacing=self.spacing)
        count = int(depth / self.spacing) + 1
        require(count <= MOST_BEDS, f"spacing={self.spacing:g} makes {count} beds; raise it")
        places, sizes = (trace_generator(self.seed, 0, purpose) for purpose in (2, 3))
        depths = self.spacing * (np.arange(1, count + 1) - places.random(count))
        return depths, sizes.laplace(0, self.rms / 2**0.5, count)


@kernel
def _add_spikes(first: int, last: int, steps: Array, sizes: Array, out: Array) -> None:
    work = np.empty((4, sizes.shape[1]))
    # Real and imaginary parts vectorise only if they are kept apart.
    real, imaginary, cos, sin = work[0], work[1], work[2], work[3]
    for row in range(first, last):
        for bed in range(len(real)):
            real[bed], imaginary[bed] = sizes[row, bed], 0
            cos[bed], sin[bed] = steps[row, bed].real, steps[row, bed].imag
        for k in range(out.shape[1]):
            across = up = 0.0
            for bed in range(len(real)):
                a, b = real[bed], imaginary[bed]
                across, up = across + a, up + b
                real[bed], imaginary[bed] = a * cos[bed] - b * sin[bed], a * sin[bed] + b * cos[bed]
            out[row, k] = complex(across, up)


def summed_spikes(recorder: Recorder, times: Array, coefficients: Array) -> Array:
    """As `recorder.delayed(times)` summed over its last axis, without a spectrum for each."""
    steps = recorder.steps(times).reshape(-1, times.shape[-1])
    sizes = (coefficients * (times.real < recorder.latest)).reshape(steps.shape)
    out = np.empty((len(steps), len(recorder.omega)), complex)
    in_threads(_add_spikes, len(out), steps, sizes, out)
    return out.reshape(*times.shape[:-1], -1)
