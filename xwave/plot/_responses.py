"""Pictures of frequency responses."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import properties
from .._backends import Array, as_float, to_host
from .._filters.bank import FilterBank
from ..multirate._bands import checked_filters, is_planar
from ._axes import axes, legend_below, name_in_title
from ._filters import sides_of

_ROUNDING_DB = -290
_AXIS = "as a fraction of Nyquist"


def _decibels(gain: Array) -> Array:
    return 20 * np.log10(np.maximum(np.abs(gain), 1e-20))


def _curves(ax: Any, filters: Array, looks: Sequence[dict[str, Any]], gain: float, floor: float | None) -> None:
    frequency = np.linspace(-1, 1, 8193)
    gains = np.abs(properties.frequency_response(filters, np.pi * frequency)) / gain
    shown = slice(4096 if np.allclose(gains, gains[:, ::-1], atol=1e-5) else 0, None)
    lowest = -100
    for decibels, look in zip(_decibels(gains[:, shown]), looks, strict=True):
        ax.plot(frequency[shown], decibels, **look)
        ripples = decibels[1:-1][(decibels[1:-1] > decibels[:-2]) & (decibels[1:-1] > decibels[2:])]
        lowest = min(lowest, ripples[ripples > _ROUNDING_DB].min(initial=0) - 20)
    floor = lowest if floor is None else floor
    ax.set(xlabel=f"Frequency, {_AXIS}", ylabel="Gain, dB", xlim=(frequency[shown][0], 1), ylim=(floor, 8 - floor / 50))
    ax.grid(alpha=0.3)


def _plane(ax: Any, taps: Array, floor: float | None) -> None:
    frequency = np.linspace(-1, 1, 401)
    decibels = _decibels(
        properties.frequency_response(properties.frequency_response(taps.T, np.pi * frequency).T, np.pi * frequency) / 2
    )
    floor = -100 if floor is None else floor
    image = ax.imshow(decibels, vmin=floor, vmax=max(0, decibels.max()), extent=(-1, 1, -1, 1), origin="lower")
    ax.contour(frequency, frequency, decibels, [_decibels(0.5)], colors="black", linewidths=0.8, linestyles="solid")
    ax.figure.colorbar(image, ax=ax, label="Gain, dB")
    ax.set(xlabel=f"Frequency along a row, {_AXIS}", ylabel="Frequency down a column")
    ax.set_title(f"A filter of {taps.shape[0]} × {taps.shape[1]} taps: response")


def response(wavelet: Any, *, floor: float | None = None, ax: Any = None) -> Any:
    """Draw frequency responses in dB, down to `floor`.

    Parameters
    ----------
    wavelet : str, Wavelet, FilterBank or array
        A wavelet, whose gains are relative to √2; the filters (M, taps) of a bank, relative to √M; or a 2-D half-band
        filter, relative to 2. That is drawn as an image, with a line where its gain is a half.
    floor : float, optional
        By default −100 dB; for curves, 20 dB under the lowest ripple if that is deeper.

    Examples
    --------
    >>> xwave.plot.response(xwave.design.diamond(4, 2)).savefig("diamond.png")
    """
    if isinstance(wavelet, FilterBank) or not (isinstance(wavelet, list | tuple) or hasattr(wavelet, "shape")):
        (bank, sides), ax = sides_of(wavelet), axes(ax)
        filters = np.array([taps for dual, _, _ in sides for taps in (bank[:2] if dual else bank[2:])])
        looks = [
            {"linestyle": style, "color": f"C{i}", "label": name + label}
            for _, label, style in sides
            for i, name in enumerate(("low-pass", "high-pass"))
        ]
        _curves(ax, filters, looks, np.sqrt(2), floor)
        name_in_title(ax, wavelet, "responses")
        legend_below(ax)
    elif is_planar(filters := to_host(checked_filters(as_float(wavelet, "wavelet"), "periodic"))):
        _plane(ax := axes(ax), filters, floor)
    else:
        _curves(ax := axes(ax), filters, [{"linewidth": 1}] * len(filters), np.sqrt(len(filters)), floor)
        ax.set_title(f"A bank of {len(filters)} bands and {filters.shape[1]} taps: responses")
    return ax.figure
