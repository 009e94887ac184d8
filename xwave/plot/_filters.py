"""Pictures of one wavelet."""

from typing import Any

import numpy as np

from .. import properties
from .._backends import to_host
from .._filters.bank import FilterBank
from .._filters.rounding import widened
from .._wavelets.discrete import WaveletLike, as_bank, single
from ..design._factor.zeros import other_zeros
from ._axes import axes, legend_below, name_in_title

_FARTHEST_ZERO = 5


def sides_of(wavelet: WaveletLike) -> tuple[FilterBank, list[tuple[bool, str, str]]]:
    """Return the bank on the host, and (dual, label, line style) for each side that differs."""
    bank = FilterBank(*map(to_host, single(as_bank(wavelet, real=False))))
    if np.allclose(bank.dec_lo[::-1].conj(), bank.rec_lo):
        return bank, [(False, "", "-")]
    return bank, [(False, ", synthesis", "-"), (True, ", analysis", "--")]


def wavelet(wavelet: WaveletLike, level: int = 8, *, ax: Any = None) -> Any:
    """Draw φ and ψ at steps of 2^−level; for a biorthogonal wavelet, those of both sides.

    The imaginary parts of a complex wavelet are thin, pale lines.

    Examples
    --------
    >>> xwave.plot.wavelet("db4").savefig("db4.png")
    """
    (bank, sides), ax = sides_of(wavelet), axes(ax)
    functions = {"φ": properties.scaling_function, "ψ": properties.wavelet_function}
    for dual, label, style in sides:
        for i, (symbol, function) in enumerate(functions.items()):
            t, y = function(bank, level, method="cascade", dual=dual)  # it exists even where φ is unbounded
            name, look = symbol + label, {"color": f"C{i}", "linewidth": 0.9 if dual else 1.5}
            ax.plot(t, y.real, style, label=f"Re {name}" if np.iscomplexobj(y) else name, **look)
            if np.iscomplexobj(y):
                ax.plot(t, y.imag, style, label=f"Im {name}", **look | {"linewidth": 0.9, "alpha": 0.55})
    ax.set(xlabel="t")
    ax.grid(alpha=0.3)
    name_in_title(ax, wavelet, "φ and ψ")
    legend_below(ax)
    return ax.figure


def zeros(wavelet: WaveletLike, *, ax: Any = None) -> Any:
    """Draw the zeros of the low-pass filter in the z-plane. Those at −1 are one point, with their number.

    The view leaves out zeros beyond |z| = 5, and the legend counts them.
    """
    (bank, sides), ax = sides_of(wavelet), axes(ax)
    seen = np.exp(2j * np.pi * np.linspace(0, 1, 361))
    ax.plot(seen.real, seen.imag, color="0.7", linewidth=1)
    for dual, label, _ in sides:
        h, count = np.trim_zeros(bank.dec_lo if dual else bank.rec_lo), properties.vanishing_moments(bank, dual=dual)
        points = np.append(other_zeros(widened(h), min(count, len(h) - 1)), [-1] * bool(count))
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
