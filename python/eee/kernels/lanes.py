"""Sixteen single-precision numbers that the compiled loops treat as one.

The compiler vectorises a plain loop behind checks that cost more than a tile's few operations.
Lanes say it outright, and become whatever vector instructions the processor has. They take
+, -, *, /, `abs`, `math.sqrt` and `math.copysign`, with each other or with numbers.
They exist only in compiled loops.
"""

import math
import operator
from collections.abc import Callable
from functools import cache
from typing import Any

from ..core.numeric import Real

LANES = 16  # speed: the widest register of today's processors


def load(array: Real, index: tuple[Any, ...]) -> Any:
    """`array[index]` and the numbers that follow it. There is no check of bounds."""


def store(array: Real, index: tuple[Any, ...], lanes: Any) -> None:
    """The opposite of `load`."""


def spread(number: float) -> Any:
    """In every lane."""


def summed(lanes: Any) -> Any:
    """Their sum."""


@cache
def teach_numba() -> None:
    """Give the functions above, and arithmetic on lanes, their meaning."""
    from llvmlite import ir
    from numba import extending, types
    from numba.core import cgutils

    vector, whole = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)
    kind = type("Lanes", (types.Type,), {})
    lanes = kind("lanes")

    @extending.register_model(kind)
    class LanesModel(extending.models.PrimitiveModel):  # type: ignore[misc]
        def __init__(self, manager: Any, numba_type: Any) -> None:
            super().__init__(manager, numba_type, vector)

    def shuffled(builder: Any, value: Any, order: list[int]) -> Any:
        return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(whole, LANES), order))

    def converted(context: Any, builder: Any, numba_type: Any, value: Any) -> Any:
        if numba_type == lanes:
            return value
        number = context.cast(builder, value, numba_type, types.float32)
        return shuffled(
            builder, builder.insert_element(vector(None), number, whole(0)), [0] * LANES
        )

    def define(function: Any, count: int, emit: Callable[..., Any], result: Any = lanes) -> None:
        """For `count` operands, of which one at least is lanes, or else the function is ours."""

        def typer(first: Any, second: Any = None) -> Any:
            return result if lanes in (first, second) or function is spread else None

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            operands = zip(signature.args, values, strict=True)
            return emit(builder, *(converted(context, builder, *each) for each in operands))

        extending.type_callable(function)(lambda _: typer)
        mixed = [(kind, kind), (kind, types.Number), (types.Number, kind)]
        for operands in mixed if count == 2 else [(types.Number if function is spread else kind,)]:
            extending.lower_builtin(function, *operands)(lower)

    def intrinsic(name: str) -> Callable[..., Any]:
        def emit(builder: Any, *operands: Any) -> Any:
            shape = ir.FunctionType(vector, [vector] * len(operands))
            called = cgutils.get_or_insert_function(
                builder.module, shape, f"llvm.{name}.v{LANES}f32"
            )
            return builder.call(called, operands)

        return emit

    def folded(builder: Any, value: Any) -> Any:
        for step in reversed(range(LANES.bit_length() - 1)):
            value = builder.fadd(
                value, shuffled(builder, value, [i ^ 2**step for i in range(LANES)])
            )
        return builder.extract_element(value, whole(0))

    for name, instruction in {
        "add": "fadd",
        "sub": "fsub",
        "mul": "fmul",
        "truediv": "fdiv",
    }.items():
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            define(function, 2, getattr(ir.IRBuilder, instruction))
    define(operator.neg, 1, ir.IRBuilder.fneg)
    define(abs, 1, intrinsic("fabs"))
    define(math.sqrt, 1, intrinsic("sqrt"))
    define(math.copysign, 2, intrinsic("copysign"))
    define(spread, 1, lambda _, value: value)
    define(summed, 1, folded, types.float32)

    def accessed(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array_type, index_types = signature.args[:2]
        array = context.make_array(array_type)(context, builder, values[0])
        given = zip(cgutils.unpack_tuple(builder, values[1]), index_types, strict=True)
        index = [context.cast(builder, value, each, types.intp) for value, each in given]
        place = cgutils.get_item_pointer(context, builder, array_type, array, index)
        place = builder.bitcast(place, vector.as_pointer())
        if len(values) == 2:
            return builder.load(place, align=4)
        builder.store(converted(context, builder, signature.args[2], values[2]), place, align=4)
        return context.get_dummy_value()

    def fits(array: Any, index: Any) -> bool:
        return (array.dtype, array.layout, array.ndim) == (types.float32, "C", len(index))

    extending.type_callable(load)(lambda _: lambda a, i: lanes if fits(a, i) else None)
    extending.type_callable(store)(lambda _: lambda a, i, _v: types.none if fits(a, i) else None)
    for function in (load, store):
        extending.lower_builtin(function, types.Array, types.VarArg(types.Any))(accessed)
