"""Band-limited interpolation: a windowed sinc, and the fractional shift built on it."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, spread
from multicomp.core.correlation import add_correlation
from multicomp.core.kernel import inner, kernel
from multicomp.core.scratch import scratch
from multicomp.core.threads import in_threads

SHIFT_TAPS = 24


@kernel
def sinc_weights(fraction: float, weights: Array) -> None:
    """Weights on samples 1 - taps/2 ... taps/2 that give the value at 0 <= fraction <= 1."""
    half = len(weights) // 2
    # This steepness keeps the error flattest up to about 60% of Nyquist with 8 taps, 80% with 24.
    steepness = 4.4 + 0.26 * half
    total, sine = 0.0, math.sin(math.pi * fraction) / math.pi
    for tap in range(2 * half):
        x = tap + 1 - half - fraction
        window = math.exp(steepness * (math.sqrt(max(0.0, 1 - (x / half) ** 2)) - 1))
        if abs(x - round(x)) < 1e-9:
            weights[tap] = 1.0 if abs(x) < 0.5 else 0.0
        else:
            weights[tap] = window * (sine if (tap - half) % 2 == 0 else -sine) / x
        total += weights[tap]
    for tap in range(2 * half):
        weights[tap] /= total


@inner
def add_delayed(samples: Array, delay: float, out: Array) -> None:
    """Add one trace, later by `delay` samples, to `out`."""
    count, weights = len(samples) + len(out), scratch(SHIFT_TAPS, np.float64)
    position = min(max(-delay, -count - 99.0), count + 99.0)
    whole, work = math.floor(position), scratch(len(out) + 2 * SHIFT_TAPS, np.float32)
    work[:] = 0
    sinc_weights(position - whole, weights)
    taps, padded, step = work[:SHIFT_TAPS], work[SHIFT_TAPS:], whole + 1 - SHIFT_TAPS // 2
    for tap in range(SHIFT_TAPS):
        taps[tap] = weights[tap]
    source, target = samples[max(step, 0) :], padded[max(-step, 0) :]
    for t in range(min(len(source), len(target))):
        target[t] = source[t]
    add_correlation(taps, padded, out)


@kernel
def _shift_rows(first: int, last: int, rows: Array, samples: Array, out: Array) -> None:
    for row in range(first, last):
        add_delayed(rows[row], samples[row], out[row])


def shifted_part(rows: Array, samples: Array, count: int) -> Array:
    """The first `count` samples of rows (..., time) that are delayed by so many `samples`."""
    array = np.require(rows, np.float32, ["C", "W"]).reshape(-1, rows.shape[-1])
    out = np.zeros((len(array), count), np.float32)
    delays = spread("the shift", samples, rows.shape[:-1]).flatten()
    in_threads(_shift_rows, len(array), array, delays, out)
    return out.reshape(*rows.shape[:-1], count)


def shift(traces: ArrayLike, delay: ArrayLike, dt: float) -> Array:
    """Delay traces to a fraction of a sample, with a windowed sinc. Zeros come in at the ends.

    Parameters
    ----------
    traces : array_like (..., time)
        Any traces.
    delay : array_like (...)
        The delay of each, in seconds. A negative one advances it.
    dt : float
        Sample interval, in seconds.

    Returns
    -------
    ndarray (..., time)
        The delayed traces.
    """
    rows = np.asarray(traces)
    return shifted_part(rows, spread("the shift", delay, rows.shape[:-1]) / dt, rows.shape[-1])


@inner
def _is_muted(samples: Array, empty: np.float32) -> bool:
    """Whether the `empty` samples are a mute. Those among spikes are not, and need their ripple."""
    live = edges = np.int32(0)
    for t in range(1, len(samples)):
        here, before = samples[t] != empty, samples[t - 1] != empty
        live, edges = np.int32(live + here), np.int32(edges + (here != before))
    return bool(edges > 0 and 2 * live >= SHIFT_TAPS * edges)


@kernel
def keep_mute(samples: Array, empty: np.float32, delay: float, delayed: Array) -> None:
    """Make `empty` what `add_delayed` took from between two such samples, or beyond one at an end.

    The sinc's ripple would else fill the edge of a mute, and count toward the fold of a stack.
    """
    last = len(samples) - 1
    late = min(max(delay, -1.0 - last), 1.0 + last + len(delayed))
    # A delay that is whole but for rounding takes each sample from just one.
    least, most = math.floor(late + 1e-4), math.ceil(late - 1e-4)
    for t in range(len(delayed) * _is_muted(samples, empty)):
        one, other = min(max(t - least, 0), last), min(max(t - most, 0), last)
        if samples[one] == empty and samples[other] == empty:
            delayed[t] = empty


def shift_vectors(vectors: Array, delay: Array, dt: float) -> Array:
    """`shift` for vectors (trace, component, time), whose mutes move with them."""
    out = shift(vectors, delay[:, None], dt)
    for k in np.flatnonzero(~vectors[:, 0].all(1)):
        live = np.pad(vectors[k].any(0), 1).astype(np.float32)
        for component in out[k]:
            keep_mute(live, np.float32(0), delay[k] / dt - 1, component)
    return out
