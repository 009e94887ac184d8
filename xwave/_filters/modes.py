"""The names and numbers by which users ask for a boundary mode."""

from numbers import Integral
from typing import Any, ClassVar

from .._checks import warn

_BY_NUMBER = (
    "zero", "symmetric", "constant", "smooth", "periodic", "periodization", "reflect", "antisymmetric", "antireflect",
)  # fmt: skip
_OLD_NAMES = {
    "zpd": "zero",
    "cpd": "constant",
    "sym": "symmetric",
    "ppd": "periodic",
    "sp1": "smooth",
    "per": "periodization",
}


def mode_name(mode: Any) -> str:
    """Return the full name of a mode given by name, old short name, or `Modes` constant."""
    if getattr(mode, "shape", None) == ():
        mode = mode.item()
    if isinstance(mode, str):
        if mode in _BY_NUMBER:
            return mode
        if mode in _OLD_NAMES:
            warn(f"mode {mode!r} is an old name; write {_OLD_NAMES[mode]!r}", DeprecationWarning)
            return _OLD_NAMES[mode]
    elif not isinstance(mode, Integral):
        raise TypeError(f"mode must be a name or a Modes constant, not {mode!r}")
    elif 0 <= int(mode) < len(_BY_NUMBER):
        return _BY_NUMBER[mode]
    raise ValueError(f"unknown mode {mode!r}; choose from {', '.join(Modes.modes)}")


class Modes:
    """The nine ways to continue a signal past its ends, with PyWavelets' numbers.

    Examples
    --------
    >>> xwave.Modes.from_object("symmetric") == xwave.Modes.symmetric
    True
    """

    zero, symmetric, constant, smooth, periodic, periodization, reflect, antisymmetric, antireflect = range(9)
    modes: ClassVar[list[str]] = [_BY_NUMBER[i] for i in (0, 2, 1, 4, 3, 5, 6, 7, 8)]

    @staticmethod
    def from_object(mode: str | int) -> int:
        """Return the constant for a mode."""
        return _BY_NUMBER.index(mode_name(mode))
