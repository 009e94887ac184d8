"""The way from a layer's tensors to steps, and back."""

from collections.abc import Sequence
from typing import Any

import torch

from .._backends import Array, as_float
from .._filters.modes import mode_name
from ._banks import Bank
from ._compiled import run
from ._steps import Shape, Step

_HALVES = (torch.float16, torch.bfloat16)
_LETTERS = {1: "L", 2: "H, W", 3: "D, H, W"}


def is_channels_last(x: Array) -> bool:
    """Branching makes a plain bool of a symbolic one."""
    return True if not x.is_contiguous() and x.stride(1) == 1 and x.shape[1] > 1 else False  # noqa: SIM210


class Layer(Bank):
    def __init__(self, wave: Any, mode: Any, learn: bool | str, ndim: int, inverse: bool) -> None:
        super().__init__(wave, learn, ndim, inverse)
        self.mode = mode if mode == "per" else mode_name(mode)

    def _mode(self) -> str:
        return "periodization" if self.mode == "per" else self.mode

    def _checked(self, x: Any, name: str, bands: int = 1) -> Array:
        """Return floating data. Details have an axis of their `bands`, if there are several."""
        if not isinstance(x, torch.Tensor):
            raise TypeError(f"{type(self).__name__} needs a tensor for {name}, not a {type(x).__name__}")
        if x.ndim != self.ndim + 2 + (bands > 1):
            layout = f"(N, C, {f'{bands}, ' * (bands > 1)}{_LETTERS[self.ndim]})"
            raise ValueError(f"{type(self).__name__} needs {name} of shape {layout}, not {tuple(x.shape)}")
        return x if x.is_floating_point() or x.is_complex() else as_float(x)

    def _step(
        self, data: Sequence[Array], shape: Shape, levels: int, whole: bool, last: bool, taps: Any
    ) -> list[Array]:
        """`shape` is the signal's. Here a `whole` stack has an axis for its bands, unless they come out of analysis."""
        step = Step(self._filters(), self._mode(), levels, self._inverse, whole, last, len(taps) > 0)
        if not last:
            results = run(step, tuple(shape), taps, data)
            return [results[0].flatten(1, 2)] if whole and not self._inverse else results
        data = [x.movedim((1, 2), (-2, -1)) if whole and self._inverse else x.movedim(1, -1) for x in data]
        results = run(step, (shape[0], *shape[2:], shape[1]), taps, data)
        return [(y.flatten(-2) if whole and not self._inverse else y).movedim(-1, 1) for y in results]

    def _prepared(self, data: Sequence[Array]) -> tuple[Sequence[Array], list[Array]]:
        """Return the data in the type that steps take, and the learned taps."""
        if not self._owner().learn:
            return data, []
        data = [x.float() for x in data] if data[0].dtype in _HALVES else data
        return data, self._learned(
            torch.float64 if data[0].dtype in (torch.float64, torch.complex128) else torch.float32
        )
