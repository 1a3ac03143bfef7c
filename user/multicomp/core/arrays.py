"""Checks and reshaping at the boundary of every method."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from multicomp.core.errors import InputError, require

Array = NDArray[Any]
Shape = tuple[int, ...]


def as_vectors(data: ArrayLike, components: Collection[int] = ()) -> tuple[Array, Shape]:
    """Return data as (trace, component, time) in single precision, and its trace axes."""
    array = np.asarray(data)
    require(
        array.ndim >= 2 and array.size > 0,
        f"data of shape {array.shape} hold no vectors; give (..., component, time)",
    )
    require(not np.iscomplexobj(array), "the data are complex; give real samples")
    if components and array.shape[-2] not in components:
        wanted = " or ".join(map(str, components))
        raise InputError(f"the data have {array.shape[-2]} components; give {wanted}")
    vectors = np.require(array, np.float32, ["C", "W"]).reshape(-1, *array.shape[-2:])
    return vectors, array.shape[:-2]


def with_axes(values: Array, axes: Shape) -> Array:
    """Undo `as_vectors` on the first axis."""
    return values.reshape(axes + values.shape[1:])


def spread(name: str, values: ArrayLike, shape: Shape) -> Array:
    """Broadcast finite values to a shape, without copying."""
    array = np.asarray(values, np.float64)
    require(np.isfinite(array).all(), f"{name} is not finite; give ordinary numbers")
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(
            f"{name} has shape {array.shape}; give one value, or a shape that fits {shape}"
        ) from None


def per_trace(name: str, values: ArrayLike, axes: Shape) -> Array:
    """One value for each trace of `as_vectors`."""
    return spread(name, values, axes).flatten()


def aligned_zeros(shape: Shape, dtype: DTypeLike) -> Array:
    """They start on a line of the cache, as NumPy's own arrays may not."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.zeros(size + 64, np.uint8)
    return room[-room.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Array:
    """Divide, giving 0 where the denominator is 0."""
    top, bottom = np.asarray(numerator), np.asarray(denominator)
    if bottom.all():
        return np.asarray(np.divide(top, bottom, order="C"))
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(
        top, bottom, out=np.zeros(top.shape, np.result_type(top, bottom, 1.0)), where=bottom != 0
    )


def trace_median(traces: Array) -> Array:
    """Of the last axis, which is kept. NumPy's own median is several times slower."""
    count = traces.shape[-1]
    parted = np.partition(traces, count // 2)
    below = parted[..., : (count + 1) // 2].max(-1, keepdims=True)
    return np.asarray(below / 2 + parted[..., count // 2, None] / 2)


def running_median(values: Array, size: int) -> Array:
    """Over an odd number of rows, mirrored at the ends. SciPy's takes too long to import."""
    rows = np.abs(np.arange(len(values))[:, None] + np.arange(size) - size // 2)
    near = values[len(values) - 1 - np.abs(len(values) - 1 - rows)]
    return np.sort(near, 1)[:, size // 2]


def median_of(values: Array, used: Array) -> Array:
    """The median along axis 1 of the values that are `used` (row, place), or 0 of none."""
    further = (..., *[None] * (values.ndim - 2))
    count, ordered = (
        used.sum(1, keepdims=True)[further],
        np.sort(np.where(used[further], values, np.inf), 1),
    )
    low, high = (np.take_along_axis(ordered, k, 1) for k in ((count - 1) // 2, count // 2))
    return np.where(count > 0, (low + high) / 2, 0)[:, 0]


def gather_size(axes: Shape, traces: int) -> int:
    """The traces in a gather, which is the last trace axis, after checking `traces`."""
    require(traces >= 1 and traces % 2, f"traces={traces} has no centre; give 1, 3, 5, ...")
    return axes[-1] if axes else 1


def neighbour_pairs(count: int, gather: int, traces: int) -> list[tuple[Array, Array]]:
    """For each step to a neighbour in the same gather: the traces that have it, and theirs."""
    index = np.arange(count)
    reach = min(traces // 2, gather - 1)
    pairs = []
    for step in range(-reach, reach + 1):
        place = index % gather + step
        own = index[(place >= 0) & (place < gather)]
        pairs.append((own, own + step))
    return pairs


def sum_neighbours(values: Array, gather: int, traces: int) -> Array:
    """Sum the first axis over the `traces` nearest of the same gather."""
    if traces == 1:
        return values
    total = np.zeros_like(values)
    for own, other in neighbour_pairs(len(values), gather, traces):
        total[own] += values[other]
    return total
