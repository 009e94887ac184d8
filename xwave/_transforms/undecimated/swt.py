"""The stationary wavelet transform, in PyWavelets' layouts."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..._backends import Array, as_float, entry
from ..._backends.tracing import plain_length
from ..._checks import MAX_LEVEL, axis_indices, integer, warn, whole
from ..._wavelets.discrete import Wavelet, WaveletLike
from ..arguments import Axes, Shape, band_keys, coefficient_list, from_triple, to_triple, two_axes
from ..decimated.core import keyed_bands
from ..decimated.sizes import whole_number
from ..decimated.wavedec import as_dict, flatten_levels
from .core import decompose, reconstruct


def _halvings(n: int) -> int:
    return (n & -n).bit_length() - 1


@entry
def swt_max_level(input_len: int) -> int:
    """Return how many times 2 divides `input_len`: the deepest level of `swt`. It warns if that is 0.

    Examples
    --------
    >>> xwave.swt_max_level(1000)
    3
    """
    level = _halvings(whole_number("input_len", input_len, 1))
    if level == 0:
        warn(f"swt has no level for the odd length {input_len}; pad it, or use modwt")
    return level


def _warn_unless_orthogonal(wavelet: WaveletLike) -> None:
    for each in wavelet if type(wavelet) in (list, tuple) else [wavelet]:
        if not getattr(Wavelet(each) if isinstance(each, str) else each, "orthogonal", True):
            warn("norm=True preserves energy only with an orthogonal wavelet, which this is not")
            return


def stationary(
    data: Any, wavelet: WaveletLike, level: int | None, start: int, axes: Axes, trim: bool, norm: bool
) -> list[Sequence[Array]]:
    """Return ``[[cA_n], details_n, ...]`` if `trim`, else each level's approximation and details together."""
    x = as_float(data)
    lengths = [plain_length(x.shape[axis]) for axis in axis_indices(axes, x.ndim)]
    if 0 in lengths:
        raise ValueError(f"cannot transform shape {tuple(x.shape)}: a transformed axis has length 0")
    start = integer("start_level", start)
    level = max(min(map(swt_max_level, lengths)), 1) if level is None else integer("level", level, 0, MAX_LEVEL)
    if level and start + level > (most := min(map(_halvings, lengths))):
        raise ValueError(
            f"level={level} from start_level={start} is too high: lengths {lengths} allow {most} levels, as 2**level "
            "must divide them; pad the data, or use modwt"
        )
    if norm:
        _warn_unless_orthogonal(wavelet)
    if trim:
        approx, details = decompose(x, wavelet, axes, range(start, start + level), norm)
        return [[approx], *details]
    levels: list[Sequence[Array]] = []
    for j in range(start, start + level):
        x, [bands] = decompose(x, wavelet, axes, range(j, j + 1), norm)
        levels.insert(0, [x, *bands])
    return levels


@entry
def swt(
    data: Any,
    wavelet: WaveletLike,
    level: int | None = None,
    start_level: int = 0,
    axis: int = -1,
    trim_approx: bool = False,
    norm: bool = False,
) -> list[Any]:
    """Decompose along one axis without decimating; the signal is taken as periodic.

    Parameters
    ----------
    level : int, optional
        2^(start_level + level) must divide the length. The default is `swt_max_level`.
    start_level : int
        Skip this many levels: the filters start out dilated by 2^start_level.
    trim_approx : bool
        Return ``[cA_n, cD_n, ..., cD_1]`` instead of ``[(cA_n, cD_n), ..., (cA_1, cD_1)]``.
    norm : bool
        Scale the filters by 1/√2, so that an orthogonal wavelet with `trim_approx` preserves energy.

    Examples
    --------
    >>> xwave.swt([1, 3, 5, 7], "haar", level=1, norm=True)
    [(array([2., 4., 6., 4.]), array([-1., -1., -1.,  3.]))]
    """
    level = None if level is None else integer("level", whole(level), 1)
    levels = stationary(data, wavelet, level, whole(start_level), (whole(axis),), trim_approx, norm)
    return [bands[0] if trim_approx else tuple(bands) for bands in levels]


@entry
def swt2(
    data: Any,
    wavelet: WaveletLike,
    level: int,
    start_level: int = 0,
    axes: Sequence[int] = (-2, -1),
    trim_approx: bool = False,
    norm: bool = False,
) -> list[Any]:
    """`swt` along two axes: ``[(cA_n, (cH_n, cV_n, cD_n)), ...]``, or `wavedec2`'s layout with `trim_approx`.

    Examples
    --------
    >>> cA, (cH, cV, cD) = xwave.swt2(np.ones((8, 8)), "db2", level=2)[0]
    >>> cH.shape
    (8, 8)
    """
    levels = stationary(data, wavelet, level, start_level, two_axes(whole(axes)), trim_approx, norm)
    if trim_approx:
        return [levels[0][0], *map(to_triple, levels[1:])]
    return [(bands[0], to_triple(bands[1:])) for bands in levels]


@entry
def swtn(
    data: Any,
    wavelet: WaveletLike,
    level: int,
    start_level: int = 0,
    axes: Axes = None,
    trim_approx: bool = False,
    norm: bool = False,
) -> list[Any]:
    """`swt` along `axes`: a dict like `dwtn`'s for each level, or `wavedecn`'s layout with `trim_approx`.

    Examples
    --------
    >>> list(xwave.swtn(np.ones((8, 8)), "db2", level=2)[0])
    ['aa', 'ad', 'da', 'dd']
    """
    levels = stationary(data, wavelet, level, start_level, whole(axes), trim_approx, norm)
    if trim_approx:
        return [levels[0][0], *map(as_dict, levels[1:])]
    return [dict(zip(band_keys(len(bands).bit_length() - 1), bands, strict=True)) for bands in levels]


def _trimmed(coeffs: Any) -> Sequence[Any]:
    """Return either layout of `swt` or `swt2` as ``[cA_n, details_n, ...]``."""
    if not isinstance(coefficient_list(coeffs)[0], list | tuple):
        return coeffs
    if any(not isinstance(pair, list | tuple) or len(pair) != 2 for pair in coeffs):
        raise ValueError("each level of coeffs must be a pair (approximation, details)")
    return [coeffs[0][0], *(details for _, details in coeffs)]


@entry
def iswt(
    coeffs: Sequence[Any], wavelet: WaveletLike, norm: bool = False, axis: int = -1, *, shape: Shape = None
) -> Array:
    """Invert `swt`, from either layout, by averaging over all shifts. `shape` is only checked.

    Examples
    --------
    >>> xwave.iswt(xwave.swt([1, 3, 5, 7], "db2"), "db2")
    array([1., 3., 5., 7.])
    """
    return reconstruct(_trimmed(coeffs), wavelet, (axis,), norm, shape)


@entry
def iswt2(
    coeffs: Sequence[Any],
    wavelet: WaveletLike,
    norm: bool = False,
    axes: Sequence[int] = (-2, -1),
    *,
    shape: Shape = None,
) -> Array:
    """Invert `swt2`, as `iswt` does `swt`."""
    approx, *levels = _trimmed(coeffs)
    return reconstruct(
        [approx, *(band for v in levels for band in from_triple(v))], wavelet, two_axes(axes), norm, shape
    )


@entry
def iswtn(
    coeffs: Sequence[Any], wavelet: WaveletLike, axes: Axes = None, norm: bool = False, *, shape: Shape = None
) -> Array:
    """Invert `swtn`, as `iswt` does `swt`."""
    if isinstance(coefficient_list(coeffs)[0], Mapping):
        levels, axes = keyed_bands(coeffs, axes)
        bands = [levels[0][0], *(band for level in levels for band in level[1:])]
    else:
        bands, axes = flatten_levels(coeffs[0], coeffs[1:], axes)
    return reconstruct(bands, wavelet, axes, norm, shape)
