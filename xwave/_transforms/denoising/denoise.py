"""Denoising by soft thresholds on the details."""

import math
from functools import partial
from typing import Any

import numpy as np

from ..._backends import Array, as_float, beside, constant, is_complex, kind, namespace
from ..._checks import axis_indices, choice
from ..._engines.dask import map_whole_axes
from ..._wavelets.discrete import WaveletLike
from ..arguments import Axes
from ..decimated.core import decompose, reconstruct
from ..decimated.sizes import dwtn_max_level
from .thresholds import threshold

# The median magnitude of Gaussian noise of variance 1, real and complex.
_MEDIAN_MAGNITUDE = {False: 0.6744897501960817, True: math.sqrt(math.log(2))}


def _noise_level(finest: Array, axes: tuple[int, ...]) -> Array:
    """Estimate σ from the median magnitude of each item's details. Exact zeros, as from a mask, do not count."""
    xp, batch = namespace(finest), [i for i in range(finest.ndim) if i not in axes]
    count = math.prod(finest.shape[i] for i in axes)
    sizes = xp.reshape(xp.permute_dims(xp.abs(finest), (*batch, *axes)), (math.prod(finest.shape) // count, count))
    sizes, ranks = xp.sort(sizes, axis=1, stable=False), constant(np.arange(count), finest)
    # The zeros sort first, so the rest has its middle at (zeros + count − 1)/2, perhaps between two ranks.
    twice_middle = xp.sum(xp.astype(sizes == 0, ranks.dtype), axis=1, keepdims=True) + (count - 1)
    near = xp.abs(2 * ranks - twice_middle) <= 1
    median = xp.sum(xp.where(near, sizes, beside(0.0, sizes)), axis=1) / xp.sum(xp.astype(near, sizes.dtype), axis=1)
    shape = tuple(1 if i in axes else n for i, n in enumerate(finest.shape))
    return xp.reshape(median, shape) / _MEDIAN_MAGNITUDE[is_complex(finest)]


def _bayes_threshold(band: Array, sigma: Array, axes: tuple[int, ...]) -> Array:
    """Return σ²/σ_signal, in units of σ so that the scale of the data cannot matter."""
    xp = namespace(band)
    power = xp.mean((xp.abs(band) / xp.where(sigma > 0, sigma, beside(1.0, band))) ** 2, axis=axes, keepdims=True)
    return sigma / xp.sqrt(xp.maximum(power - 1, beside(1e-12, band)))


@np.errstate(all="ignore")
def _denoise(
    x: Array, sigma: Any = None, *, wavelet: WaveletLike, method: str, level: int, axes: tuple[int, ...]
) -> Array:
    approx, levels = decompose(x, wavelet, "symmetric", level, axes)
    if not levels:
        return approx
    sigma = _noise_level(levels[-1][-1], axes) if sigma is None else beside(sigma, x)
    universal = sigma * math.sqrt(2 * math.log(math.prod(x.shape[i] for i in axes)))
    details = [
        threshold(band, universal if method == "visu" else _bayes_threshold(band, sigma, axes))
        for bands in levels
        for band in bands
    ]
    return reconstruct([approx, *details], wavelet, "symmetric", axes, x.shape)


def denoise(
    x: Any,
    wavelet: WaveletLike = "sym8",
    *,
    method: str = "bayes",
    sigma: Any = None,
    level: int | None = None,
    axes: Axes = None,
) -> Array:
    """Remove white Gaussian noise by shrinking the wavelet details of `x`. The result has the shape of `x`.

    Parameters
    ----------
    method : {"bayes", "visu"}
        BayesShrink picks a threshold for each band. VisuShrink uses σ√(2 ln n) for all, and smooths more.
    sigma : float or array, optional
        The standard deviation of the noise: one value, or one for each item of the batch. By default it is
        estimated for each item from its finest details.
    level : int, optional
        The default is three less than `dwtn_max_level`, and at least 1.
    axes : sequence of int, optional
        The axes of one item; the others are a batch. The default is all.

    Notes
    -----
    The thresholds depend on a whole item, so a NaN can spoil all of it.

    Examples
    --------
    >>> clean = np.sin(np.linspace(0, 9, 2048))
    >>> noisy = clean + np.random.default_rng(0).normal(0, 0.2, (4, 2048))
    >>> bool(np.std(xwave.denoise(noisy, axes=-1) - clean) < 0.06)
    True
    """
    choice("method", method, ("bayes", "visu"))
    x = as_float(x, "x")
    positions = axis_indices(axes, x.ndim)
    level = max(dwtn_max_level(x.shape, wavelet, positions) - 3, 1) if level is None else level
    function = partial(_denoise, wavelet=wavelet, method=method, level=level, axes=positions)
    if sigma is None:
        return map_whole_axes(function, x, positions)
    if kind(sigma) == "numpy" and not np.all(np.isfinite(sigma) & np.greater_equal(sigma, 0)):
        raise ValueError(f"sigma must be finite and not negative, not {sigma!r}")
    sigma, per_item = beside(sigma, x, "sigma"), tuple(1 if i in positions else n for i, n in enumerate(x.shape))
    batch = tuple(n for i, n in enumerate(x.shape) if i not in positions)
    if tuple(sigma.shape) not in ((), batch, per_item):
        raise ValueError(f"sigma must be one number or have the batch's shape {batch}, not {tuple(sigma.shape)}")
    return map_whole_axes(
        function, x, positions, namespace(x).reshape(sigma, per_item if sigma.ndim else (1,) * x.ndim)
    )
