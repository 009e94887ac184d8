"""Pictures of wavelets and of coefficients. They need Matplotlib: the extra `plot`.

Each function draws into `ax`, or into a new figure, and returns the figure.
"""

import importlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import properties
from ._backends import as_float, to_host
from ._checks import integer, number
from ._filters.bank import FilterBank
from ._filters.moments import division_matrix
from ._transforms.arguments import coefficient_list
from ._transforms.continuous.timefreq import ContinuousTransform
from ._transforms.decimated.coeff_arrays import coeffs_to_array
from ._wavelets.discrete import WaveletLike, as_bank, single

__all__ = ["coefficients", "response", "scalogram", "wavelet", "zeros"]


def _axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    try:
        return importlib.import_module("matplotlib.pyplot").subplots(layout="constrained")[1]
    except ImportError:
        raise ImportError("plots need Matplotlib; install xwave with its extra 'plot'") from None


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
    (bank, sides), ax = _sides(wavelet), _axes(ax)
    for dual, label, style in sides:
        for i, (symbol, function) in enumerate(
            {"φ": properties.scaling_function, "ψ": properties.wavelet_function}.items()
        ):
            curve = function(bank, level, method="cascade", dual=dual)  # it exists even where φ is unbounded
            ax.plot(*curve, style, color=f"C{i}", linewidth=0.9 if dual else 1.5, label=symbol + label)
    ax.set(xlabel="t", title="Scaling function and wavelet")
    ax.grid(alpha=0.3)
    ax.legend()
    return ax.figure


def response(wavelet: WaveletLike, *, floor: float = -100, ax: Any = None) -> Any:
    """Draw the low-pass and high-pass responses in dB, relative to a gain of √2, down to `floor`."""
    (bank, sides), ax = _sides(wavelet), _axes(ax)
    frequency = np.linspace(0, 1, 2049)
    for dual, label, style in sides:
        for i, (name, taps) in enumerate(zip(("low-pass", "high-pass"), bank[:2] if dual else bank[2:], strict=True)):
            gain = np.abs(properties.frequency_response(taps, np.pi * frequency)) / np.sqrt(2)
            ax.plot(frequency, 20 * np.log10(np.maximum(gain, 1e-20)), style, color=f"C{i}", label=name + label)
    ax.set(
        xlabel="Frequency, as a fraction of Nyquist", ylabel="Gain, dB", title="Responses", xlim=(0, 1), ylim=(floor, 8)
    )
    ax.grid(alpha=0.3)
    ax.legend(loc="lower center")
    return ax.figure


def zeros(wavelet: WaveletLike, *, ax: Any = None) -> Any:
    """Draw the zeros of the low-pass filter in the z-plane. Those at −1 are one point, with their number."""
    (bank, sides), ax = _sides(wavelet), _axes(ax)
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 361))
    ax.plot(circle.real, circle.imag, color="0.7", linewidth=1)
    for dual, label, _ in sides:
        h, count = np.trim_zeros(bank.dec_lo if dual else bank.rec_lo), properties.vanishing_moments(bank, dual=dual)
        if count <= 12:  # rounding would scatter the multiple zero into a ring
            others = np.roots(division_matrix(len(h), count) @ h)
        else:  # too many to divide out: drop the ring instead
            others = np.array(sorted(np.roots(h), key=lambda z: abs(z + 1))[count:])
        points = np.append(others, [-1] * bool(count))
        ax.plot(points.real, points.imag, "x" if dual else "o", fillstyle="none", label=f"{count} at −1{label}")
    ax.set(xlabel="Re z", ylabel="Im z", title="Zeros of the low-pass filter")
    ax.set_aspect("equal", adjustable="datalim")
    ax.legend(loc="lower right")
    return ax.figure


def _scaled(band: Any, ndim: int) -> Any:
    """Return a band on the host, real, and scaled so that its largest finite magnitude is 1."""
    values = to_host(as_float(band, "coefficients"))
    if values.ndim != ndim:
        raise ValueError(f"this plots the bands of one signal or image, not of shape {values.shape}; index the batch")
    values = np.abs(values) if ndim == 2 or values.dtype.kind == "c" else values
    return values / (np.abs(values[np.isfinite(values)]).max(initial=0) or 1)


def coefficients(coeffs: Sequence[Any], *, ax: Any = None) -> Any:
    """Draw the result of `wavedec` as a row for each band, or that of `wavedec2` as a mosaic of magnitudes.

    Each band is scaled to its own largest magnitude.

    Examples
    --------
    >>> xwave.plot.coefficients(xwave.wavedec(np.arange(64.0) % 20, "db2")).savefig("bands.png")
    """
    approx, *levels = coefficient_list(coeffs)
    if as_float(approx, "coefficients").ndim == 1:
        rows = [_scaled(band["d"] if isinstance(band, Mapping) else band, 1) for band in coeffs]
        ax = _axes(ax)
        for i, row in enumerate(rows):
            ax.plot((np.arange(len(row)) + 0.5) / len(row), 0.45 * row - i, linewidth=0.9)
        ax.set_yticks(-np.arange(len(rows)), [f"cA{len(levels)}", *(f"cD{j}" for j in range(len(levels), 0, -1))])
        ax.set(xlabel="Position, as a fraction of the length", xlim=(0, 1))
        return ax.figure
    if not all(isinstance(level, Mapping | tuple | list) for level in levels):
        raise ValueError("these are the bands of a batch of signals; index it, and plot one")
    keyed = [v if isinstance(v, Mapping) else dict(zip(("da", "ad", "dd"), v, strict=True)) for v in levels]
    # The square root lifts the small details into view.
    details = [{key: _scaled(band, 2) ** 0.5 for key, band in level.items()} for level in keyed]
    mosaic, ax = coeffs_to_array([_scaled(approx, 2), *details], np.nan)[0], _axes(ax)
    ax.imshow(mosaic, cmap="gray", vmin=0, vmax=1)
    ax.set_axis_off()
    return ax.figure


_MOST_COLUMNS = 2048


def _edges(centres: Any) -> Any:
    """Return the edges of the cells around rising frequencies, on a logarithmic axis."""
    if len(centres) == 1:
        return centres * [0.9, 1 / 0.9]
    inner = np.sqrt(centres[:-1] * centres[1:])
    return np.r_[centres[0] ** 2 / inner[0], inner, centres[-1] ** 2 / inner[-1]]


def scalogram(
    bank: ContinuousTransform,
    c: Any,
    *,
    hop: int | None = None,
    unit: str | None = None,
    start: float = 0,
    label: str = "Magnitude",
    ax: Any = None,
) -> Any:
    """Draw the magnitude of one signal's coefficients over time and log frequency, and hatch what the edges affect.

    Parameters
    ----------
    bank : timefreq.ContinuousTransform
    c : array, shape (len(bank.frequencies), samples)
        From `forward`, `synchrosqueeze` or `coherence`, for all of the signal. Real values, such as phases or decibels,
        keep their signs. Of more than 2,048 columns, the largest of each few is drawn.
    hop : int, optional
        As given to `forward`. The default is the smallest that fits the shape of `c`.
    unit : str, optional
        That of time. The default is "s", or "sample" if the bank's `fs` is 1.
    start : float
        The time of the first sample.
    label : str
        For the colour bar.

    Examples
    --------
    >>> bank = xwave.timefreq.ContinuousTransform(500, fs=100)
    >>> xwave.plot.scalogram(bank, bank.forward(np.sin(np.arange(500) ** 2 / 500))).savefig("chirp.png")
    """
    if not isinstance(bank, ContinuousTransform):
        raise TypeError(f"bank must be the timefreq.ContinuousTransform that made c, not a {type(bank).__name__}")
    sizes, hertz, start = to_host(as_float(c, "c")), bank.frequencies, number("start", start)
    sizes = np.abs(sizes) if sizes.dtype.kind == "c" else sizes
    if sizes.ndim != 2 or len(sizes) != len(hertz) or not sizes.size:
        raise ValueError(f"c must have shape ({len(hertz)}, samples), not {sizes.shape}; index the batch, and plot one")
    hop = -(-bank.n // sizes.shape[1]) if hop is None else integer("hop", hop, 1)
    if -(-bank.n // hop) != sizes.shape[1]:
        raise ValueError(
            f"c has {sizes.shape[1]} columns, which are not all of the bank's {bank.n} samples at any one hop"
        )
    firsts = np.arange(0, sizes.shape[1], -(-sizes.shape[1] // _MOST_COLUMNS))
    sizes = np.fmax.reduceat(sizes, firsts, axis=1)
    times = start + np.r_[np.maximum((firsts - 0.5) * hop, -0.5), bank.n - 0.5] / bank.fs
    samples, finite = np.linspace(0, bank.n - 1, _MOST_COLUMNS).astype(int), sizes[np.isfinite(sizes)]
    colours = {"vmin": finite.min(initial=0), "vmax": finite.max() if finite.any() else 1}
    ax, signs = _axes(ax), [1, -1] if hertz.min() < 0 else [1]
    rising, rows = np.unique(hertz[hertz > 0], return_index=True)
    edges = _edges(rising)
    cone = np.clip(bank.cone[samples], edges[0], edges[-1])
    for i, sign in enumerate(signs):
        mesh = ax.pcolormesh(times, sign * edges, sizes[rows + i * len(hertz) // 2], rasterized=True, **colours)
        hatching = {"facecolor": (1, 1, 1, 0.25), "edgecolor": "white", "hatch": "//", "linewidth": 0.8}
        ax.fill_between(start + samples / bank.fs, sign * edges[0], sign * cone, **hatching)
    if len(signs) == 1:
        ax.set_yscale("log")
    else:
        ax.set_yscale("symlog", linthresh=edges[0], linscale=0.05)
    ticks = [m * 10.0**k for k in range(-15, 16) for m in ((1, 2, 5) if edges[-1] < 1e3 * edges[0] else (1,))]
    ticks = [tick for tick in ticks if edges[0] <= tick <= edges[-1]]
    ticks = [sign * tick for sign in signs for tick in (ticks if len(ticks) > 1 else np.unique(rising[[0, -1]]))]
    ax.set_yticks(ticks, [f"{tick:.4g}" for tick in ticks])
    ax.yaxis.set_minor_formatter("")
    unit = unit or ("sample" if bank.fs == 1 else "s")
    ax.set(xlim=times[[0, -1]], ylim=(edges[0] if len(signs) == 1 else -edges[-1], edges[-1]), title=str(bank._wavelet))
    ax.set(xlabel=f"Time ({unit})", ylabel=f"Frequency ({'Hz' if unit == 's' else f'cycles/{unit}'})")
    ax.figure.colorbar(mesh, ax=ax, label=label)
    return ax.figure
