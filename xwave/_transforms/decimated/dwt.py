"""One level of the discrete wavelet transform, and its inverse."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..._backends import Array
from ..._wavelets.discrete import WaveletLike
from ..arguments import Axes, Mode, Modes, Shape, band_keys, from_triple, to_triple, two_axes
from .core import decompose, keyed_bands, reconstruct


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
    approx, [(detail,)] = decompose(data, wavelet, mode, 1, (axis,), once=True)
    return approx, detail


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
    return reconstruct([cA, cD], wavelet, mode, (axis,), shape, once=True)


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
    approx, [details] = decompose(data, wavelet, mode, 1, two_axes(axes), once=True)
    return approx, to_triple(details)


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
    return reconstruct([coeffs[0], *from_triple(coeffs[1])], wavelet, mode, two_axes(axes), shape, once=True)


def dwtn(data: Any, wavelet: WaveletLike, mode: Modes = "symmetric", axes: Axes = None) -> dict[str, Array]:
    """Return one level along `axes` (all by default), keyed by a letter for each: approximation or detail.

    Examples
    --------
    >>> list(xwave.dwtn(np.ones((4, 4)), ["haar", "db2"]))
    ['aa', 'ad', 'da', 'dd']
    """
    approx, [details] = decompose(data, wavelet, mode, 1, axes, once=True)
    return dict(zip(band_keys(len(details).bit_length()), [approx, *details], strict=True))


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
    return reconstruct(bands, wavelet, mode, axes, shape, once=True)
