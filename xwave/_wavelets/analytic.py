"""Analytic wavelets, known by their spectra. Each is a function of v = ω/ω_peak, with its peak of 2 at v = 1."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._backends import Array
from .._checks import choice, number
from .._kept import kept

_POINTS = 2**13


@dataclass(frozen=True)
class _Analytic:
    def _check(self, name: str, low: float, high: float) -> None:
        value = number(name, getattr(self, name))
        if not low <= value <= high:
            raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value:g}")
        object.__setattr__(self, name, value)

    def _spectrum(self, v: Array) -> Array:
        """Only v > 0 is ever applied. The rest continues it as smoothly as it can, which keeps the filters short."""
        raise NotImplementedError

    def _is_above(self, v: float, level: float) -> bool:
        return bool(self._spectrum(v) > 2 * level)


@dataclass(frozen=True)
class Morse(_Analytic):
    """The generalized Morse wavelet of Olhede and Walden: Ψ(u) ∝ u^β exp(−u^γ).

    It lasts about √(βγ)/π cycles, so a larger β resolves frequencies better and times worse. With γ = 3 its spectrum is
    nearly symmetric.

    Examples
    --------
    >>> xwave.timefreq.Morse(beta=40)
    Morse(gamma=3.0, beta=40.0)
    """

    gamma: float = 3
    beta: float = 20

    def __post_init__(self) -> None:
        self._check("gamma", 0.5, 100)
        self._check("beta", 0.5, 1e6)

    @np.errstate(all="ignore")
    def _spectrum(self, v: Array) -> Array:
        logarithm = np.log(np.maximum(v, 0))
        return 2 * np.exp(self.beta * (logarithm - np.expm1(self.gamma * logarithm) / self.gamma))


@kept
def _morlet_peak(omega: float) -> float:
    u = omega
    for _ in range(60):  # each step leaves less than half of the error
        u = omega / -math.expm1(-omega * u)
    return u


@dataclass(frozen=True)
class Morlet(_Analytic):
    """The analytic Morlet wavelet, with no mean: Ψ(u) ∝ exp(−(u − omega)²/2)·(1 − exp(−omega·u)) for u > 0.

    Its envelope has a σ of about `omega` radians.
    """

    omega: float = 6

    def __post_init__(self) -> None:
        self._check("omega", 1, 1e3)

    def _terms(self, v: Array) -> tuple[Array, Array]:
        """Return the Gaussian, and the one about 0 that takes its mean away."""
        peak, w = _morlet_peak(self.omega), self.omega
        scale = 2 * math.exp((peak - w) ** 2 / 2) / -math.expm1(-w * peak)
        squares = (peak * (v - 1) + (peak - w)) ** 2, (peak * v) ** 2 + w**2
        return scale * np.exp(-0.5 * squares[0]), scale * np.exp(-0.5 * squares[1])

    def _spectrum(self, v: Array) -> Array:
        return np.subtract(*self._terms(v))

    def _is_above(self, v: float, level: float) -> bool:
        """The continuation has a negative lobe. If that counts, so does the zero before it."""
        if 2 * level < min(self._terms(0.0)[1], 0.02):
            return bool(max(self._terms(v)) > 2 * level)
        return super()._is_above(v, level)


@dataclass(frozen=True)
class Bump(_Analytic):
    """Ψ(u) ∝ exp(−1/(1 − w²)) for w = (u − 5)/0.6: exactly zero beyond 12% from its frequency, but long in time."""

    @np.errstate(all="ignore")
    def _spectrum(self, v: Array) -> Array:
        return 2 * np.exp(1 - 1 / np.maximum(1 - ((v - 1) * 5 / 0.6) ** 2, 0))


Analytic = Morse | Morlet | Bump
_NAMED: dict[str, type[Analytic]] = {"morse": Morse, "morlet": Morlet, "bump": Bump}


def as_analytic(wavelet: Any) -> Analytic:
    if isinstance(wavelet, Analytic):
        return wavelet
    if not isinstance(wavelet, str):
        raise TypeError(f"wavelet must be a name, or a Morse, Morlet or Bump of xwave.timefreq, not {wavelet!r}")
    return _NAMED[choice("wavelet", wavelet.lower(), _NAMED)]()


def _crossing(is_above: Callable[[float], Any], origin: float, step: float) -> float:
    """Return where a function that falls from `origin` in the direction of `step` stops being above its level."""
    while is_above(origin + step):
        origin, step = origin + step, 2 * step
    for _ in range(50):
        step /= 2
        origin += step * bool(is_above(origin + step))
    return origin + step


@kept
def band(wavelet: Analytic, level: float) -> tuple[float, float]:
    """Return the range of v outside which the spectrum is below `level` of its peak."""
    low, high = (_crossing(lambda v: wavelet._is_above(v, level), 1, step) for step in (-0.01, 0.01))
    return low, high


def _samples(wavelet: Analytic) -> tuple[Array, Array]:
    v = np.linspace(*band(wavelet, 1e-17), _POINTS)
    return v, wavelet._spectrum(v)


@kept
def reach(wavelet: Analytic, level: float) -> float:
    """Return the time, in radians of its frequency, beyond which the envelope is below `level` of its peak."""
    v, spectrum = _samples(wavelet)
    envelope = np.abs(np.fft.rfft(spectrum))
    last = int(np.flatnonzero(envelope > level * envelope[0])[-1]) + 1
    return math.inf if last > _POINTS // 4 else 2 * math.pi * last / (_POINTS * float(v[1] - v[0]))


@kept
def duration(wavelet: Analytic) -> float:
    """Return the time, in radians, in which the envelope falls to 1/e: Torrence and Compo's e-folding time."""
    if isinstance(wavelet, Morlet):
        return math.sqrt(2) * wavelet.omega
    v, spectrum = (samples[::16] for samples in _samples(wavelet))
    return _crossing(lambda t: abs(np.sum(spectrum * np.exp(1j * t * v))) > spectrum.sum() / math.e, 0, 0.1)


def each(function: Callable[..., Any], wavelets: Sequence[Analytic], *arguments: float) -> Array:
    """Return what one of the functions above gives for the wavelet of each row."""
    found = {key: function(wavelet, *arguments) for key, wavelet in {id(w): w for w in wavelets}.items()}
    return np.array([found[id(wavelet)] for wavelet in wavelets])


def energy_rule(wavelets: Sequence[Analytic], omega: Array) -> tuple[Array, Array]:
    """Return for each row the points ω and the weights that give the mean of |c|² from a power spectrum S(ω).

    `omega` is the row's peak, in radians for each sample. What passes Nyquist is cut off. The weights sum to Σ|ψ|².
    """
    nodes, weights = np.polynomial.legendre.leggauss(128)
    low, high = np.maximum(each(band, wavelets, 1e-9), 0).T
    widths = np.minimum(high, np.pi / omega) - low
    v = low[:, None] + widths[:, None] * (nodes + 1) / 2
    squares = np.array([wavelet._spectrum(row) ** 2 for wavelet, row in zip(wavelets, v, strict=True)])
    return v * omega[:, None], squares * weights * (widths * omega / (4 * np.pi))[:, None]
