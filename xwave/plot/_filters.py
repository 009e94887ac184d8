"""Pictures of one wavelet."""

from typing import Any

import numpy as np

from .. import properties
from .._backends import to_host
from .._filters.bank import FilterBank
from .._wavelets.discrete import WaveletLike, as_bank, single
from ..design._factor.zeros import other_zeros
from ._axes import axes, legend_below, name_in_title

_FARTHEST_ZERO = 5
_ROUNDING_DB = -290


def _sides(wavelet: WaveletLike) -> tuple[FilterBank, list[tuple[bool, str, str]]]:
    """Return the bank on the host, and (dual, label, line style) for each side that differs."""
    bank = FilterBank(*map(to_host, single(as_bank(wavelet))))
    if np.allclose(bank.dec_lo[::-1], bank.rec_lo):
        return bank, [(False, "", "-")]
    return bank, [(False, ", synthesis", "-"), (True, ", analysis", "--")]


def wavelet(wavelet: WaveletLike, level: int = 8, *, ax: Any = None) -> Any:
    """Draw φ and ψ at steps of 2^−level; for a biorthogonal wavelet, those of both sides.

    Examples
    --------
    >>> xwave.plot.wavelet("db4").savefig("db4.png")
    """
    (bank, sides), ax = _sides(wavelet), axes(ax)
    functions = {"φ": properties.scaling_function, "ψ": properties.wavelet_function}
    for dual, label, style in sides:
        for i, (symbol, function) in enumerate(functions.items()):
            curve = function(bank, level, method="cascade", dual=dual)  # it exists even where φ is unbounded
            ax.plot(*curve, style, color=f"C{i}", linewidth=0.9 if dual else 1.5, label=symbol + label)
    ax.set(xlabel="t")
    ax.grid(alpha=0.3)
    name_in_title(ax, wavelet, "φ and ψ")
    legend_below(ax)
    return ax.figure


def response(wavelet: WaveletLike, *, floor: float | None = None, ax: Any = None) -> Any:
    """Draw the low-pass and high-pass responses in dB, relative to a gain of √2, down to `floor`.

    By default that is −100 dB, or 20 dB under the lowest ripple if that is deeper.
    """
    (bank, sides), ax = _sides(wavelet), axes(ax)
    frequency, lowest = np.linspace(0, 1, 4097), -100
    for dual, label, style in sides:
        for i, (name, taps) in enumerate(zip(("low-pass", "high-pass"), bank[:2] if dual else bank[2:], strict=True)):
            gain = np.abs(properties.frequency_response(taps, np.pi * frequency)) / np.sqrt(2)
            decibels = 20 * np.log10(np.maximum(gain, 1e-20))
            ax.plot(frequency, decibels, style, color=f"C{i}", label=name + label)
            ripples = decibels[1:-1][(decibels[1:-1] > decibels[:-2]) & (decibels[1:-1] > decibels[2:])]
            lowest = min(lowest, ripples[ripples > _ROUNDING_DB].min(initial=0) - 20)
    floor = lowest if floor is None else floor
    ax.set(xlabel="Frequency, as a fraction of Nyquist", ylabel="Gain, dB", xlim=(0, 1), ylim=(floor, 8 - floor / 50))
    ax.grid(alpha=0.3)
    name_in_title(ax, wavelet, "responses")
    legend_below(ax)
    return ax.figure


def zeros(wavelet: WaveletLike, *, ax: Any = None) -> Any:
    """Draw the zeros of the low-pass filter in the z-plane. Those at −1 are one point, with their number.

    The view leaves out zeros beyond |z| = 5, and the legend counts them.
    """
    (bank, sides), ax = _sides(wavelet), axes(ax)
    seen = np.exp(2j * np.pi * np.linspace(0, 1, 361))
    ax.plot(seen.real, seen.imag, color="0.7", linewidth=1)
    for dual, label, _ in sides:
        h, count = np.trim_zeros(bank.dec_lo if dual else bank.rec_lo), properties.vanishing_moments(bank, dual=dual)
        points = np.append(other_zeros(h.astype(float), min(count, len(h) - 1)), [-1] * bool(count))
        near = np.abs(points) <= _FARTHEST_ZERO
        label = f"{count} at −1{'' if near.all() else f', {np.sum(~near)} out of view'}{label}"
        ax.plot(points.real, points.imag, "x" if dual else "o", fillstyle="none", label=label)
        seen = np.append(seen, points[near])
    top = np.abs(seen.imag).max() * 1.1
    ax.set(
        xlabel="Re z",
        ylabel="Im z",
        xlim=(seen.real.min() - 0.15, seen.real.max() + 0.15),
        ylim=(-top, top),
        aspect="equal",
    )
    name_in_title(ax, wavelet, "low-pass zeros")
    legend_below(ax)
    return ax.figure
