"""A numba type for eight complex numbers at once, and raw memory access for kernels.

A *cell* is one amplitude of eight cases: eight real parts, then eight imaginary parts. Its arithmetic is
written as LLVM vector instructions, so the inner loops are vectorised by construction, at whatever width the
processor has. Left to the loop vectoriser, loops this short would spend their time on overlap checks.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
FLOAT_BYTES = 8
CELL_BYTES = 2 * LANES * FLOAT_BYTES

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_FUSE = ("contract", "nsz", "reassoc")

Address = int
Cell = Any
Parts = tuple[Any, Any]  # LLVM vectors of the real and the imaginary parts


class _CellType(types.Type):
    pass


_CELL = _CellType("Cell")


@register_model(_CellType)
class _CellModel(models.PrimitiveModel):
    def __init__(self, manager: Any, frontend_type: Any) -> None:
        super().__init__(manager, frontend_type, _PAIR)


def _split(builder: Any, pair: Any) -> Parts:
    return builder.extract_value(pair, 0), builder.extract_value(pair, 1)


def _join(builder: Any, real: Any, imag: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(ir.Undefined), real, 0), imag, 1)


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def _spread(builder: Any, scalar: Any) -> Any:
    """The same number in every lane."""
    in_first_lane = builder.insert_element(_VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
    return _shuffle(builder, in_first_lane, [0] * LANES)


def _product(builder: Any, left: Parts, right: Parts) -> Parts:
    """(a + ib)(c + id), lane by lane."""

    def times(first: Any, second: Any) -> Any:
        return builder.fmul(first, second, flags=_FUSE)

    a, b = left
    c, d = right
    real = builder.fsub(times(a, c), times(b, d), flags=_FUSE)
    imag = builder.fadd(times(a, d), times(b, c), flags=_FUSE)
    return real, imag


def _cell_times(builder: Any, left: Any, right: Parts) -> Parts:
    return _product(builder, _split(builder, left), right)


def _real_times(builder: Any, left: Any, right: Parts) -> Parts:
    real, imag = (builder.fmul(_spread(builder, left), part, flags=_FUSE) for part in right)
    return real, imag


def _complex_times(builder: Any, left: Any, right: Parts) -> Parts:
    real = _spread(builder, builder.extract_value(left, 0))
    imag = _spread(builder, builder.extract_value(left, 1))
    return _product(builder, (real, imag), right)


def _partwise(instruction: str) -> Callable[[Any, Any, Parts], Parts]:
    """An instruction that acts on real and imaginary parts alike."""

    def emit(builder: Any, left: Any, right: Parts) -> Parts:
        operation = getattr(builder, instruction)
        real, imag = _split(builder, left)
        return operation(real, right[0], flags=_FUSE), operation(imag, right[1], flags=_FUSE)

    return emit


def _define(operation: Callable[..., Any], left: Any, emit: Callable[[Any, Any, Parts], Parts]) -> None:
    """Define `left operation cell`, where `left` is a numba type."""

    def typer(first: Any, second: Any) -> Any:
        return _CELL if (first, second) == (left, _CELL) else None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        real, imag = emit(builder, args[0], _split(builder, args[1]))
        return _join(builder, real, imag)

    type_callable(operation)(lambda context: typer)
    lower_builtin(operation, left, _CELL)(generate)


_define(operator.add, _CELL, _partwise("fadd"))
_define(operator.iadd, _CELL, _partwise("fadd"))
_define(operator.sub, _CELL, _partwise("fsub"))
_define(operator.mul, _CELL, _cell_times)
_define(operator.mul, types.float64, _real_times)
_define(operator.mul, types.complex128, _complex_times)


def _cell_function(emit: Callable[[Any, Any, Any], Parts]) -> Any:
    """A function from cell to cell, for kernels to call."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _join(builder, *emit(builder, *_split(builder, args[0])))

    return intrinsic(lambda typing, cell: (_CELL(_CELL), generate))


conj = _cell_function(lambda builder, real, imag: (real, builder.fneg(imag)))
times_i = _cell_function(lambda builder, real, imag: (builder.fneg(imag), real))


def _lane_exchange(bit: int) -> Any:
    lanes = [lane ^ bit for lane in range(LANES)]
    return _cell_function(lambda builder, real, imag: (_shuffle(builder, real, lanes), _shuffle(builder, imag, lanes)))


# Each lane gets the number of the lane that differs from it in one bit.
across_1, across_2, across_4 = map(_lane_exchange, (1, 2, 4))


@intrinsic
def zero(typing: Any) -> Any:
    """A cell of zeros."""
    return _CELL(), lambda context, builder, signature, args: _PAIR(None)


@intrinsic
def total(typing: Any, cell: Any) -> Any:
    """The sum of a cell's eight numbers."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = context.make_complex(builder, types.complex128)
        for name, vector in zip(("real", "imag"), _split(builder, args[0]), strict=True):
            while vector.type.count > 1:
                size = vector.type.count
                halves = list(range(size // 2)), list(range(size // 2, size))
                vector = builder.fadd(*(_shuffle(builder, vector, half) for half in halves))
            setattr(result, name, builder.extract_element(vector, ir.IntType(32)(0)))
        return result._getvalue()

    return types.complex128(_CELL), generate


def _vector_pointers(builder: Any, address: Any, index: Any) -> list[Any]:
    real = builder.gep(builder.inttoptr(address, _VECTOR.as_pointer()), [builder.add(index, index)])
    return [real, builder.gep(real, [cgutils.intp_t(1)])]


@intrinsic
def load(typing: Any, address: Any, index: Any) -> Any:
    """Cell number `index` of the array at `address`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _join(builder, *(builder.load(pointer, align=8) for pointer in _vector_pointers(builder, *args)))

    return _CELL(types.int64, types.int64), generate


@intrinsic
def store(typing: Any, address: Any, index: Any, cell: Any) -> Any:
    """Write cell number `index` of the array at `address`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for part, pointer in zip(_split(builder, args[2]), _vector_pointers(builder, *args[:2]), strict=True):
            builder.store(part, pointer, align=8)

    return types.void(types.int64, types.int64, _CELL), generate


def _pointer_to(element: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(signature.return_type))

    return intrinsic(lambda typing, address: (types.CPointer(element)(types.int64), generate))


# An address as a flat array of that element, without bounds.
floats, complexes, integers = map(_pointer_to, (types.float64, types.complex128, types.int64))


@intrinsic
def call_back(typing: Any, address: Any, argument: Any) -> Any:
    """Call the C function `void (int64)` at `address`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        function = ir.FunctionType(ir.VoidType(), [ir.IntType(64)])
        builder.call(builder.inttoptr(args[0], function.as_pointer()), [args[1]])

    return types.void(types.int64, types.int64), generate


@intrinsic
def is_raised(typing: Any, address: Any) -> Any:
    """Read a flag that another thread sets. The load is atomic so that it is not hoisted out of a loop."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flag = builder.load_atomic(builder.inttoptr(args[0], ir.IntType(64).as_pointer()), "monotonic", 8)
        return builder.icmp_signed("!=", flag, flag.type(0))

    return types.boolean(types.int64), generate


@intrinsic
def count_bits(typing: Any, mask: Any) -> Any:
    """How many bits of `mask` are set."""
    return types.int64(types.int64), lambda context, builder, signature, args: builder.ctpop(args[0])
