"""The M-band wavelet tree."""

from collections.abc import Sequence
from typing import Any

from .._backends import Array, along, as_float, common, copied, entry, moved_axis, namespace
from .._checks import MAX_LEVEL, axis_indices, integer, output_fits, shape_tuple
from .._operations import inserted, resized, without
from ._bands import analyze, checked_filters, synthesize


@entry
def decompose(
    x: Any, filters: Any, level: int, axes: int | Sequence[int] | None = None, *, mode: str = "periodic"
) -> list[Array]:
    """Split `x` by `analyze` along each of `axes`, and then the lowest band again: ``[approximation, d_n, ..., d_1]``.

    Along D axes a level has M^D − 1 details. They are one array, with a new axis just before the first of `axes`. The
    band from the filters k₁ along ``axes[0]`` and k₂ along ``axes[1]`` has the index k₁·M + k₂ − 1 there.

    Parameters
    ----------
    filters : array, shape (M, N)
        The low-pass first, as from `design.linear_phase`.
    axes : int or sequence of int, optional
        The default is all.
    mode : {"periodic", "symmetric"}
        As in `analyze`.

    Examples
    --------
    >>> filters = xwave.design.linear_phase(4, 8)
    >>> [c.shape for c in xwave.multirate.decompose(np.ones((64, 48)), filters, 2, mode="symmetric")]
    [(4, 3), (15, 4, 3), (15, 16, 12)]
    """
    x, filters = as_float(x, "x"), checked_filters(filters, mode)
    positions, details = axis_indices(axes, x.ndim), list[Array]()
    first, count = min(positions), int(filters.shape[0]) ** len(positions)
    output_fits(
        f"a tree along {len(positions)} axes", resized(x.shape, positions, [count] + [1] * (len(positions) - 1)), 2**32
    )
    for _ in range(integer("level", level, 0, MAX_LEVEL)):
        for done, axis in enumerate(positions):
            x = moved_axis(analyze(x, filters, axis + done, mode=mode), axis + done, first + done)
        bands = namespace(x).reshape(x, (*x.shape[:first], count, *x.shape[first + len(positions) :]))
        x = bands[(slice(None),) * first + (0, ...)]
        details.insert(0, bands[along(first, 1, None)])
    return [copied(x), *details]


@entry
def reconstruct(
    coeffs: Sequence[Any],
    filters: Any,
    axes: int | Sequence[int] | None = None,
    *,
    mode: str = "periodic",
    shape: Any = None,
) -> Array:
    """Invert `decompose`, given its arguments. The filters must be orthonormal.

    With `shape`, that of the original array, the result has it. Otherwise its lengths along `axes` are multiples of M.

    Examples
    --------
    >>> filters = xwave.design.linear_phase(4, 8)
    >>> xwave.multirate.reconstruct(xwave.multirate.decompose([1, 2, 3, 4, 5], filters, 2), filters, shape=5)
    array([1., 2., 3., 4., 5.])
    """
    if not isinstance(coeffs, list | tuple) or not coeffs or any(c is None for c in coeffs):
        raise ValueError("coeffs must be a list of arrays, as decompose gives; pass zeros for a level that is dropped")
    (x, *details), filters = common(coeffs), checked_filters(filters, mode)
    xp, positions, m = namespace(x), axis_indices(axes, x.ndim), int(filters.shape[0])
    first, last = min(positions), None if shape is None else shape_tuple(shape)
    if not details and last not in (None, tuple(x.shape)):
        raise ValueError(f"shape={last} cannot have given an approximation of shape {tuple(x.shape)} at level 0")
    for j, bands in enumerate(details, 1):
        if tuple(bands.shape) != (wanted := inserted(x.shape, first, m ** len(positions) - 1)):
            raise ValueError(
                f"coeffs[{j}] must have shape {wanted} with these filters and axes, not {tuple(bands.shape)}"
            )
        whole = resized(x.shape, positions, [m * x.shape[axis] for axis in positions])
        target = without(details[j].shape, first) if j < len(details) else last or whole
        if len(target) != x.ndim or resized(target, positions, [-(-target[i] // m) for i in positions]) != tuple(
            x.shape
        ):
            raise ValueError(f"an array of shape {target} cannot have given coeffs[{j}], of shape {wanted}")
        stacked = (*x.shape[:first], *[m] * len(positions), *x.shape[first:])
        x = xp.reshape(xp.concat([xp.expand_dims(x, axis=first), bands], axis=first), stacked)
        for left, axis in reversed(list(enumerate(positions))):
            x = moved_axis(x, first + left, axis + left)
            merged = resized(without(x.shape, axis + left), [axis + left], [target[axis]])
            x = synthesize(x, filters, axis + left, shape=merged, mode=mode)
    return x if details else copied(x)
