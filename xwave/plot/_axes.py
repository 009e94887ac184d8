"""What all pictures share."""

import importlib
from typing import Any

from .._wavelets.discrete import WaveletLike, as_bank


def axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    try:
        return importlib.import_module("matplotlib.pyplot").subplots(layout="constrained")[1]
    except ImportError:
        raise ImportError("plots need Matplotlib; install xwave with its extra 'plot'") from None


def name_in_title(ax: Any, wavelet: WaveletLike, subject: str) -> None:
    name = wavelet if isinstance(wavelet, str) else getattr(wavelet, "name", "")
    name = (
        "".join(filter(str.isprintable, str(name)))[:40]
        or f"A bank of {as_bank(wavelet, real=False).rec_lo.shape[-1]} taps"
    )
    ax.set_title(f"{name}: {subject}", parse_math=False)


def legend_below(ax: Any) -> None:
    """There it hides nothing."""
    from matplotlib.transforms import offset_copy

    below = offset_copy(ax.transAxes, ax.figure, y=-34, units="points")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, ncols=2, frameon=False)
