"""Polarization filters in a sliding window (Zheng 1995, chapters 2 and 4)."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core import covariance as cov
from multicomp.core.arrays import Array, as_vectors, gather_size, with_axes
from multicomp.core.errors import require_choice, require_not_negative
from multicomp.core.kernel import kernel
from multicomp.core.pieces import in_pieces
from multicomp.core.threads import in_threads
from multicomp.core.windows import half_window
from multicomp.polarization.direction import DirectionWindow

METHODS = ("project", "flinn", "mk")
PROJECT, FLINN, MK = range(3)


@kernel
def _raise_to(values: Array, exponent: float) -> None:
    if exponent != 1:
        for t in range(len(values)):
            values[t] = values[t] ** exponent


@kernel
def _weigh_by_direction(axis: Array, window: Array, gain: Array) -> None:
    half_width, taper, reject = window[2]
    for t in range(len(gain)):
        along = seen = 0.0
        for c in range(len(axis)):
            along += window[0, c] * axis[c, t]
            seen += window[1, c] * axis[c, t] ** 2
        # An axis at right angles to the plane has no direction in it.
        inside = 0.0
        if seen > 1e-12:
            beyond = math.acos(min(abs(along) / math.sqrt(seen), 1.0)) - half_width
            if beyond <= 1e-6:
                inside = 1.0
            elif beyond < taper:
                inside = 0.5 + 0.5 * math.cos(math.pi * beyond / taper)
        gain[t] *= 1 - inside if reject else inside


@kernel
def _project(vector: Array, axis: Array, along: Array) -> None:
    along[:] = 0
    for c in range(len(vector)):
        for t in range(len(along)):
            along[t] += vector[c, t] * axis[c, t]


@kernel
def _filter(
    first: int,
    last: int,
    vectors: Array,
    method: int,
    sizes: tuple[int, int, int, int],
    exponents: tuple[float, float],
    tables: Array,
    direction: Array,
    out: Array,
) -> None:
    gather, reach, half, smooth = sizes
    components, count = vectors.shape[1:]
    work = cov.covariance_work(vectors)
    values, axis = np.empty((components, count)), np.empty((components, count))
    # Row 0 is the gain that all components share; the next rows are each one's own weight.
    factors, along = np.zeros((6, count)), np.empty(count)
    gain = factors[0]
    for trace in range(first, last):
        vector = vectors[trace]
        covariance = cov.sliding_covariance(vectors, trace, gather, reach, half, tables, work)
        cov.principal_axes(covariance, values, axis)
        for t in range(count):
            gain[t] = max(values[0, t] - values[1, t], 0.0) / (values[0, t] + 1e-300)
        _raise_to(gain, exponents[0])
        if len(direction):
            _weigh_by_direction(axis, direction, gain)
        if method == MK:
            for c in range(components):
                for t in range(count):
                    factors[1 + c, t] = abs(axis[c, t])
                _raise_to(factors[1 + c], exponents[1])
        else:
            _project(vector, axis, along)
        if method == FLINN:
            for t in range(count):
                square = 1e-300
                for c in range(components):
                    square += np.float64(vector[c, t]) ** 2
                factors[1, t] = abs(along[t]) / math.sqrt(square)
            _raise_to(factors[1], exponents[1])
        if smooth:
            cov.sliding_mean(factors, smooth, work[0])
        for c in range(components):
            result, samples, own = out[trace, c], vector[c], factors[1 + c * (method == MK)]
            if method == PROJECT:
                for t in range(count):
                    result[t] = gain[t] * along[t] * axis[c, t]
            else:
                for t in range(count):
                    result[t] = gain[t] * own[t] * samples[t]


def polarization_filter(
    data: ArrayLike,
    dt: float,
    *,
    window: float = 0.05,
    method: str = "project",
    direction: DirectionWindow | None = None,
    shape: str = "boxcar",
    smooth: float | None = None,
    traces: int = 1,
    rectilinearity_power: float = 1.0,
    direction_power: float = 1.0,
) -> Array:
    """Keep the rectilinear motion of 2C or 3C data.

    With G = 1 - l2/l1 and the principal axis e of the covariance, a sample V becomes G (V.e) e for
    "project", G abs(cos(V, e)) V for "flinn", and G abs(e_i) V_i for "mk".

    Parameters
    ----------
    data : array_like (..., component, time)
        Two or three components.
    dt : float
        Sample interval, in seconds.
    window : float
        Length of the sliding window, in seconds. One or two periods are best.
    method : {"project", "flinn", "mk"}
        The projection, or the filter of Flinn or of Montalbetti and Kanasewich.
    direction : DirectionWindow, optional
        The axes to pass or reject.
    shape : {"boxcar", "hann", "hamming"}
        The weights of the samples in the window.
    smooth : float, optional
        Length over which the weights are smoothed, in seconds. By default half the window for "mk",
        and else none.
    traces : int
        Odd number of neighbours along the last trace axis that are used together.
    rectilinearity_power : float
        The exponent on G.
    direction_power : float
        The exponent on the direction weights of "flinn" and "mk".

    Returns
    -------
    ndarray (..., component, time)
        The filtered traces.

    References
    ----------
    Zheng (1995), eq. 2.9 to 2.11 and 2.15, and chapter 4.
    """
    require_choice("method", method, METHODS)
    require_not_negative(rectpow=rectilinearity_power, dirpow=direction_power, smooth=smooth or 0)
    vectors, axes = as_vectors(data, [2, 3])
    count = vectors.shape[2]
    half = half_window("window", window, dt, count)
    smoothing = half // 2 if smooth is None and method == "mk" else 0
    if smooth:
        smoothing = half_window("smooth", smooth, dt, count)

    def filtered(piece: Array) -> Array:
        out = np.empty_like(piece)
        in_threads(
            _filter,
            len(piece),
            piece,
            METHODS.index(method),
            (gather_size(axes, traces), traces // 2, half, smoothing),
            (float(rectilinearity_power), float(direction_power)),
            cov.window_tables(shape, half, piece.shape[2]),
            direction.packed(piece.shape[1]) if direction else np.empty((0, 3)),
            out,
        )
        return out

    return with_axes(in_pieces(filtered, vectors, half + smoothing + 1), axes)
