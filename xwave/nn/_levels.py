"""The layers of pytorch_wavelets, whose bands are ``(low, highs)``."""

from collections.abc import Sequence
from typing import Any

import torch

from .._backends import Array
from .._checks import MAX_LEVEL, integer
from .._kept import kept
from ._layer import Layer, is_channels_last
from ._steps import Shape, finer, lengths_by_level


class _Forward(Layer):
    _AXES: int

    def __init__(self, J: int = 1, wave: Any = "db1", mode: str = "zero", *, learn: bool | str = False) -> None:
        super().__init__(wave, mode, learn, self._AXES, False)
        self.J = integer("J", J, 0, MAX_LEVEL)

    def forward(self, x: Array) -> tuple[Array, list[Array]]:
        """Return the approximation, and a list of the details of each level, from the finest."""
        x = self._checked(x, "its input")
        ((low,), taps), last, highs = self._prepared([x]), is_channels_last(x), []
        for levels in [1] * self.J if taps or not self.J else [self.J]:
            low, *details = self._step([low], low.shape, levels, False, last, taps)
            highs += details
        return (low, highs) if low.dtype == x.dtype else (low.to(x.dtype), [y.to(x.dtype) for y in highs])

    def extra_repr(self) -> str:
        return f"J={self.J}, {self._described()}, mode={self.mode!r}"


def _fit(low: Shape, highs: Sequence[Shape | None], taps: Shape, mode: str) -> tuple[Sequence[Shape], Sequence[Shape]]:
    """Return the lengths of the signal and of each level, and the shapes of the details."""
    count, given = 2 ** len(taps) - 1, [(j, x) for j, x in enumerate(highs, 1) if x is not None] + [(len(highs), low)]
    lengths = tuple(given[0][1][-len(taps) :])
    for _ in range(given[0][0]):
        lengths = finer(lengths, taps, mode)
    by_level = lengths_by_level(lengths, len(highs), taps, mode)
    shapes = [(*low[:2], *[count] * (count > 1), *each) for each in by_level[1:]]
    spare = [n - m for n, m in zip(low[2:], by_level[-1], strict=True)]
    if (
        any(n < 1 for n in lengths)
        or any(n < 0 or n > 1 for n in spare)
        or any(x != shapes[j - 1] for j, x in given[:-1])
    ):
        raise ValueError(
            f"the bands do not fit each other: low has shape {tuple(low)}, and highs from the finest "
            f"{[None if x is None else tuple(x) for x in highs]}; use the wave and mode of the forward layer"
        )
    return by_level, shapes


_kept_fit = kept(_fit)


class _Inverse(Layer):
    _AXES: int

    def __init__(self, wave: Any = "db1", mode: str | None = None, *, learn: bool | str = False) -> None:
        mode = (wave.mode if isinstance(wave, Layer) else "zero") if mode is None else mode
        super().__init__(wave, mode, learn, self._AXES, True)

    def _fitted(self, low: Array, highs: Sequence[Array | None]) -> tuple[list[Array], Sequence[Shape]]:
        """Return the bands with zeros for None and no sample to spare, and the lengths by level."""
        fit = _fit if type(low) is not torch.Tensor or torch.compiler.is_compiling() else _kept_fit
        shapes = tuple([None if x is None else x.shape for x in highs])
        lengths, details = fit(low.shape, shapes, self._owner()._lengths, self._mode())
        if low.shape[2:] != lengths[-1]:  # an odd length came back from an inverse
            low = low[(..., *[slice(n) for n in lengths[-1]])]
        filled = [low.new_zeros(()).expand(details[j]) if x is None else x for j, x in enumerate(highs)]
        return [low, *filled], lengths

    def forward(self, coeffs: tuple[Array, Sequence[Array | None]]) -> Array:
        """Return the signal of ``(low, highs)``. A level may be None. An odd length comes back one longer."""
        if not isinstance(coeffs, (tuple, list)) or len(coeffs) != 2 or not isinstance(coeffs[1], (tuple, list)):
            raise TypeError(f"{type(self).__name__} takes one pair (low, highs), where highs is a list of the levels")
        low = self._checked(coeffs[0], "low")
        highs = [None if x is None else self._checked(x, "each of highs", 2**self.ndim - 1) for x in coeffs[1]]
        if not highs:
            return low
        (bands, lengths), dtype = self._fitted(low, highs), low.dtype
        last = True in [is_channels_last(x) for x in (low, *highs) if x is not None]
        if True in [x.dtype != dtype for x in bands]:  # as under autocast
            for x in bands:
                dtype = torch.promote_types(dtype, x.dtype)
            bands = [x.to(dtype) for x in bands]
        (low, *details), taps = self._prepared(bands)
        for j in reversed(range(len(highs))) if taps else (0,):
            levels = details[j : j + 1] if taps else details
            (low,) = self._step([low, *levels], (*low.shape[:2], *lengths[j]), len(levels), False, last, taps)
        return low if low.dtype == dtype else low.to(dtype)

    def extra_repr(self) -> str:
        return f"{self._described()}, mode={self.mode!r}"


class DWTForward(_Forward):
    """Split images (N, C, H, W) into ``(low, highs)``. Each of highs is (N, C, 3, H', W'), with cH, cV and cD.

    Parameters
    ----------
    J : int
        The number of levels.
    wave : str, Wavelet, FilterBank or tuple
        A tuple is (dec_lo, dec_hi), or that pair for the last axis and then one for the axis before it.
    mode : str
        Any of `xwave.Modes`, or "per" for "periodization".
    learn : False, "taps" or "orthogonal"
        Make the filters parameters, or the `angles` of `design.lattice`, which keep the bank orthonormal.

    Examples
    --------
    >>> import torch
    >>> low, highs = xwave.nn.DWTForward(2, "db2", "per")(torch.ones(4, 3, 32, 32))
    >>> [tuple(x.shape) for x in (low, *highs)]
    [(4, 3, 8, 8), (4, 3, 3, 16, 16), (4, 3, 3, 8, 8)]
    """

    _AXES = 2


class DWTInverse(_Inverse):
    """Invert `DWTForward`.

    Parameters
    ----------
    wave : str, Wavelet, FilterBank, tuple or DWTForward
        A tuple is (rec_lo, rec_hi), or two such pairs. With a forward layer, this one shares its bank, and follows it
        as it learns.
    mode : str, optional
        By default "zero", or that of the forward layer.
    learn : False, "taps" or "orthogonal"
        As in `DWTForward`, for a bank of its own.
    """

    _AXES = 2


class DWT1DForward(_Forward):
    """Like `DWTForward`, for signals (N, C, L). Each of highs is (N, C, L')."""

    _AXES = 1


class DWT1DInverse(_Inverse):
    """Invert `DWT1DForward`. The arguments are those of `DWTInverse`."""

    _AXES = 1


class DWT3DForward(_Forward):
    """Like `DWTForward`, for volumes and video (N, C, D, H, W).

    Each of highs is (N, C, 7, D', H', W'), with the bands that `dwtn` calls "aad", "ada", "add", ..., "ddd".
    """

    _AXES = 3


class DWT3DInverse(_Inverse):
    """Invert `DWT3DForward`. The arguments are those of `DWTInverse`."""

    _AXES = 3
