"""The gradual thresholds, in formulas that XLA fuses into one fast sweep.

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


def _scaled(z: Array, factor: Array) -> Array:
    """XLA would treat a real factor as complex, and make NaN of an infinite part."""
    return jax.lax.complex(z.real * factor, z.imag * factor)


def _kept(rule: str, x: Array, value: Array) -> Array:
    if x.dtype.kind == "f":
        return x - (value * (value / x) if rule == "garrote" else jnp.where(x < 0, -value, value))
    ratio = value / abs(x)
    return _scaled(x, 1 - (ratio * ratio if rule == "garrote" else ratio))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _shrunk(rule: str, x: Array, value: Array, other: Array) -> Array:
    kept = _kept(rule, x, value)
    if rule == "firm":
        gain = (1 + value / (other - value)).astype(x.dtype)
        return jnp.where(abs(x) >= other, x, _unless_gone(x, value, kept * gain))
    return jnp.where(abs(x) < value, other.astype(x.dtype), _unless_gone(x, value, kept))


@_shrunk.defjvp
def _change(rule: str, arrays: tuple[Array, ...], changes: tuple[Array, ...]) -> tuple[Array, Array]:
    """Where a quotient does not apply, its operands are replaced, so that no derivative of any order meets a NaN.

    No size is squared, so that nothing overflows or underflows. XLA stores each quotient that has several uses, and so
    there is only one.
    """
    (x, value, other), (dx, dvalue, dother) = arrays, changes
    divides = x != 0 if x.dtype.kind == "f" else abs(x) >= jnp.finfo(x.dtype).tiny
    applies = (abs(x) > value) & divides & (abs(x) < (other if rule == "firm" else jnp.inf))
    y, low = jnp.where(applies, x, jnp.ones((), x.dtype)), jnp.where(applies, value, 0)
    like_x = partial(jnp.asarray, dtype=x.dtype)
    if x.dtype.kind == "f":
        sign, ratio = jnp.sign(x), low / y
        change = dx * (1 + ratio * ratio) - 2 * ratio * dvalue if rule == "garrote" else dx - sign * dvalue
    else:
        inverse = 1 / abs(y)
        sign, ratio = _scaled(y, inverse), low * inverse
        along = ratio * (sign.real * dx.real + sign.imag * dx.imag) - dvalue
        loss, along = (ratio * ratio, 2 * ratio * along) if rule == "garrote" else (ratio, along)
        change = dx * like_x(1 - loss) + sign * like_x(along)
    if rule != "firm":
        return _shrunk(rule, *arrays), jnp.where(abs(x) < value, like_x(dother), _unless_gone(x, value, change))
    is_open = other - value > 0
    gap = jnp.where(is_open, other - value, 1)
    excess, share = jnp.where(is_open, value, 0) / gap, jnp.where(applies, abs(y) - low, 0) / gap
    change = change * like_x(1 + excess) + sign * like_x(share * ((1 + excess) * dvalue - excess * dother))
    return _shrunk(rule, *arrays), jnp.where(abs(x) >= other, dx, _unless_gone(x, value, change))


def prepare_threshold(op: Threshold, *inputs: Array) -> Job | None:
    fits = op.rule in ("soft", "garrote", "firm") and all(x.dtype.kind == "f" for x in inputs[1:])
    return as_job(lambda _, *arrays: [_shrunk(op.rule, *arrays)], op) if fits else None
