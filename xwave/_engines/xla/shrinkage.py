"""The gradual thresholds of real numbers, in formulas that XLA fuses into one fast sweep.

The portable ones guard their quotient for the sake of its derivative, which takes three times as long.
"""

from functools import partial

import jax
import jax.numpy as jnp

from ..._backends import Array
from ..._operations import Job
from ..._operations.shrinkage import Threshold
from ..shared.levels import as_job


def _unless_gone(x: Array, value: Array, kept: Array) -> Array:
    """0 stays 0 at any threshold. Joining two masks to say so would double the time."""
    return jnp.where(abs(x) <= jnp.where(value > 0, value, 0), jnp.zeros((), kept.dtype), kept)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _shrunk(rule: str, x: Array, value: Array, other: Array) -> Array:
    kept = x - (value * (value / x) if rule == "garrote" else jnp.where(x < 0, -value, value))
    if rule == "firm":
        return jnp.where(abs(x) >= other, x, _unless_gone(x, value, kept * (other / (other - value))))
    return jnp.where(abs(x) < value, other, _unless_gone(x, value, kept))


@_shrunk.defjvp
def _change(rule: str, arrays: tuple[Array, ...], changes: tuple[Array, ...]) -> tuple[Array, Array]:
    """Where a quotient does not apply, its operands are replaced, so that no derivative of any order meets a NaN."""
    (x, value, other), (dx, dvalue, dother) = arrays, changes
    applies = (abs(x) > value) & (x != 0) & (abs(x) < (other if rule == "firm" else jnp.inf))
    if rule == "garrote":
        ratio = jnp.where(applies, value, 0) / jnp.where(applies, x, 1)
        change = dx * (1 + ratio * ratio) - 2 * ratio * dvalue
    else:
        change = dx - jnp.sign(x) * dvalue
    if rule != "firm":
        return _shrunk(rule, *arrays), jnp.where(abs(x) < value, dother, _unless_gone(x, value, change))
    y, low, high = (jnp.where(applies, each, spare) for each, spare in zip(arrays, (0, 0, 1), strict=True))
    change = (high * change + (y - jnp.sign(y) * low) * (high * dvalue - low * dother) / (high - low)) / (high - low)
    return _shrunk(rule, *arrays), jnp.where(abs(x) >= other, dx, _unless_gone(x, value, change))


def prepare_threshold(op: Threshold, *inputs: Array) -> Job | None:
    fits = op.rule in ("soft", "garrote", "firm") and all(x.dtype.kind == "f" for x in inputs)
    return as_job(lambda _, *arrays: [_shrunk(op.rule, *arrays)], op) if fits else None
