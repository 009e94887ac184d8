"""The maximal-overlap transform: the stationary transform for any length."""

from collections.abc import Sequence
from typing import Any

from ..._backends import Array, along, as_float, entry
from ..._checks import MAX_LEVEL, integer, output_fits
from ..._filters.modes import mode_name
from ..._operations.filtering import Filtering
from ..._signals.extension import extend
from ..._wavelets.discrete import WaveletLike
from ..arguments import Shape, axis_length, coefficient_list, describe, matched
from ..decimated.sizes import dwt_max_level
from .core import causal_plan, reconstruct, undecimated_plan

_LONGEST = 2**30


def _margins(mode: str, n: int, before: int, after: int) -> tuple[int, int]:
    """Return what a signal must gain for the periodic transform, whose filters reach so far, to give `mode`."""
    period = {
        "periodic": n,
        "periodization": n,
        "symmetric": 2 * n,
        "antisymmetric": 2 * n,
        "reflect": max(2 * n - 2, 1),
    }
    return (period[mode] - n, 0) if mode in period and period[mode] <= before + n + after else (before, after)


@entry
def modwt(
    x: Any,
    wavelet: WaveletLike,
    level: int | None = None,
    axis: int = -1,
    *,
    mode: str = "periodic",
    causal: bool = False,
) -> list[Array]:
    """Return ``[cA_n, cD_n, ..., cD_1]``, the maximal-overlap transform of a signal of any length.

    By default it commutes with circular shifts, and with an orthogonal wavelet it preserves energy. Where `swt` takes
    the length, it equals ``swt(..., trim_approx=True, norm=True)``.

    Parameters
    ----------
    level : int, optional
        The default is `dwt_max_level`, or 1.
    mode : str
        How the signal continues past its ends; see `Modes`. Only "periodic" has an inverse.
    causal : bool
        Convolve with rec_lo/√2 and rec_hi/√2, as Percival and Walden and R's waveslim do. A coefficient then uses no
        later sample, except as `mode` continues the signal before its start: "zero" and "constant" use none.

    Examples
    --------
    >>> xwave.modwt([1, 3, 8], "haar")
    [array([2. , 5.5, 4.5]), array([-1. , -2.5,  3.5])]
    """
    x, mode = as_float(x, "x"), mode_name(mode)
    (work,) = matched(describe(x.ndim, wavelet, "periodic", (axis,)), x)
    axis, n = work.position, axis_length(x.shape, work.position)
    level = max(dwt_max_level(n, work.taps), 1) if level is None else integer("level", level, 0, MAX_LEVEL)
    ahead = 0 if causal else work.taps // 2
    before, after = _margins(mode, n, (work.taps - 1 - ahead) * (2**level - 1), ahead * (2**level - 1))
    if before or after:
        output_fits(f"level={level} in mode {mode!r}", [before + n + after], _LONGEST)
        x = extend(x, axis, mode, -before, n + after)
    plan = (
        causal_plan(x.shape, work, level, False)
        if causal
        else undecimated_plan(x.shape, (work,), range(level), True, False)
    )
    approx, *details = (y[along(axis, before, before + n)] if before or after else y for y in Filtering(plan, False)(x))
    return [approx, *details[::-1]]


@entry
def imodwt(
    coeffs: Sequence[Any], wavelet: WaveletLike, axis: int = -1, *, shape: Shape = None, causal: bool = False
) -> Array:
    """Invert the periodic `modwt`. None stands for a band of zeros, and `shape` is only checked.

    Examples
    --------
    >>> xwave.imodwt(xwave.modwt([1, 3, 8], "db2", level=2), "db2")
    array([1., 3., 8.])
    """
    return reconstruct(coefficient_list(coeffs), wavelet, (axis,), True, shape, bool(causal))
