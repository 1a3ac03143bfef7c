"""The loops of a balanced stack. A plain stack does without them, and so starts faster."""

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel

_RUN = 2048


@kernel
def summed_lengths(vectors: Array, low: int, high: int, out: Array) -> None:
    """For each trace, the length of components `low` up to `high`, summed over time."""
    squares = np.empty(_RUN)
    for trace in range(len(vectors)):
        total = 0.0
        for start in range(0, vectors.shape[2], _RUN):
            own = squares[: vectors.shape[2] - start]
            own[:] = 0
            for component in range(low, high):
                samples = vectors[trace, component, start:]
                for t in range(len(own)):
                    own[t] += np.float64(samples[t]) ** 2
            for t in range(len(own)):
                total += np.sqrt(own[t])
        out[trace] = total


@kernel
def add_scaled(vectors: Array, live: Array, gains: Array, plain: Array, balanced: Array) -> None:
    """Add traces to both sums, and their `live` samples to the last row of `plain`."""
    for trace in range(len(vectors)):
        for component in range(vectors.shape[1]):
            samples, gain = vectors[trace, component], gains[trace, component]
            as_given, scaled = plain[component], balanced[component]
            for t in range(len(samples)):
                as_given[t] += samples[t]
                scaled[t] += gain * samples[t]
        fold, counted = plain[-1], live[trace, 0]
        for t in range(len(fold)):
            fold[t] += counted[t]
