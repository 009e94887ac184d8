"""One level of the discrete wavelet transform, and its inverse."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..._backends import Array, as_float, common, entry
from ..._checks import RepeatedAxisError, shape_tuple, whole
from ..._wavelets.discrete import WaveletLike
from ..arguments import (
    Axes,
    Mode,
    Modes,
    Shape,
    band_keys,
    describe,
    detail_count,
    from_triple,
    one_per_axis,
    to_triple,
    two_axes,
)
from .core import decompose, keyed_bands, reconstruct
from .plans import level_shapes


def _steps(wavelet: WaveletLike, mode: Modes, axes: Any) -> list[tuple[WaveletLike, Mode, int]]:
    return list(
        zip(one_per_axis("wavelet", wavelet, len(axes)), one_per_axis("mode", mode, len(axes)), axes, strict=True)
    )


def _split(data: Any, wavelet: WaveletLike, mode: Modes, axes: Any) -> list[Array]:
    """Return all bands of one level. An axis that is named again is split again."""
    try:
        approx, [details] = decompose(data, wavelet, mode, 1, whole(axes), once=True)
    except RepeatedAxisError:
        bands, steps = [as_float(data)], _steps(wavelet, mode, axes)
        detail_count(len(steps))
        for step in steps:
            bands = [half for band in bands for half in dwt(band, *step)]
        return bands
    return [approx, *details]


def _merge(bands: list[Any], wavelet: WaveletLike, mode: Modes, axes: Any, shape: Shape) -> Array:
    """Invert `_split`."""
    try:
        return reconstruct(bands, wavelet, mode, whole(axes), shape, once=True)
    except RepeatedAxisError:
        bands, steps = common(bands), _steps(wavelet, mode, whole(axes))
    shapes = [None if shape is None else shape_tuple(shape)]
    for step in steps[:-1]:
        shapes.append((dims := shapes[-1]) and level_shapes(dims, describe(len(dims), *step), 1)[0])
    for step, dims in zip(reversed(steps), reversed(shapes), strict=True):
        pairs = zip(bands[::2], bands[1::2], strict=True)
        bands = [None if lo is None and hi is None else idwt(lo, hi, *step, shape=dims) for lo, hi in pairs]
    return bands[0]


@entry
def dwt(data: Any, wavelet: WaveletLike, mode: Mode = "symmetric", axis: int = -1) -> tuple[Array, Array]:
    """Split `data` into an approximation and a detail along one axis.

    Parameters
    ----------
    data : array
        Real or complex, of any backend. The other axes are a batch.
    wavelet : str, Wavelet, FilterBank, or an object with a ``filter_bank``
    mode : str
        How the signal continues past its ends; see `Modes`.
    axis : int

    Returns
    -------
    cA, cD : array
        Of length `dwt_coeff_len` along `axis`.

    Notes
    -----
    cA[k] = Σ_j dec_lo[j] · x[2k + 1 − j]. In ``"periodization"`` the 1 becomes half the filter length.

    Examples
    --------
    >>> xwave.dwt(np.sqrt(2) * np.array([1, 2, 4, 8]), "haar")
    (array([ 3., 12.]), array([-1., -4.]))
    """
    approx, [(detail,)] = decompose(data, wavelet, mode, 1, (whole(axis),), once=True)
    return approx, detail


@entry
def idwt(
    cA: Any, cD: Any, wavelet: WaveletLike, mode: Mode = "symmetric", axis: int = -1, *, shape: Shape = None
) -> Array:
    """Invert `dwt`. Either band may be None, for zeros.

    With `shape`, the shape of the original array, the result has exactly that shape. Without it an odd
    length comes back one longer.

    Examples
    --------
    >>> xwave.idwt(*xwave.dwt([1, 2, 3], "db2"), "db2", shape=(3,))
    array([1., 2., 3.])
    """
    return reconstruct([cA, cD], wavelet, mode, (whole(axis),), shape, once=True)


@entry
def dwt2(
    data: Any, wavelet: WaveletLike, mode: Modes = "symmetric", axes: Sequence[int] = (-2, -1)
) -> tuple[Array, tuple[Array, Array, Array]]:
    """Return ``cA, (cH, cV, cD)``: one level along two axes, each with its own wavelet and mode if wanted.

    Examples
    --------
    >>> cA, (cH, cV, cD) = xwave.dwt2([[1, 1], [4, 4]], "haar")
    >>> cA, cH
    (array([[5.]]), array([[-3.]]))
    """
    approx, *details = _split(data, wavelet, mode, two_axes(axes))
    return approx, to_triple(details)


@entry
def idwt2(
    coeffs: Sequence[Any],
    wavelet: WaveletLike,
    mode: Modes = "symmetric",
    axes: Sequence[int] = (-2, -1),
    *,
    shape: Shape = None,
) -> Array:
    """Invert `dwt2`. Any band may be None; `shape` is as in `idwt`.

    Examples
    --------
    >>> xwave.idwt2(([[4]], (None, None, None)), "haar")
    array([[2., 2.],
           [2., 2.]])
    """
    if len(coeffs) != 2:
        raise ValueError(f"coeffs must be the pair (cA, (cH, cV, cD)), not {len(coeffs)} items")
    return _merge([coeffs[0], *from_triple(coeffs[1])], wavelet, mode, two_axes(axes), shape)


@entry
def dwtn(data: Any, wavelet: WaveletLike, mode: Modes = "symmetric", axes: Axes = None) -> dict[str, Array]:
    """Return one level along `axes` (all by default), keyed by a letter for each: approximation or detail.

    An axis that is named twice is split twice.

    Examples
    --------
    >>> list(xwave.dwtn(np.ones((4, 4)), ["haar", "db2"]))
    ['aa', 'ad', 'da', 'dd']
    """
    bands = _split(data, wavelet, mode, axes)
    return dict(zip(band_keys(len(bands).bit_length() - 1), bands, strict=True))


@entry
def idwtn(
    coeffs: Mapping[str, Any],
    wavelet: WaveletLike,
    mode: Modes = "symmetric",
    axes: Axes = None,
    *,
    shape: Shape = None,
) -> Array:
    """Invert `dwtn`. A band may be None or absent; `shape` is as in `idwt`.

    Examples
    --------
    >>> xwave.idwtn(xwave.dwtn(np.ones((3, 4, 5)), "db2"), "db2", shape=(3, 4, 5)).shape
    (3, 4, 5)
    """
    if isinstance(coeffs, Mapping) and not coeffs:
        raise ValueError("coeffs is empty; it needs at least one band")
    [bands], axes = keyed_bands([coeffs], axes)
    return _merge(bands, wavelet, mode, axes, shape)
