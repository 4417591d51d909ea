"""Tells numba what the types and functions of `lanes` are, in LLVM's vector instructions.

This imports numba, so it is itself imported only when a kernel is first needed.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, imputils

from . import lanes
from .lanes import LANES

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


class _RealType(types.Type):  # type: ignore[misc]
    pass


class _ComplexType(types.Type):  # type: ignore[misc]
    pass


class _LaneArrayType(types.Type):  # type: ignore[misc]
    def __init__(self, numbers: Any, element: Any) -> None:
        super().__init__(f"{element} in {numbers}")
        self.numbers = numbers
        self.element = element
        self.axes = numbers.ndim - (2 if element == _COMPLEX else 1)


_REAL = _RealType("lanes")
_COMPLEX = _ComplexType("complex lanes")


def _real_model(manager: Any, kind: Any) -> Any:
    return extending.models.PrimitiveModel(manager, kind, _VECTOR)


def _complex_model(manager: Any, kind: Any) -> Any:
    return extending.models.StructModel(manager, kind, [("real", _REAL), ("imag", _REAL)])


def _array_model(manager: Any, kind: Any) -> Any:
    return extending.models.StructModel(manager, kind, [("numbers", kind.numbers)])


extending.register_model(_RealType)(_real_model)
extending.register_model(_ComplexType)(_complex_model)
extending.register_model(_LaneArrayType)(_array_model)
extending.make_attribute_wrapper(_ComplexType, "real", "real")
extending.make_attribute_wrapper(_ComplexType, "imag", "imag")
extending.make_attribute_wrapper(_LaneArrayType, "numbers", "numbers")


class _Parts(NamedTuple):
    """An operand as vectors. A real one has no imaginary part."""

    real: Any
    imag: Any = None


def _shuffled(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, LANES), order))


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> _Parts:
    """Of lanes, or of a number, which goes into every lane."""
    if kind == _REAL:
        return _Parts(value)
    if kind == _COMPLEX or isinstance(kind, types.Complex):
        part = _REAL if kind == _COMPLEX else kind.underlying_float
        real, imag = (builder.extract_value(value, place) for place in (0, 1))
        return _Parts(*(_parts(context, builder, part, each).real for each in (real, imag)))
    number = context.cast(builder, value, kind, types.float32)
    vector = builder.insert_element(_VECTOR(None), number, _INDEX(0))
    return _Parts(_shuffled(builder, vector, vector, [0] * LANES))


def _packed(builder: Any, parts: _Parts) -> Any:
    return parts.real if parts.imag is None else cgutils.make_anonymous_struct(builder, parts)


def _imag_or_zero(parts: _Parts) -> Any:
    return _VECTOR(None) if parts.imag is None else parts.imag


# Arithmetic


def _define(function: Any, count: int, emit: Callable[..., _Parts], result: Any = None) -> None:
    """Let `function` take `count` operands. Unless the type of its `result` is given, that is
    complex if an operand is. Python's own functions are taken over only for lanes.
    """
    is_ours = function.__module__ == lanes.__name__

    def typer(first: Any, second: Any = None, third: Any = None) -> Any:
        operands = (first, second, third)[:count]
        if not (is_ours or _REAL in operands or _COMPLEX in operands):
            return None
        is_complex = any(isinstance(each, _ComplexType | types.Complex) for each in operands)
        return result or (_COMPLEX if is_complex else _REAL)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = zip(signature.args, values, strict=True)
        parts = [_parts(context, builder, kind, value) for kind, value in operands]
        return _packed(builder, emit(builder, *parts))

    extending.type_callable(function)(lambda _: typer)
    if is_ours:
        extending.lower_builtin(function, types.VarArg(types.Any))(lower)
        return
    ours = (_RealType, _ComplexType)
    patterns: list[tuple[Any, ...]] = [(kind,) for kind in ours]
    if count == 2:
        patterns = [(kind, other) for kind in ours for other in (*ours, types.Number)]
        patterns += [(types.Number, kind) for kind in ours]
    for pattern in patterns:
        extending.lower_builtin(function, *pattern)(lower)


def _part_by_part(instruction: Callable[..., Any]) -> Callable[..., _Parts]:
    def emit(builder: Any, *operands: _Parts) -> _Parts:
        real = instruction(builder, *(each.real for each in operands))
        if all(each.imag is None for each in operands):
            return _Parts(real)
        return _Parts(real, instruction(builder, *map(_imag_or_zero, operands)))

    return emit


def _of_reals(instruction: Callable[..., Any]) -> Callable[..., _Parts]:
    def emit(builder: Any, *operands: _Parts) -> _Parts:
        if any(each.imag is not None for each in operands):
            raise TypeError("complex lanes take only +, - and *")
        return _Parts(instruction(builder, *(each.real for each in operands)))

    return emit


def _product(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    if a.imag is None:
        a, b = b, a
    if b.imag is None:
        return _part_by_part(lambda _, part: builder.fmul(part, b.real))(builder, a)
    real = builder.fsub(builder.fmul(a.real, b.real), builder.fmul(a.imag, b.imag))
    imag = builder.fadd(builder.fmul(a.real, b.imag), builder.fmul(a.imag, b.real))
    return _Parts(real, imag)


def _intrinsic(name: str) -> Callable[..., _Parts]:
    def instruction(builder: Any, *vectors: Any) -> Any:
        shape = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
        called = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{LANES}f32")
        return builder.call(called, vectors)

    return _of_reals(instruction)


def _mask(relation: str) -> Callable[..., _Parts]:
    ones, zeros = _VECTOR([1.0] * LANES), _VECTOR(None)
    return _of_reals(lambda b, x, y: b.select(b.fcmp_ordered(relation, x, y), ones, zeros))


def _extreme(relation: str) -> Callable[..., _Parts]:
    return _of_reals(lambda b, x, y: b.select(b.fcmp_ordered(relation, x, y), x, y))


def _where(builder: Any, mask: _Parts, chosen: _Parts, otherwise: _Parts) -> _Parts:
    holds = builder.fcmp_ordered("!=", mask.real, _VECTOR(None))
    return _part_by_part(lambda b, x, y: b.select(holds, x, y))(builder, chosen, otherwise)


def _sum_of_lanes(builder: Any, vector: Any) -> Any:
    for step in reversed(range(LANES.bit_length() - 1)):
        swapped = _shuffled(builder, vector, vector, [lane ^ 2**step for lane in range(LANES)])
        vector = builder.fadd(vector, swapped)
    return builder.extract_element(vector, _INDEX(0))


def _squared(builder: Any, z: _Parts) -> _Parts:
    return _Parts(builder.fadd(builder.fmul(z.real, z.real), builder.fmul(z.imag, z.imag)))


for _name, _emit in {
    "add": _part_by_part(ir.IRBuilder.fadd),
    "sub": _part_by_part(ir.IRBuilder.fsub),
    "mul": _product,
    "truediv": _of_reals(ir.IRBuilder.fdiv),
}.items():
    _define(getattr(operator, _name), 2, _emit)
    _define(getattr(operator, f"i{_name}"), 2, _emit)
_define(operator.neg, 1, _part_by_part(ir.IRBuilder.fneg))
_define(operator.lt, 2, _mask("<"))
_define(operator.gt, 2, _mask(">"))
_define(abs, 1, _intrinsic("fabs"))
_define(math.sqrt, 1, _intrinsic("sqrt"))
_define(math.copysign, 2, _intrinsic("copysign"))
_define(lanes.minimum, 2, _extreme("<"))
_define(lanes.maximum, 2, _extreme(">"))
_define(lanes.where, 3, _where)
_define(lanes.spread, 1, lambda _, number: number)
_define(lanes.summed, 1, _of_reals(_sum_of_lanes), types.float32)
_define(lanes.from_parts, 2, lambda _, real, imag: _Parts(real.real, imag.real), _COMPLEX)
_define(lanes.conjugate, 1, lambda builder, z: _Parts(z.real, builder.fneg(z.imag)))
_define(lanes.squared, 1, _squared, _REAL)


# Memory


def _is_plain(array: Any, dtype: Any) -> bool:
    return isinstance(array, types.Array) and (array.dtype, array.layout) == (dtype, "C")


def _element_type(array: Any, index: Any) -> Any:
    """What `index` picks out of an array of lanes, or of plain numbers. None if it does not fit."""
    axes = len(index) if isinstance(index, types.BaseTuple) else 1
    if isinstance(array, _LaneArrayType):
        return array.element if axes == array.axes else None
    return _REAL if _is_plain(array, types.float32) and axes == array.ndim else None


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Of the vector that an array and an index, the first two of these arguments, pick out."""
    (array_type, index_type), (array, index) = kinds[:2], values[:2]
    if isinstance(array_type, _LaneArrayType):
        array_type, array = array_type.numbers, builder.extract_value(array, 0)
    given = [(index, index_type)]
    if isinstance(index_type, types.BaseTuple):
        given = list(zip(cgutils.unpack_tuple(builder, index), index_type, strict=True))
    places = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    places += [context.get_constant(types.intp, 0)] * (array_type.ndim - len(places))
    array = context.make_array(array_type)(context, builder, array)
    address = cgutils.get_item_pointer(context, builder, array_type, array, places)
    return builder.bitcast(address, _VECTOR.as_pointer())


def _write(builder: Any, address: Any, vectors: list[Any]) -> None:
    for place, vector in enumerate(vectors):
        builder.store(vector, builder.gep(address, [_INDEX(place)]), align=4)


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature.args, values)
    real = builder.load(address, align=4)
    if signature.return_type == _REAL:
        return real
    imag = builder.load(builder.gep(address, [_INDEX(1)]), align=4)
    return _packed(builder, _Parts(real, imag))


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    parts = _parts(context, builder, signature.args[2], values[2])
    vectors = [parts.real]
    if _element_type(*signature.args[:2]) == _COMPLEX:
        vectors.append(_imag_or_zero(parts))
    elif parts.imag is not None:
        raise TypeError("real lanes cannot hold a complex value")
    _write(builder, _address(context, builder, signature.args, values), vectors)
    return context.get_dummy_value()


def _define_access(read: Any, write: Any, container: Any) -> None:
    def read_typer(array: Any, index: Any) -> Any:
        return _element_type(array, index) if isinstance(array, container) else None

    def write_typer(array: Any, index: Any, _value: Any) -> Any:
        return types.none if read_typer(array, index) else None

    extending.type_callable(read)(lambda _: read_typer)
    extending.type_callable(write)(lambda _: write_typer)
    extending.lower_builtin(read, container, types.Any)(_load)
    extending.lower_builtin(write, container, types.Any, types.Any)(_store)


def _define_view(function: Any, element: Any) -> None:
    def typer(numbers: Any) -> Any:
        return _LaneArrayType(numbers, element) if _is_plain(numbers, types.float32) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view = cgutils.make_anonymous_struct(builder, values)
        return imputils.impl_ret_borrowed(context, builder, signature.return_type, view)

    extending.type_callable(function)(lambda _: typer)
    extending.lower_builtin(function, types.Array)(lower)


def _gather_typer(source: Any, starts: Any, _shift: Any, target: Any, index: Any) -> Any:
    fits = _is_plain(source, types.complex64) and _is_plain(starts, types.int64)
    return types.none if fits and _element_type(target, index) == _COMPLEX else None


def _gather(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kinds = signature.args
    source, starts = (context.make_array(kinds[n])(context, builder, values[n]) for n in (0, 1))
    shifted = builder.gep(source.data, [context.cast(builder, values[2], kinds[2], types.intp)])
    rows = []
    for lane in range(LANES):
        start = builder.load(builder.gep(starts.data, [_INDEX(lane)]))
        address = builder.bitcast(builder.gep(shifted, [start]), _VECTOR.as_pointer())
        rows.append(builder.load(address, align=4))
    _write(builder, _address(context, builder, kinds[3:], values[3:]), _transposed(builder, rows))
    return context.get_dummy_value()


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """A square matrix is transposed by log₂ LANES perfect shuffles of its elements."""
    half = LANES // 2
    lower = [place // 2 + LANES * (place % 2) for place in range(LANES)]
    upper = [place + half for place in lower]
    for _ in range(LANES.bit_length() - 1):
        pairs = zip(rows[:half], rows[half:], strict=True)
        rows = [_shuffled(builder, a, b, order) for a, b in pairs for order in (lower, upper)]
    return rows


_define_access(lanes.load, lanes.store, types.Array)
_define_access(operator.getitem, operator.setitem, _LaneArrayType)
_define_view(lanes.as_real_lanes, _REAL)
_define_view(lanes.as_complex_lanes, _COMPLEX)
extending.type_callable(lanes.gather)(lambda _: _gather_typer)
extending.lower_builtin(lanes.gather, types.VarArg(types.Any))(_gather)
for _function in (lanes.aligned, lanes.real_lanes, lanes.complex_lanes):
    extending.register_jitable(_function)
