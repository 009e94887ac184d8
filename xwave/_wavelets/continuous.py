"""Continuous wavelets, given by formulas."""

import re
import sys
import warnings
from typing import Any

import numpy as np

from .._backends import Array
from .._checks import MAX_LEVEL, integer, output_fits, whole
from .discrete import Wavelet, summary
from .names import CONTINUOUS, FAMILY_NAMES, unknown_name, wavelist
from .refinement import MAX_POINTS
from .subclassing import FilledFromName

_HALF_WIDTHS = {"gaus": 5.0, "cgau": 5.0, "mexh": 8.0, "morl": 8.0, "cmor": 8.0, "shan": 20.0, "fbsp": 20.0}
# The form of each name with parameters, and what it means without them.
_PARAMETERS = {"cmor": ("B-C", "1.0-0.5"), "shan": ("B-C", "0.5-1.0"), "fbsp": ("M-B-C", "2-1.0-0.5")}


def _parameters(family: str, text: str) -> list[float]:
    form, default = _PARAMETERS[family]
    if not text:
        warnings.warn(f"give the parameters of {family!r}, as in {family}{default} ({family}{form})", FutureWarning, 3)
    parts = (text or default).split("-")
    if len(parts) != form.count("-") + 1 or not all(re.fullmatch(r"\d+\.?\d*|\.\d+", part) for part in parts):
        raise ValueError(f"{family + text!r} must have the form {family}{form}, as in {family}{default}")
    values = [float(np.float32(part)) for part in parts]  # PyWavelets rounds them so, and its values are the aim
    if values[-2] == 0 or (family == "fbsp" and (values[0] % 1 or values[0] < 1)):
        raise ValueError(
            f"in {family + text!r}, the bandwidth B must be positive, and an order M a whole number from 1"
        )
    return values


def _gaussian_derivative(order: int, t: Array, shift: complex) -> Array:
    """Return a derivative of exp(−t² − 2·shift·t), scaled to unit energy."""
    hermite = np.polynomial.Hermite.basis(order)
    nodes, weights = np.polynomial.hermite.hermgauss(order + 1)
    energy = weights @ np.abs(hermite(nodes / np.sqrt(2) + shift)) ** 2 / np.sqrt(2)
    return (-1) ** order * hermite(t + shift) * np.exp(-t * (t + 2 * shift)) / np.sqrt(energy)


class _Bound:
    """An end of the interval on which a wavelet is sampled. The wavelet notes if the user sets it."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, wavelet: Any, owner: type | None = None) -> Any:
        return self if wavelet is None else vars(wavelet)[self.name]

    def __set__(self, wavelet: Any, value: float) -> None:
        vars(wavelet).update({self.name: value, f"_{self.name}_is_set": True})


class ContinuousWavelet(FilledFromName):
    """A wavelet for `cwt`. Its bounds and frequencies can be set.

    Parameters
    ----------
    name : str
        "mexh", "morl", "gaus1" to "gaus8", "cgau1" to "cgau8", or with a bandwidth B, a centre frequency C and a
        spline order M: "cmorB-C", "shanB-C", "fbspM-B-C".
    dtype : float32 or float64
        The precision of `wavefun`.

    Examples
    --------
    >>> xwave.ContinuousWavelet("cmor1.5-1.0").bandwidth_frequency
    1.5
    """

    orthogonal = biorthogonal = False
    lower_bound, upper_bound = _Bound(), _Bound()

    def __init__(self, name: str = "", dtype: Any = np.float64) -> None:
        if not name and "name" in vars(self):  # a subclass's instance, already filled from its name
            return
        if not name or not isinstance(name, str):
            raise TypeError(f"a ContinuousWavelet needs a name, not {name!r}")
        if np.dtype(dtype) not in (np.float32, np.float64):
            raise ValueError(f"dtype must be float32 or float64, not {dtype!r}")
        self.name, self.dt = name.lower(), dtype
        family, rest = self.name[:4], self.name[4:]
        if family not in _PARAMETERS and not (family in CONTINUOUS and self.name in wavelist(family)):
            if re.fullmatch(r"haar|dmey|(db|sym|coif|bior|rbio|cdf)[\d./]+", self.name):
                raise ValueError(f"{name!r} is a discrete wavelet; this needs a continuous one, such as 'morl'")
            raise unknown_name(self.name, "continuous")
        self.short_family_name, self.family_name = family, FAMILY_NAMES[family]
        vars(self).update(lower_bound=-_HALF_WIDTHS[family], upper_bound=_HALF_WIDTHS[family])
        self.complex_cwt = family in _PARAMETERS or family == "cgau"
        self.number = self.family_number = 0 if family in _PARAMETERS else int(rest or 0)
        self.symmetry = "asymmetric" if family in _PARAMETERS else "anti-symmetric" if self.number % 2 else "symmetric"
        values: list[Any] = _parameters(family, rest) if family in _PARAMETERS else [None, None]
        self.bandwidth_frequency, self.center_frequency = values[-2:]
        self.fbsp_order = int(values[0]) if family == "fbsp" else None

    def _psi(self, t: Array) -> Array:
        match self.short_family_name:
            case "gaus":
                return (-1) ** (self.number // 2) * _gaussian_derivative(self.number, t, 0)
            case "cgau":
                return _gaussian_derivative(self.number, t, 0.5j)
            case "mexh":
                return 2 / (3**0.5 * np.pi**0.25) * (1 - t**2) * np.exp(-(t**2) / 2)
            case "morl":
                return np.cos(5 * t) * np.exp(-(t**2) / 2)
        b, m, carrier = self.bandwidth_frequency, self.fbsp_order or 1, np.exp(2j * np.pi * self.center_frequency * t)
        if self.short_family_name == "cmor":
            return np.exp(-(t**2) / b) / np.sqrt(np.pi * b) * carrier
        return np.sqrt(b) * np.sinc(b * t / m) ** m * carrier

    def _highest_frequency(self) -> float:
        """Return the angular frequency above which the spectrum is negligible."""
        if self.short_family_name not in _PARAMETERS:
            return 16.0
        b = self.bandwidth_frequency
        return 2 * np.pi * abs(self.center_frequency) + (12 / b**0.5 if self.short_family_name == "cmor" else np.pi * b)

    def _needed_bounds(self) -> tuple[float, float]:
        """Return the bounds, with each that the user has not set moved out as far as a narrow band needs.

        A Gaussian envelope then falls to rounding, and a sinc has ten zeros on each side, as in its default form.
        """
        family, b = self.short_family_name, self.bandwidth_frequency
        default = reach = _HALF_WIDTHS[family]
        if family in _PARAMETERS:
            reach = max(default, 6 * b**0.5 if family == "cmor" else 10 * (self.fbsp_order or 1) / b)
        lower, upper = (
            float(bound)
            if (bound := vars(self)[name]) != sign * default or f"_{name}_is_set" in vars(self)
            else sign * reach
            for name, sign in (("lower_bound", -1), ("upper_bound", 1))
        )
        return lower, upper

    def wavefun(self, level: int = 8, length: int | None = None) -> list[Array]:
        """Return ``[psi, x]`` at 2^level points, or at `length` points, between the bounds."""
        count = 2 ** integer("level", whole(level), 0, MAX_LEVEL) if length is None else integer("length", length, 1)
        output_fits(f"level={level}" if length is None else f"length={length}", [count], MAX_POINTS)
        t = np.linspace(self.lower_bound, self.upper_bound, count, dtype=self.dt)
        return [self._psi(t.astype(float)).astype(np.result_type(self.dt, 1j if self.complex_cwt else 1.0)), t]

    def __repr__(self) -> str:
        return f"xwave.ContinuousWavelet({self.name!r})"

    def __str__(self) -> str:
        facts = {"Family name": self.family_name, "Short name": self.short_family_name, "Symmetry": self.symmetry}
        return summary(
            f"ContinuousWavelet {self.name}", facts | {"DWT": False, "CWT": True, "Complex CWT": self.complex_cwt}
        )


def _as_named(value: Any) -> float:
    """Undo the rounding of a parameter to single precision: return 0.4 for 0.4000000059604645."""
    return float(str(np.float32(value))) if float(np.float32(value)) == value else float(value)


def closed_form(wavelet: Any) -> ContinuousWavelet | None:
    """Return a wavelet of ours with the formula of this one, which may be PyWavelets'; None if it has its own."""
    wavefun = getattr(type(wavelet), "wavefun", None)
    theirs = getattr(sys.modules.get("pywt"), "ContinuousWavelet", ContinuousWavelet)
    if wavefun not in (ContinuousWavelet.wavefun, theirs.wavefun) or "wavefun" in getattr(wavelet, "__dict__", ()):
        return None
    known = object.__new__(ContinuousWavelet)
    names = ("short_family_name", "lower_bound", "upper_bound", "fbsp_order", "bandwidth_frequency", "center_frequency")
    vars(known).update(getattr(wavelet, "__dict__", {}), **{name: getattr(wavelet, name) for name in names})
    known.number = wavelet.family_number
    if known.short_family_name in _PARAMETERS:
        known.bandwidth_frequency, known.center_frequency = map(
            _as_named, (known.bandwidth_frequency, known.center_frequency)
        )
    return known


def DiscreteContinuousWavelet(name: str = "", filter_bank: Any = None) -> Wavelet | ContinuousWavelet:
    """Return the `Wavelet` or the `ContinuousWavelet` of this name.

    Examples
    --------
    >>> xwave.DiscreteContinuousWavelet("db2"), xwave.DiscreteContinuousWavelet("morl")
    (xwave.Wavelet('db2'), xwave.ContinuousWavelet('morl'))
    """
    if filter_bank is None and isinstance(name, str) and name.lower().startswith(CONTINUOUS):
        return ContinuousWavelet(name)
    return Wavelet(name, filter_bank)
