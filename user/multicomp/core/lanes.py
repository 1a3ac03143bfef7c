"""Eight numbers that a kernel works on at once, for loops that the compiler vectorises badly.

Lanes add, subtract, multiply and divide with each other and with numbers. Those of `load_wide`
hold sixteen, and serve for all but the shuffles. The instructions are LLVM's portable ones, and
sums keep the order in which they are written. Each function's Python body says what it does, and
its decorator makes the compiled form through numba's extension API.
Arrays must be contiguous, places count through all their axes, and nothing checks the bounds.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import create_struct_proxy
from numba.extending import lower_builtin, models, overload, register_model, type_callable

from multicomp.core.arrays import Array

WIDTH, WIDE = 8, 16
Lanes = Array
Function = TypeVar("Function", bound=Callable[..., Any])
_INDEX = ir.IntType(32)
# An instruction without flags would get all those of fast mathematics.
_CONTRACT = ("contract",)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: types.Float, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"lanes({dtype}, {width})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        number = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(number, lanes.width))


class _Writer:
    """Writes the instructions of one call. Numbers among its arguments fill all the lanes."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.ir, self._types, self._values = context, builder, signature.args, values
        self._dtype, self.width = (
            _precision(*self._types),
            _width(*self._types, signature.return_type),
        )
        self.vector = context.get_value_type(_LanesType(self._dtype, self.width))
        self.integers = ir.VectorType(_INDEX, self.width)

    def lanes(self, k: int) -> Any:
        if isinstance(self._types[k], _LanesType):
            return self._values[k]
        number = self.context.cast(self.ir, self._values[k], self._types[k], self._dtype)
        one = self.ir.insert_element(self.vector(ir.Undefined), number, _INDEX(0))
        return self.ir.shuffle_vector(one, one, self.integers(None))

    def address(self) -> Any:
        """Of the place that the second argument names in the first."""
        array = create_struct_proxy(self._types[0])(self.context, self.ir, value=self._values[0])
        place = self.context.cast(self.ir, self._values[1], self._types[1], types.intp)
        return self.ir.bitcast(self.ir.gep(array.data, [place]), self.vector.as_pointer())

    def call(self, name: str, result: Any, *values: Any) -> Any:
        """One of LLVM's own functions."""
        name, module = f"llvm.{name}.v{self.width}f{self._dtype.bitwidth}", self.ir.module
        form = ir.FunctionType(result, [value.type for value in values])
        return self.ir.call(module.globals.get(name) or ir.Function(module, form, name), values)

    def compare(self, sign: str, first: int, second: int) -> Any:
        one, two = self.lanes(first), self.lanes(second)
        return self.ir.fcmp_ordered(sign, one, two, flags=_CONTRACT)


def _precision(*given: Any) -> Any:
    return next((each.dtype for each in given if isinstance(each, _LanesType | types.Array)), None)


def _width(*given: Any) -> int:
    return next((each.width for each in given if isinstance(each, _LanesType)), WIDTH)


def _lanes(*given: Any) -> Any:
    """The type of the result, or None for arguments that do not fit."""
    dtype, width = _precision(*given), _width(*given)
    fits = all(
        isinstance(each, types.Number)
        or each == _LanesType(dtype, width)
        or (isinstance(each, types.Array) and each.dtype == dtype and each.layout == "C")
        for each in given
    )
    return _LanesType(dtype, width) if fits and isinstance(dtype, types.Float) else None


def _narrow(*given: Any) -> Any:
    return _lanes(*given) if _width(*given) == WIDTH else None


def _compiled(
    write: Callable[[_Writer], Any], result: Callable[..., Any] = _lanes
) -> Callable[[Function], Function]:
    def register(function: Function) -> Function:
        def typed(*given: Any) -> Any:
            return _lanes(*given) and result(*given)

        typers = (lambda a: typed(a), lambda a, b: typed(a, b), lambda a, b, c: typed(a, b, c))
        type_callable(function)(lambda _: typers[function.__code__.co_argcount - 1])
        lower_builtin(function, types.VarArg(types.Any))(lambda *call: write(_Writer(*call)))
        return function

    return register


def _arithmetic(instruction: str, *operators: Callable[..., Any]) -> None:
    def typed(first: Any, second: Any) -> Any:
        if not (isinstance(first, types.Array) or isinstance(second, types.Array)):
            return _lanes(first, second)
        return None

    def write(*call: Any) -> Any:
        w = _Writer(*call)
        return getattr(w.ir, instruction)(w.lanes(0), w.lanes(1), flags=_CONTRACT)

    for each in operators:
        type_callable(each)(lambda _: typed)
        for pair in (_LanesType,) * 2, (_LanesType, types.Number), (types.Number, _LanesType):
            lower_builtin(each, *pair)(write)


_arithmetic("fadd", operator.add, operator.iadd)
_arithmetic("fsub", operator.sub, operator.isub)
_arithmetic("fmul", operator.mul, operator.imul)
_arithmetic("fdiv", operator.truediv, operator.itruediv)


@_compiled(lambda w: w.ir.load(w.address(), align=1))
def load(array: Array, place: int) -> Lanes:
    return array.reshape(-1)[place : place + WIDTH].copy()


@_compiled(lambda w: w.ir.load(w.address(), align=1), lambda a, _: _LanesType(a.dtype, WIDE))
def load_wide(array: Array, place: int) -> Lanes:
    return array.reshape(-1)[place : place + WIDE].copy()


def _store(w: _Writer) -> Any:
    w.ir.store(w.lanes(2), w.address(), align=1)
    return w.context.get_dummy_value()


@_compiled(_store, lambda *_: types.none)
def store(array: Array, place: int, lanes: Lanes) -> None:
    array.reshape(-1)[place : place + len(lanes)] = lanes


@_compiled(lambda w: w.lanes(1), _narrow)
def filled(like: Array, number: float) -> Lanes:
    """One number in all the lanes, in the precision of an array or of other lanes."""
    return np.full(WIDTH, number, like.dtype)


@_compiled(lambda w: w.lanes(1), lambda like, _: _LanesType(like.dtype, WIDE))
def filled_wide(like: Array, number: float) -> Lanes:
    return np.full(WIDE, number, like.dtype)


@_compiled(lambda w: w.call("sqrt", w.vector, w.lanes(0)))
def root(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


# So that one formula serves both numbers and lanes.
overload(root)(
    lambda lanes: (lambda lanes: math.sqrt(lanes)) if lanes in types.real_domain else None
)


def _inverse_root(w: _Writer) -> Any:
    # These flags let a processor start from its own quick estimate.
    square_root = w.call("sqrt", w.vector, w.lanes(0))
    square_root.fastmath.add("fast")
    return w.ir.fdiv(w.vector([1.0] * w.width), square_root, flags=("fast",))


@_compiled(_inverse_root)
def inverse_root(lanes: Lanes) -> Lanes:
    """Of positive numbers, to within a few units of the last place."""
    return np.asarray(1 / np.sqrt(lanes))


@_compiled(lambda w: w.ir.select(w.compare("<", 0, 1), w.lanes(0), w.lanes(1)))
def lesser(first: Lanes, second: Lanes | float) -> Lanes:
    return np.minimum(first, second)


@_compiled(lambda w: w.ir.select(w.compare(">", 0, 1), w.lanes(0), w.lanes(1)))
def greater(first: Lanes, second: Lanes | float) -> Lanes:
    return np.maximum(first, second)


@_compiled(lambda w: w.ir.select(w.compare(">=", 0, 1), w.lanes(2), w.vector(None)))
def if_at_least(lanes: Lanes, least: Lanes | float, value: Lanes | float) -> Lanes:
    """`value` in the lanes that reach `least`, and 0 in the others."""
    return np.where(lanes >= least, value, 0).astype(lanes.dtype)


@_compiled(lambda w: w.call("floor", w.vector, w.lanes(0)))
def floor(lanes: Lanes) -> Lanes:
    return np.floor(lanes)


@_compiled(lambda w: w.ir.bitcast(w.ir.fptosi(w.lanes(0), w.integers), w.vector))
def as_indices(lanes: Lanes) -> Lanes:
    """Whole numbers in single precision, to be stored and then read as integers of 32 bits."""
    return lanes.astype(np.int32).view(np.float32)


@_compiled(
    lambda w: w.ir.fptrunc(w.lanes(0), ir.VectorType(ir.FloatType(), w.width)),
    lambda lanes: _LanesType(types.float32, lanes.width),
)
def as_single(lanes: Lanes) -> Lanes:
    """Of lanes in double precision."""
    return lanes.astype(np.float32)


@_compiled(lambda w: w.call("vector.reduce.fmax", w.vector.element, w.lanes(0)), _precision)
def highest(lanes: Lanes) -> float:
    return float(lanes.max())


def _total(w: _Writer) -> Any:
    summed = w.call("vector.reduce.fadd", w.vector.element, w.vector.element(0), w.lanes(0))
    summed.fastmath.add("reassoc")
    return summed


@_compiled(_total, _precision)
def total(lanes: Lanes) -> float:
    """In any order."""
    return float(lanes.sum())


@_compiled(lambda w: w.context.get_constant(types.intp, w.width), lambda _: types.intp)
def width_of(lanes: Lanes) -> int:
    return len(lanes)


def _picking(*order: int) -> Callable[[Function], Function]:
    """For a function whose lanes are these, counted through its first argument and its last."""
    places = ir.VectorType(_INDEX, WIDTH)(list(order))
    return _compiled(lambda w: w.ir.shuffle_vector(w.lanes(0), w.lanes(-1), places), _narrow)


@_picking(0, 8, 1, 9, 4, 12, 5, 13)
def even_pairs(first: Lanes, second: Lanes) -> Lanes:
    """The first and third pair of lanes of both, a lane of each in turn."""
    return np.stack([first, second], 1)[[0, 1, 4, 5]].ravel()


@_picking(2, 10, 3, 11, 6, 14, 7, 15)
def odd_pairs(first: Lanes, second: Lanes) -> Lanes:
    return np.stack([first, second], 1)[[2, 3, 6, 7]].ravel()


# The next functions take lanes as four complex numbers, stored as real and imaginary parts.
_SWAPPED = 1, 0, 3, 2, 5, 4, 7, 6


def _times_i(w: _Writer) -> Any:
    swapped = w.ir.shuffle_vector(w.lanes(0), w.lanes(0), w.integers(list(_SWAPPED)))
    return w.ir.fmul(swapped, w.vector([-1.0, 1.0] * (WIDTH // 2)), flags=_CONTRACT)


@_compiled(_times_i, _narrow)
def times_i(lanes: Lanes) -> Lanes:
    return np.stack([-lanes[1::2], lanes[::2]], 1).ravel()


@_picking(*_SWAPPED)
def parts_swapped(lanes: Lanes) -> Lanes:
    return lanes.reshape(4, 2)[:, ::-1].ravel()


@_picking(0, 0, 2, 2, 4, 4, 6, 6)
def real_parts(lanes: Lanes) -> Lanes:
    return lanes[::2].repeat(2)


@_picking(1, 1, 3, 3, 5, 5, 7, 7)
def imaginary_parts(lanes: Lanes) -> Lanes:
    return lanes[1::2].repeat(2)


@_picking(6, 7, 4, 5, 2, 3, 0, 1)
def backwards(lanes: Lanes) -> Lanes:
    return lanes.reshape(4, 2)[::-1].ravel()


@_picking(0, 1, 8, 9, 4, 5, 12, 13)
def even_numbers(first: Lanes, second: Lanes) -> Lanes:
    """Of each in turn."""
    return np.stack([first.reshape(4, 2)[::2], second.reshape(4, 2)[::2]], 1).ravel()


@_picking(2, 3, 10, 11, 6, 7, 14, 15)
def odd_numbers(first: Lanes, second: Lanes) -> Lanes:
    return np.stack([first.reshape(4, 2)[1::2], second.reshape(4, 2)[1::2]], 1).ravel()


@_picking(0, 1, 2, 3, 8, 9, 10, 11)
def lower_halves(first: Lanes, second: Lanes) -> Lanes:
    return np.concatenate([first[:4], second[:4]])


@_picking(4, 5, 6, 7, 12, 13, 14, 15)
def upper_halves(first: Lanes, second: Lanes) -> Lanes:
    return np.concatenate([first[4:], second[4:]])


def _all_reach(w: _Writer) -> Any:
    bits = w.ir.bitcast(w.compare(">=", 0, 1), ir.IntType(w.width))
    return w.ir.icmp_unsigned("==", bits, bits.type(-1))


@_compiled(_all_reach, lambda *_: types.boolean)
def all_reach(lanes: Lanes, least: Lanes | float) -> bool:
    return bool(np.all(lanes >= least))
