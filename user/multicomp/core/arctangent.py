"""An arctangent for kernels. The C library's takes one number at a time."""

import math

from multicomp.core.kernel import kernel


@kernel
def arctangent(rise: float, run: float) -> float:
    """Of two lengths, in degrees and to 1e-6 of one, in a form that vectorises."""
    # Two halvings bring the angle under 22.5 degrees, where its series converges fast.
    run += math.sqrt(run * run + rise * rise)
    s = rise / (run + math.sqrt(run * run + rise * rise) + 1e-300)
    square, series = s * s, 0.0
    for k in range(9, -1, -1):
        series = 1 / (2 * k + 1) - square * series
    return s * series * (720 / math.pi)
