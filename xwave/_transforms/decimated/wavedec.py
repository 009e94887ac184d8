"""The multi-level discrete wavelet transform, and its inverse."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..._backends import Array, entry
from ..._checks import whole
from ..._wavelets.discrete import WaveletLike
from ..arguments import Axes, Mode, Modes, Shape, band_keys, coefficient_list, from_triple, to_triple, two_axes
from .core import analyze, decompose, keyed_bands, reconstruct, synthesize


@entry
def wavedec(
    data: Any, wavelet: WaveletLike, mode: Mode = "symmetric", level: int | None = None, axis: int = -1
) -> list[Array]:
    """Decompose `data` along one axis, splitting the approximation again at each level.

    Parameters
    ----------
    data : array
        Real or complex, of any backend. The other axes are a batch.
    wavelet : str, Wavelet, FilterBank, or an object with a ``filter_bank``
    mode : str
        How the signal continues past its ends; see `Modes`.
    level : int, optional
        From 0 to 64. The default is `dwt_max_level`; a higher one warns.
    axis : int

    Returns
    -------
    list of array
        ``[cA_n, cD_n, ..., cD_1]``.

    Examples
    --------
    >>> [band.shape for band in xwave.wavedec(np.ones((5, 64)), "db2", level=2)]
    [(5, 18), (5, 18), (5, 33)]
    """
    bands, _ = analyze((data,), (wavelet, mode, level, (axis,), False))
    return [bands[0], *bands[:0:-1]]


@entry
def waverec(
    coeffs: Sequence[Any], wavelet: WaveletLike, mode: Mode = "symmetric", axis: int = -1, *, shape: Shape = None
) -> Array:
    """Invert `wavedec`.

    Parameters
    ----------
    coeffs : list of array
        ``[cA_n, cD_n, ..., cD_1]``. None stands for a band of zeros.
    wavelet, mode, axis
        As given to `wavedec`.
    shape : tuple of int, optional
        The shape of the original array, which the result then has. Without it an odd length comes back
        one longer.

    Examples
    --------
    >>> x = np.arange(1.0, 8)
    >>> xwave.waverec(xwave.wavedec(x, "haar"), "haar", shape=x.shape)
    array([1., 2., 3., 4., 5., 6., 7.])
    """
    return synthesize(coeffs, (wavelet, mode, (axis,), shape, False))[0]


@entry
def wavedec2(
    data: Any, wavelet: WaveletLike, mode: Modes = "symmetric", level: int | None = None, axes: Sequence[int] = (-2, -1)
) -> list[Any]:
    """Return ``[cA_n, (cH_n, cV_n, cD_n), ..., (cH_1, cV_1, cD_1)]`` along two axes.

    The arguments are those of `wavedec`; `wavelet` and `mode` may be one for each axis.

    Examples
    --------
    >>> cA, coarse, fine = xwave.wavedec2(np.ones((3, 16, 16)), "haar", level=2)
    >>> cA.shape, fine[0].shape
    ((3, 4, 4), (3, 8, 8))
    """
    approx, levels = decompose(data, wavelet, mode, level, two_axes(axes))
    return [approx, *map(to_triple, levels)]


@entry
def waverec2(
    coeffs: Sequence[Any],
    wavelet: WaveletLike,
    mode: Modes = "symmetric",
    axes: Sequence[int] = (-2, -1),
    *,
    shape: Shape = None,
) -> Array:
    """Invert `wavedec2`. None and `shape` are as in `waverec`.

    Examples
    --------
    >>> xwave.waverec2(xwave.wavedec2(np.ones((9, 13)), "db2"), "db2", shape=(9, 13)).shape
    (9, 13)
    """
    approx, *levels = coefficient_list(coeffs)
    details = [band for level in levels for band in from_triple(level)]
    return reconstruct([approx, *details], wavelet, mode, two_axes(axes), shape)


@entry
def wavedecn(
    data: Any,
    wavelet: WaveletLike,
    mode: Modes = "symmetric",
    level: int | None = None,
    axes: Axes = None,
    *,
    dtype: Any = None,
) -> list[Any]:
    """Return ``[cA_n, details_n, ..., details_1]`` along `axes` (all by default), with dicts as in `dwtn`.

    The arguments are those of `wavedec`; `wavelet` and `mode` may be one for each axis. `dtype` is that of the results.
    With it, float16 or bfloat16 data may keep its own: sums are then in float32, and are rounded once for each level.

    Examples
    --------
    >>> list(xwave.wavedecn(np.ones((8, 8, 8)), "haar", level=1)[1])
    ['aad', 'ada', 'add', 'daa', 'dad', 'dda', 'ddd']
    """
    approx, levels = decompose(data, wavelet, mode, level, axes, dtype=dtype)
    return [approx, *map(as_dict, levels)]


def as_dict(details: Sequence[Any]) -> dict[str, Any]:
    """Key one level's details, given in an engine's order."""
    return dict(zip(band_keys(len(details).bit_length())[1:], details, strict=True))


def flatten_levels(approx: Any, levels: Sequence[Mapping[str, Any]], axes: Axes) -> tuple[list[Any], Axes]:
    """Return the bands of a `wavedecn` layout as one list, and the axes."""
    listed, axes = keyed_bands(levels, axes, approx)
    if any(bands[0] is not None for bands in listed):
        raise ValueError("a level of details cannot hold the approximation key, all 'a'; remove it")
    return [approx, *(band for bands in listed for band in bands[1:])], axes


@entry
def waverecn(
    coeffs: Sequence[Any],
    wavelet: WaveletLike,
    mode: Modes = "symmetric",
    axes: Axes = None,
    *,
    shape: Shape = None,
    dtype: Any = None,
) -> Array:
    """Invert `wavedecn`. A band may be None or absent; `shape` is as in `waverec`, and `dtype` as in `wavedecn`.

    Examples
    --------
    >>> xwave.waverecn(xwave.wavedecn(np.ones((5, 6, 7)), "haar"), "haar", shape=(5, 6, 7)).shape
    (5, 6, 7)
    """
    approx, *levels = coefficient_list(coeffs)
    bands, axes = flatten_levels(approx, levels, whole(axes))
    return reconstruct(bands, wavelet, mode, axes, shape, dtype=dtype)
