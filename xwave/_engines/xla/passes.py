"""A pass as a JAX primitive, bilinear in the taps and the data.

Left to itself, JAX transposes each strided slice into a padding, and a gradient costs five to twenty forward
passes. The primitive transposes into the opposite pass instead. It also lets the platform that a program is
compiled for choose the form.
"""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from ..._backends import Array
from ..._checks import least_size
from ..plan import Pass, Plan, output_shape
from ..plan.adjoint import merge_and_fold, transposed_pass
from ..plan.levels import axis_by_axis
from . import forms

# Separate edges take longer to compile, so only passes that hold much of a large transform get them.
_TILED_SHARE, _TILED_BYTES = 0.3, 2**20

_pass = Primitive("xwave_pass")
_pass.multiple_results = True


def varying_alike(*arrays: Array) -> Sequence[Array]:
    """Under `shard_map`, let each array vary over every mesh axis that another does, as JAX's own primitives do.

    A gradient is then summed over those axes where it must be. Joining an empty array has just that effect.
    """
    if not jax.sharding.get_abstract_mesh().manual_axes:
        return arrays
    nothing = jax.lax.concatenate([jax.numpy.ravel(x)[:0].real for x in arrays], 0)
    return [jax.lax.concatenate([jax.numpy.ravel(x), nothing.astype(x.dtype)], 0).reshape(x.shape) for x in arrays]


def _apply(taps: Array, arrays: Sequence[Array], p: Pass, major: bool) -> list[Array]:
    """Analyse one array or synthesise two, with `taps` of shape (2, F) in place of those of `p`."""

    def bind(q: Pass, *inputs: Array) -> list[Array]:
        whole = inputs[0].shape == arrays[0].shape
        return _pass.bind(*varying_alike(taps, *inputs), p=q._replace(lo=(), hi=()), major=major and whole)

    if p.fold == "zero":
        return bind(p, *arrays)
    # Synthesis makes samples in pairs. Dropping an odd one last lets XLA fuse that into the next pass.
    sized = p._replace(lo=(0,) * taps.shape[1])
    y = merge_and_fold(lambda lo, hi, q: bind(q, lo, hi)[0], arrays[0], arrays[1], sized, p.size % 2)
    return [jax.lax.slice_in_dim(y, 0, p.size, axis=p.axis)]


def run_passes(inputs: Sequence[Array], given: dict[int, Array], plan: Plan, inverse: bool) -> list[Array]:
    """Run `plan` in XLA's own operations. `given` holds, by axis, stacked taps that replace those of the plan."""
    total, dtype = sum(least_size(x.shape) for x in inputs), inputs[0].dtype

    def apply(p: Pass, *arrays: Array) -> list[Array]:
        taps = given[p.axis] if p.axis in given else np.array([p.lo, p.hi], np.finfo(dtype).dtype)
        size = sum(least_size(x.shape) for x in arrays)
        return _apply(taps, arrays, p, size > _TILED_SHARE * total and size * dtype.itemsize >= _TILED_BYTES)

    return list(axis_by_axis(lambda x, p: apply(p, x), lambda lo, hi, p: apply(p, lo, hi)[0], inputs, plan, inverse))


def _plain(taps: Array, *arrays: Array, p: Pass, major: bool) -> list[Array]:
    return forms.fused(taps, arrays, p)


def _for_cpu(taps: Array, *arrays: Array, p: Pass, major: bool) -> list[Array]:
    return (forms.tiled if major else forms.fused)(taps, arrays, p)


def _shapes(taps: Any, *arrays: Any, p: Pass, major: bool) -> list[Any]:
    return [arrays[0].update(shape=output_shape(arrays[0].shape, [p]), weak_type=False)] * (3 - len(arrays))


def _derivative(primals: Any, tangents: Any, **options: Any) -> tuple[list[Array], list[Array]]:
    (taps, *arrays), (taps_change, *changes) = primals, tangents
    terms = []
    if any(type(change) is not ad.Zero for change in changes):
        terms.append(_pass.bind(taps, *map(ad.instantiate_zeros, changes), **options))
    if type(taps_change) is not ad.Zero:
        terms.append(_plain(taps_change, *arrays, **options))
    return _pass.bind(*primals, **options), [sum(rest, first) for first, *rest in zip(*terms, strict=True)]


def _transpose(cotangents: Any, taps: Any, *arrays: Any, p: Pass, major: bool) -> list[Array]:
    cotangents = [ad.instantiate_zeros(c) for c in cotangents]
    if ad.is_undefined_primal(taps):
        return [
            *jax.linear_transpose(lambda t: forms.fused(t, arrays, p), taps.aval)(cotangents),
            *[None] * len(arrays),
        ]
    n = next(x for x in arrays if ad.is_undefined_primal(x)).aval.shape[p.axis]
    q = transposed_pass(p._replace(lo=taps[0], hi=taps[1]), len(arrays) == 2, n)
    results = _apply(jax.numpy.stack([q.lo, q.hi]), cotangents, q, major)
    return [None, *(y if ad.is_undefined_primal(x) else None for x, y in zip(arrays, results, strict=True))]


def _batch(values: Any, mapped: Any, *, p: Pass, major: bool) -> tuple[list[Array], list[int]]:
    if mapped[0] is not None:  # a bank for each item
        outputs = jax.vmap(lambda taps, *arrays: forms.fused(taps, arrays, p), tuple(mapped))(*values)
    else:
        arrays = jax.vmap(lambda *items: items, tuple(mapped[1:]))(*values[1:])  # puts the mapped axis first
        outputs = _pass.bind(values[0], *arrays, p=p._replace(axis=p.axis + 1), major=major)
    return outputs, [0] * len(outputs)


_pass.def_impl(_plain)
_pass.def_abstract_eval(_shapes)
ad.primitive_jvps[_pass] = _derivative
ad.primitive_transposes[_pass] = _transpose
batching.primitive_batchers[_pass] = _batch
mlir.register_lowering(_pass, mlir.lower_fun(_plain))
mlir.register_lowering(_pass, mlir.lower_fun(_for_cpu), platform="cpu")
