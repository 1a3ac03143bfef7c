"""Working arrays for functions that kernels call thousands of times a second.

numba counts the references to an array and its slices, which in such a function can cost more than
the arithmetic. These arrays go uncounted, so they must never be returned.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import carray, types
from numba.extending import intrinsic, overload
from numpy.typing import DTypeLike

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, plain

STACK_BYTES = 12288


@intrinsic  # type: ignore[untyped-decorator]
def _stack(_: Any) -> Any:
    def write(context: Any, builder: Any, *_: Any) -> Any:
        with builder.goto_entry_block():
            room = builder.alloca(ir.ArrayType(ir.IntType(8), STACK_BYTES))
        room.align = 64
        return builder.bitcast(room, context.get_value_type(types.voidptr))

    return types.voidptr(), write


@inner
def _placed(room: Any, count: int, dtype: Any) -> Array:
    if 0 <= count * carray(room, 1, dtype).itemsize <= STACK_BYTES:
        return carray(room, count, dtype)
    return np.empty(count, dtype)


def scratch(count: int, dtype: DTypeLike) -> Array:
    """As `np.empty`, for one axis. A short one lies on the stack, and does not outlast the turn of
    a loop."""
    return np.empty(count, dtype)


# It is written into its caller, on whose stack the array has to be.
overload(scratch, inline="always")(
    lambda count, dtype: lambda count, dtype: _placed(_stack(), plain(count), dtype)
)


@inner
def _cleared(array: Array) -> Array:
    array[:] = 0
    return array


def zeroed(count: int, dtype: DTypeLike) -> Array:
    """A `scratch` array of zeros."""
    return np.zeros(count, dtype)


overload(zeroed, inline="always")(
    lambda count, dtype: lambda count, dtype: _cleared(_placed(_stack(), plain(count), dtype))
)


@intrinsic  # type: ignore[untyped-decorator]
def _pointer(_: Any, address: Any) -> Any:
    def write(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(types.voidptr))

    return types.voidptr(address), write


def lent(argument: Array) -> Array:
    """A contiguous argument of the function that calls this, for use until that one returns.

    Its owner keeps it alive meanwhile, so no references to it need be counted.
    """
    return argument


overload(lent)(
    lambda argument: (
        (lambda argument: carray(_pointer(argument.ctypes.data), argument.shape, argument.dtype))
        if argument.layout == "C"
        else None
    )
)
