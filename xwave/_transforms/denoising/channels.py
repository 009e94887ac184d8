"""Denoise channels jointly, by rotating them so that the signal gathers in a few, and the noise stays white."""

from collections.abc import Callable, Sequence

from ..._backends import Array, beside, namespace
from ..._operations.channels import Mixing, PrincipalAxes

_QUIETEST = 1e-3  # a channel's noise, over that of the noisiest


def jointly(
    denoise: Callable[[Array, Array], Array], x: Array, sigma: Array, channels: int, axes: Sequence[int]
) -> Array:
    """Call ``denoise(x, sigma)`` on rotated channels, whose items lie last, and which all have the largest `sigma`."""
    xp, count = namespace(x), len(axes)
    order = (*(i for i in range(x.ndim) if i != channels and i not in axes), channels, *axes)
    x, sigma = xp.permute_dims(x, order), xp.permute_dims(sigma, order)
    largest = xp.max(sigma, axis=-count - 1, keepdims=True)
    scale = xp.where(largest > 0, largest, xp.ones_like(largest))
    shares = (sigma / scale)[(..., *[0] * count)]
    units = xp.broadcast_to(xp.maximum(shares, beside(_QUIETEST, shares)), (*shares.shape[:-1], x.shape[-count - 1]))
    y, back = PrincipalAxes(count)(x, units, scale)
    return xp.permute_dims(Mixing(count)(denoise(y, largest), back)[0], tuple(map(order.index, range(x.ndim))))
