"""Teaches Numba to compile each function of `simd`, and +, − and *, to LLVM's vector instructions.

Numba vectorises sums only under fast-math, which lets the order of additions, and with it the
path of a search, depend on the processor. These instructions fix the order.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from uflsc_pyomo.search.jit import simd

_LLVM_VECTOR = ir.VectorType(ir.DoubleType(), simd.WIDTH)
_LLVM_SINGLES = ir.VectorType(ir.FloatType(), simd.WIDTH)
_INDEX = ir.IntType(32)


class _VectorType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(name=f"uflsc_vector_{element}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        is_double = kind.element == types.float64
        super().__init__(manager, kind, _LLVM_VECTOR if is_double else _LLVM_SINGLES)


_VECTOR, _SINGLES = _VectorType(types.float64), _VectorType(types.float32)


def _define(function: Any, emit: Callable[..., Any], result: Any, *parameters: Any) -> None:
    """`emit` gets LLVM's builder and the arguments, an array as the address of its first entry."""

    @type_callable(function)
    def _(context: Any) -> Any:
        def typer(a: Any, b: Any = None, c: Any = None, d: Any = None) -> Any:  # it takes no *args
            given = [kind for kind in (a, b, c, d) if kind is not None]
            fits = len(given) == len(parameters) and all(
                map(context.can_convert, given, parameters)
            )
            return result(*parameters) if fits else None

        return typer

    @lower_builtin(function, *parameters)
    def _(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(parameters, arguments, strict=True)
        ]
        value = emit(builder, *values)
        return context.get_dummy_value() if result == types.void else value


def _address(builder: Any, data: Any, start: Any) -> Any:
    return builder.bitcast(
        builder.gep(data, [start]), ir.VectorType(data.type.pointee, simd.WIDTH).as_pointer()
    )


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(order))(order))


def _load(builder: Any, data: Any, start: Any) -> Any:
    return builder.load(_address(builder, data, start), align=4)


def _store(builder: Any, data: Any, start: Any, vector: Any) -> None:
    builder.store(vector, _address(builder, data, start), align=4)


def _broadcast(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_LLVM_VECTOR(ir.Undefined), number, _INDEX(0))
    return _shuffled(builder, first, [0] * simd.WIDTH)


def _total(builder: Any, vector: Any) -> Any:
    if vector.type == _LLVM_SINGLES:
        vector = builder.fpext(vector, _LLVM_VECTOR)
    for half in (4, 2, 1):
        low = _shuffled(builder, vector, list(range(half)))
        vector = builder.fadd(low, _shuffled(builder, vector, list(range(half, 2 * half))))
    return builder.extract_element(vector, _INDEX(0))


def _if_less(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)


def _intrinsic(function: str, builder: Any, vector: Any) -> Any:
    kind = ir.FunctionType(_LLVM_VECTOR, [_LLVM_VECTOR])
    name = f"llvm.{function}.v{simd.WIDTH}f64"
    return builder.call(builder.module.declare_intrinsic(name, fnty=kind), [vector])


def _select_by(comparison: str) -> Callable[..., Any]:
    """Element by element, `a` where `a <comparison> b` holds, and else `b`."""
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


_define(simd.broadcast, _broadcast, _VECTOR, types.float64)
_define(simd.square_root, partial(_intrinsic, "sqrt"), _VECTOR, _VECTOR)
_define(simd.round_down, partial(_intrinsic, "floor"), _VECTOR, _VECTOR)
_define(simd.single, lambda builder, a: builder.fptrunc(a, _LLVM_SINGLES), _SINGLES, _VECTOR)
_define(simd.double, lambda builder, a: builder.fpext(a, _LLVM_VECTOR), _VECTOR, _SINGLES)
for _kind in (_VECTOR, _SINGLES):
    _array = types.Array(_kind.element, 1, "C", readonly=True)
    _define(simd.load, _load, _kind, _array, types.intp)
    _define(simd.store, _store, types.void, _array, types.intp, _kind)
    _define(simd.total, _total, types.float64, _kind)
    _define(simd.if_less, _if_less, _kind, _kind, _kind, _kind, _kind)
    _define(simd.maximum, _select_by(">"), _kind, _kind, _kind)
    _define(simd.minimum, _select_by("<"), _kind, _kind, _kind)
    _define(operator.add, ir.IRBuilder.fadd, _kind, _kind, _kind)
    _define(operator.sub, ir.IRBuilder.fsub, _kind, _kind, _kind)
    _define(operator.mul, ir.IRBuilder.fmul, _kind, _kind, _kind)
    _define(operator.truediv, ir.IRBuilder.fdiv, _kind, _kind, _kind)
