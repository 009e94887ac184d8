"""The starlet, or isotropic à trous, transform."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._backends import Array, as_float, as_real, copied, entry
from ..._checks import MAX_LEVEL, axis_indices, integer, output_fits
from ..._filters.modes import mode_name
from ..._operations import Job, from_end
from ..._operations.smoothing import Smoothing
from ..arguments import Axes, axis_length, setting
from ..remembering import remembered

_SPLINE, _FURTHEST = (1 / 16, 1 / 4, 3 / 8, 1 / 4, 1 / 16), 2**24


@remembered
def _levels(arrays: Sequence[Any], level: Any, axes: Any, mode: str, kernel: Any) -> tuple[Job, list[Array]]:
    x, mode = as_float(arrays[0], "x"), mode_name(mode)
    taps = np.array(_SPLINE) if kernel is None else setting(as_real(kernel, "kernel"), "kernel")
    if taps.ndim != 1 or len(taps) % 2 == 0 or len(taps) < 3 or not np.isfinite(taps).all():
        raise ValueError(f"kernel must be a list of finite taps, of an odd length of at least 3, not {kernel!r}")
    if not (axes := axis_indices(range(x.ndim) if axes is None else axes, x.ndim)):
        raise ValueError("starlet needs at least one axis")
    fitting = ((min(axis_length(x.shape, axis) for axis in axes) - 1) // (len(taps) - 1)).bit_length()
    level = max(fitting, 1) if level is None else integer("level", level, 0, MAX_LEVEL)
    output_fits(f"level={level}", [len(taps) << level], _FURTHEST)
    ends, mode = tuple(from_end(axis, x.ndim) for axis in axes), "periodic" if mode == "periodization" else mode
    steps = [Smoothing(ends, tuple(taps.tolist()), 2**j, mode).prepare(x) for j in range(level)]

    def job(inputs: Sequence[Array], _: Any) -> list[Array]:
        bands = list(inputs)
        for step in steps:
            bands[:1] = step(bands[:1], None)
        return bands if steps else [copied(bands[0])]

    return job, [x]


@entry
def starlet(
    x: Any, level: int | None = None, axes: Axes = None, *, mode: str = "reflect", kernel: Any = None
) -> list[Array]:
    """Return ``[smooth, d_n, ..., d_1]``, each of the shape of `x`. Their sum is `x`.

    Each level smooths the last along all `axes` by the `kernel`, with its taps twice as far apart as before. Its detail
    is what that removes.

    Parameters
    ----------
    level : int, optional
        The default is the last whose kernel fits in the shortest axis, or 1.
    axes : int or sequence of int, optional
        The default is all.
    mode : str
        How each level continues past its ends, along all axes; see `Modes`. "periodization" means "periodic".
        Where the kernel is far longer than an axis, "smooth" and "antireflect" extrapolate so far that digits are lost.
    kernel : sequence of float, optional
        Of odd length, at least 3; it should add up to 1. The default is (1, 4, 6, 4, 1)/16.

    Examples
    --------
    >>> xwave.starlet([0, 0, 4, 0, 0], 1, kernel=[0.25, 0.5, 0.25])
    [array([0., 1., 2., 1., 0.]), array([ 0., -1.,  2., -1.,  0.])]
    """
    return list(_levels([x], (level, axes, mode, kernel)))
