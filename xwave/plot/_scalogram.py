"""The picture of a time-frequency transform."""

from typing import Any

import numpy as np

from .._backends import as_float, to_host
from .._checks import number
from .._transforms.continuous.timefreq import ContinuousTransform
from ._axes import axes

_MOST_COLUMNS, _MOST_ARROWS = 2048, (20, 32)


def _edges(centres: Any) -> Any:
    """Return the edges of the cells around rising frequencies, on a logarithmic axis."""
    if len(centres) == 1:
        return centres * [0.9, 1 / 0.9]
    inner = np.sqrt(centres[:-1] * centres[1:])
    return np.r_[centres[0] ** 2 / inner[0], inner, centres[-1] ** 2 / inner[-1]]


def _shaped(values: Any, name: str, shape: tuple[int, ...]) -> Any:
    if (array := to_host(as_float(values, name))).shape != shape:
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}; index the batch, and plot one")
    return array


def _draw_arrows(ax: Any, times: Any, hertz: Any, angles: Any) -> None:
    down, across = (
        slice(n // (2 * most), None, -(-n // most)) for n, most in zip(angles.shape, _MOST_ARROWS, strict=True)
    )
    style = {"pivot": "middle", "scale": 45, "scale_units": "width", "width": 0.003}
    ax.quiver(times[across], hertz[down], np.cos(angles[down, across]), np.sin(angles[down, across]), **style)


def scalogram(
    bank: ContinuousTransform,
    c: Any,
    *,
    hop: int | None = None,
    unit: str | None = None,
    start: float = 0,
    label: str = "Magnitude",
    significance: Any = None,
    ridges: Any = None,
    phase: Any = None,
    ax: Any = None,
) -> Any:
    """Draw the magnitude of one signal's coefficients over time and log frequency, and hatch what the edges affect.

    Parameters
    ----------
    bank : timefreq.ContinuousTransform
    c : array, shape (len(bank.frequencies), samples)
        From `forward`, `synchrosqueeze` or `coherence`, for all of the signal. Real values, such as phases or decibels,
        keep their signs. Of more than 2,048 columns, the largest of each few is drawn, and the first is tested.
    hop : int, optional
        As given to `forward`. The default is the smallest that fits the shape of `c`.
    unit : str, optional
        That of time. The default is "s", or "sample" if the bank's `fs` is 1.
    start : float
        The time of the first sample.
    label : str
        For the colour bar.
    significance : array, shape (len(bank.frequencies),), optional
        From `significance` or `coherence_significance`. A contour surrounds what passes it.
    ridges : pair of arrays, optional
        From `ridges`. Their frequencies are drawn as dots.
    phase : array, optional
        From `coherence`. Arrows show it where the coherence passes `significance`, or else 0.5. One to the right means
        in phase, and one upward that the first signal leads by a quarter of a cycle.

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
    hop = bank._hop_of(sizes.shape, hop)
    levels = None if significance is None else _shaped(significance, "significance", hertz.shape)[:, None]
    phase = None if phase is None else _shaped(phase, "phase", sizes.shape)
    firsts = np.arange(0, sizes.shape[1], -(-sizes.shape[1] // _MOST_COLUMNS))
    excesses = sizes[:, firsts] - (0.5 if levels is None else levels)  # the largest of a few would pass far too often
    sizes = np.fmax.reduceat(sizes, firsts, axis=1)
    times = start + np.r_[np.maximum((firsts - 0.5) * hop, -0.5), bank.n - 0.5] / bank.fs
    samples, finite = np.linspace(0, bank.n - 1, _MOST_COLUMNS).astype(int), sizes[np.isfinite(sizes)]
    colours = {"vmin": finite.min(initial=0), "vmax": finite.max() if finite.any() else 1}
    ax, signs = axes(ax), [1, -1] if hertz.min() < 0 else [1]
    rising, rows = np.unique(hertz[hertz > 0], return_index=True)
    edges = _edges(rising)
    cone = np.clip(bank.cone[samples], edges[0], edges[-1])
    for i, sign in enumerate(signs):
        mesh = ax.pcolormesh(times, sign * edges, sizes[rows + i * len(hertz) // 2], rasterized=True, **colours)
        hatching = {"facecolor": (1, 1, 1, 0.25), "edgecolor": "white", "hatch": "//", "linewidth": 0.8}
        ax.fill_between(start + samples / bank.fs, sign * edges[0], sign * cone, **hatching)
        own, centres = rows + i * len(hertz) // 2, (times[:-1] + times[1:]) / 2
        excess = excesses[own]
        if levels is not None and min(excess.shape) > 1 and (excess > 0).any() and (excess < 0).any():
            ax.contour(centres, sign * rising, excess, [0], colors="black", linewidths=1)
        if phase is not None:
            _draw_arrows(ax, centres, sign * rising, np.where(excess > 0, phase[own][:, firsts], np.nan))
    if ridges is not None:
        tracks = to_host(as_float(ridges[0] if isinstance(ridges, tuple) and ridges else ridges, "ridges"))
        for track in _shaped(tracks, "ridges", (*tracks.shape[:-1][-1:], bank.n)).reshape(-1, bank.n):
            ax.plot(start + samples / bank.fs, track[samples], ".", color="red", markersize=1.5)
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
    ax.set(xlim=times[[0, -1]], ylim=(edges[0] if len(signs) == 1 else -edges[-1], edges[-1]), title=bank._title())
    ax.set(xlabel=f"Time ({unit})", ylabel=f"Frequency ({'Hz' if unit == 's' else f'cycles/{unit}'})")
    ax.figure.colorbar(mesh, ax=ax, label=label)
    return ax.figure
