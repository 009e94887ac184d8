"""SIMD vectors for Numba.

Explicit vectors let one compiled kernel keep its sums in registers for any filter length, where the
auto-vectorizer would need one compilation per length. Loads and stores obey ``NUMBA_BOUNDSCHECK``.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, register_model

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
VECTOR_BYTES = 64 if "+avx512f" in _FEATURES else 32

_I32 = ir.IntType(32)


class Vector(types.Type):
    """The Numba type of one register full of `dtype`."""

    def __init__(self, dtype: Any) -> None:
        self.lanes = 8 * VECTOR_BYTES // dtype.bitwidth
        self.suffix = f"v{self.lanes}f{dtype.bitwidth}"
        self.llvm = ir.VectorType(ir.FloatType() if dtype.bitwidth == 32 else ir.DoubleType(), self.lanes)
        super().__init__(f"Vector({self.suffix})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def _integers(values: Any) -> Any:
    values = list(values)
    return ir.Constant(ir.VectorType(_I32, len(values)), values)


def _broadcast(builder: Any, value: Any, count: int) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, count), None)
    return builder.shuffle_vector(builder.insert_element(empty, value, _I32(0)), empty, _integers([0] * count))


def _call(builder: Any, name: str, result: Any, args: list[Any]) -> Any:
    signature = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def _address(context: Any, builder: Any, array_type: Any, array: Any, at: Any, count: Any) -> Any:
    """Return a vector pointer to ``array[at]``, where `count` ≥ 1 elements will be touched."""
    struct = context.make_array(array_type)(context, builder, array)
    if context.enable_boundscheck:
        for index in (at, builder.add(at, builder.sub(count, at.type(1)))):
            cgutils.do_boundscheck(context, builder, index, struct.nitems)
    return builder.bitcast(builder.gep(struct.data, [at]), Vector(array_type.dtype).llvm.as_pointer())


def _first_lanes(builder: Any, count: Any, total: int) -> tuple[Any, Any]:
    """Return min(count, total), and the mask of that many lanes."""
    count = builder.select(builder.icmp_signed("<", count, count.type(total)), count, count.type(total))
    limit = _broadcast(builder, builder.trunc(count, _I32), total)
    return count, builder.icmp_signed("<", _integers(range(total)), limit)


@intrinsic
def lanes(typing: Any, array: Any) -> Any:
    """The number of elements of `array` in one vector."""
    count = Vector(array.dtype).lanes
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def zero(typing: Any, array: Any) -> Any:
    """A vector of zeros with the dtype of `array`."""
    vector = Vector(array.dtype)
    return vector(array), lambda *_: ir.Constant(vector.llvm, None)


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """`value` in every lane."""
    vector = Vector(value)
    return vector(value), lambda context, builder, signature, args: _broadcast(builder, args[0], vector.lanes)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, fused where the CPU can."""
    return a(a, b, c), lambda context, builder, _, args: _call(builder, f"llvm.fmuladd.{a.suffix}", a.llvm, args)


@intrinsic
def load(typing: Any, array: Any, at: Any) -> Any:
    """The vector that starts at ``array[at]``."""
    vector = Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _address(context, builder, array, args[0], args[1], args[1].type(vector.lanes))
        return builder.load(pointer, typ=vector.llvm, align=1)

    return vector(array, types.intp), generate


@intrinsic
def store(typing: Any, array: Any, at: Any, vector: Any) -> Any:
    """Write a vector from ``array[at]`` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = _address(context, builder, array, args[0], args[1], args[1].type(vector.lanes))
        builder.store(args[2], pointer, align=1)

    return types.void(array, types.intp, vector), generate


@intrinsic
def load_some(typing: Any, array: Any, at: Any, count: Any) -> Any:
    """Like `load`, but read at most `count` ≥ 1 elements; the other lanes are zero."""
    vector = Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        touched, mask = _first_lanes(builder, args[2], vector.lanes)
        pointer = _address(context, builder, array, args[0], args[1], touched)
        operands = [pointer, _I32(1), mask, ir.Constant(vector.llvm, None)]
        return _call(builder, f"llvm.masked.load.{vector.suffix}.p0", vector.llvm, operands)

    return vector(array, types.intp, types.intp), generate


@intrinsic
def store_some(typing: Any, array: Any, at: Any, vector: Any, count: Any) -> Any:
    """Like `store`, but write at most `count` ≥ 1 elements."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        touched, mask = _first_lanes(builder, args[3], vector.lanes)
        pointer = _address(context, builder, array, args[0], args[1], touched)
        _call(builder, f"llvm.masked.store.{vector.suffix}.p0", ir.VoidType(), [args[2], pointer, _I32(1), mask])

    return types.void(array, types.intp, vector, types.intp), generate


@intrinsic
def prefetch(typing: Any, array: Any, at: Any) -> Any:
    """Start to load the cache line of ``array[at]``. It is only a hint, so `at` may be out of bounds."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        operands = [builder.bitcast(pointer, cgutils.voidptr_t), _I32(0), _I32(3), _I32(1)]
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), operands)

    return types.void(array, types.intp), generate


def _shuffle(order: Callable[[int], list[int]], group: int) -> Any:
    """Make an intrinsic that reorders the groups of `group` lanes of two vectors into two vectors."""

    @intrinsic
    def shuffle(typing: Any, a: Any, b: Any) -> Any:
        picks = [group * i + lane for i in order(a.lanes // group) for lane in range(group)]

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            halves = [builder.shuffle_vector(*args, _integers(p)) for p in (picks[: a.lanes], picks[a.lanes :])]
            return context.make_tuple(builder, signature.return_type, halves)

        return types.UniTuple(a, 2)(a, b), generate

    return shuffle


def _even_then_odd(n: int) -> list[int]:
    return [*range(0, 2 * n, 2), *range(1, 2 * n, 2)]


def _alternating(n: int) -> list[int]:
    return [i + half for i in range(n) for half in (0, n)]


unzip, unzip_pairs = _shuffle(_even_then_odd, 1), _shuffle(_even_then_odd, 2)
weave, weave_pairs = _shuffle(_alternating, 1), _shuffle(_alternating, 2)


@intrinsic
def frozen(typing: Any, array: Any) -> Any:
    """`array` typed as read-only, so that scratch and input share one compiled function."""
    return array.copy(readonly=True)(array), lambda context, builder, signature, args: args[0]
