"""The soft threshold of real numbers, with a derivative that XLA can fuse into one sweep."""

import jax
import jax.numpy as jnp

from ..._backends import Array
from ..._operations import Job
from ..._operations.shrinkage import Threshold
from ..portable.shrinkage import shrunk
from ..shared.levels import as_job


@jax.custom_jvp
def _soft(x: Array, value: Array, other: Array) -> Array:
    return shrunk(x, "soft", value, other)


@_soft.defjvp
def _change(arrays: tuple[Array, ...], changes: tuple[Array, ...]) -> tuple[Array, Array]:
    """XLA would store the quotients in the derivative of the formula, sooner than compute them twice."""
    (x, value, _), (dx, dvalue, dother) = arrays, changes
    kept = jnp.where((abs(x) <= value) | (x == 0), jnp.zeros((), x.dtype), dx - jnp.sign(x) * dvalue)
    return _soft(*arrays), jnp.where(abs(x) < value, dother, kept)


def prepare_threshold(op: Threshold, *inputs: Array) -> Job | None:
    real = all(x.dtype.kind == "f" for x in inputs)
    return as_job(lambda _, *arrays: [_soft(*arrays)], op) if real and op.rule == "soft" else None
