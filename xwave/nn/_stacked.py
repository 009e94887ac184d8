"""Layers whose bands are channels."""

from collections.abc import Sequence
from typing import Any

import torch

from .._backends import Array
from .._checks import integer
from .._transforms.packets.wpdec import MAX_PACKET_LEVEL
from ._layer import Layer, is_channels_last
from ._steps import finer, lengths_by_level


class _Stacked(Layer):
    def __init__(self, wave: Any, mode: str, level: int, ndim: int, learn: bool | str, inverse: bool) -> None:
        super().__init__(wave, mode, learn, integer("ndim", ndim, 1, 3), inverse)
        self.level = integer("level", level, 0, MAX_PACKET_LEVEL // self.ndim)

    def _parts(self, singly: bool) -> list[int]:
        """Return the levels of each step. All go in one, unless the taps are learned or the channels last."""
        return [1] * self.level if singly or not self.level else [self.level]

    def extra_repr(self) -> str:
        return f"{self._described()}, mode={self.mode!r}, level={self.level}, ndim={self.ndim}"


class StackedDWT(_Stacked):
    """Turn (N, C, ...) into (N, C·2^(ndim·level), ...): the wavelet packets of each channel, side by side.

    They are in the order of `wpdec`, so the approximation is first; for one level of an image the others are cV, cH
    and cD. `wave`, `mode` and `learn` are as in `DWTForward`, and `ndim` is 1, 2 or 3.

    Examples
    --------
    >>> import torch
    >>> tuple(xwave.nn.StackedDWT()(torch.ones(4, 3, 32, 32)).shape)
    (4, 12, 16, 16)
    """

    def __init__(
        self,
        wave: Any = "haar",
        mode: str = "periodization",
        *,
        level: int = 1,
        ndim: int = 2,
        learn: bool | str = False,
    ) -> None:
        super().__init__(wave, mode, level, ndim, learn, False)

    def forward(self, x: Array) -> Array:
        x = self._checked(x, "its input")
        ((y,), taps), last = self._prepared([x]), is_channels_last(x)
        for levels in self._parts(last or len(taps) > 0):
            (y,) = self._step([y], y.shape, levels, True, last, taps)
        return y if y.dtype == x.dtype else y.to(x.dtype)


class StackedIDWT(_Stacked):
    """Invert `StackedDWT`.

    `wave` may be that layer. This one then shares its bank, and by default has its `mode`, `level` and `ndim`; else
    they default as they do there.
    """

    def __init__(
        self,
        wave: Any = "haar",
        mode: str | None = None,
        *,
        level: int | None = None,
        ndim: int | None = None,
        learn: bool | str = False,
    ) -> None:
        like = wave if isinstance(wave, Layer) else None
        super().__init__(
            wave,
            getattr(like, "mode", "periodization") if mode is None else mode,
            getattr(like, "level", 1) if level is None else level,
            getattr(like, "ndim", 2) if ndim is None else ndim,
            learn,
            True,
        )

    def forward(self, x: Array, size: Sequence[int] | None = None) -> Array:
        """`size` is the original's lengths, or its whole shape. The packets do not show where one was odd."""
        x, count = self._checked(x, "its input"), 2 ** (self.ndim * self.level)
        if x.shape[1] % count:
            raise ValueError(f"StackedIDWT needs a multiple of {count} channels, not shape {tuple(x.shape)}")
        if isinstance(size, torch.Tensor):
            raise TypeError("size must be the shape of the original, not a tensor")
        lengths = tuple(x.shape[2:] if size is None else size[-self.ndim :])
        filters, mode = self._owner()._lengths, self._mode()
        for _ in range(self.level if size is None else 0):
            lengths = finer(lengths, filters, mode)
        fits = len(lengths) == self.ndim and all(n > 0 for n in lengths)
        if size is not None and len(size) > self.ndim:
            fits = fits and size[-self.ndim - 1] * count == x.shape[1]
        if not fits or (by_level := lengths_by_level(lengths, self.level, filters, mode))[-1] != x.shape[2:]:
            origin = "any size" if size is None else tuple(size)
            raise ValueError(
                f"packets of shape {tuple(x.shape)} cannot have come from {origin}; "
                "use the wave, mode and level of the forward layer"
            )
        ((y,), taps), last, level = self._prepared([x]), is_channels_last(x), self.level
        for levels in self._parts(last or len(taps) > 0):
            level, bands = level - levels, 2 ** (self.ndim * levels)
            y = torch.unflatten(y, 1, (y.shape[1] // bands, bands))
            (y,) = self._step([y], (*y.shape[:2], *by_level[level]), levels, True, last, taps)
        return y if y.dtype == x.dtype else y.to(x.dtype)
