"""The fully separable transform: all levels along one axis, then all along the next."""

import itertools
from collections.abc import Sequence
from typing import Any

from ..._backends import Array, along, as_float, common, entry, namespace, set_at
from ..._backends.tracing import register_container
from ..._checks import shape_tuple, warn
from ..._filters.modes import mode_name
from ..._wavelets.discrete import Wavelet, WaveletLike
from ..arguments import Axes, Modes, Shape, describe, one_per_axis
from .wavedec import wavedec, waverec


class FswavedecnResult:
    """The result of `fswavedecn`: one array, `coeffs`, and where each band lies in it.

    Index it by a level for each axis, 0 for the approximation and 1 for the coarsest detail, to get or set a band.
    """

    def __init__(
        self,
        coeffs: Array,
        coeff_slices: Sequence[Sequence[slice]],
        wavelets: Sequence[WaveletLike],
        mode_enums: Sequence[Any],
        axes: Sequence[int],
    ) -> None:
        self._coeffs, self.coeff_slices, self.axes = coeffs, list(map(list, coeff_slices)), tuple(axes)
        self.wavelets = [Wavelet(w) if isinstance(w, str) else w for w in wavelets]
        self.wavelet_names = [getattr(w, "name", "") for w in self.wavelets]
        self.modes = list(map(mode_name, mode_enums))
        self.levels = [len(slices) - 1 for slices in coeff_slices]
        self.ndim_transform = len(self.axes)

    @property
    def coeffs(self) -> Array:
        """All bands in one array."""
        return self._coeffs

    @coeffs.setter
    def coeffs(self, value: Array) -> None:
        if value.shape != self._coeffs.shape:
            raise ValueError(f"new coeffs must have shape {tuple(self._coeffs.shape)}, not {tuple(value.shape)}")
        self._coeffs = value

    @property
    def ndim(self) -> int:
        """The number of dimensions of the data."""
        return self._coeffs.ndim

    @property
    def approx(self) -> Array:
        """The band that is an approximation along every axis."""
        return self[(0,) * self.ndim_transform]

    @approx.setter
    def approx(self, value: Array) -> None:
        self[(0,) * self.ndim_transform] = value

    def detail_keys(self) -> list[tuple[int, ...]]:
        """Return the index of every band but the approximation."""
        return list(itertools.product(*(range(level + 1) for level in self.levels)))[1:]

    def _index(self, levels: Sequence[int]) -> tuple[slice, ...]:
        if len(levels) != len(self.axes) or not all(
            0 <= j <= most for j, most in zip(levels, self.levels, strict=True)
        ):
            raise ValueError(f"a band is named by one level for each axis, from 0 up to {self.levels}, not {levels}")
        index = [slice(None)] * self.ndim
        for axis, slices, level in zip(self.axes, self.coeff_slices, levels, strict=True):
            index[axis] = slices[level]
        return tuple(index)

    def __getitem__(self, levels: Sequence[int]) -> Array:
        return self._coeffs[self._index(levels)]

    def __setitem__(self, levels: Sequence[int], x: Any) -> None:
        self._coeffs = self._with_band(levels, x)

    @entry
    def _with_band(self, levels: Sequence[int], x: Any) -> Array:
        band = self[levels]
        if getattr(x, "dtype", band.dtype) != band.dtype:
            warn(f"dtype mismatch: converting the band from {x.dtype} to {band.dtype}")
        x = common([x, band])[0]
        if x.shape != band.shape:
            raise ValueError(f"band {levels} must have shape {tuple(band.shape)}, not {tuple(x.shape)}")
        return set_at(self._coeffs, self._index(levels), namespace(band).astype(x, band.dtype))


def _flatten(result: FswavedecnResult) -> tuple[Any, Any]:
    """Split a result into its arrays and hashable rest, so that it can enter and leave `jax.jit`."""
    ends = tuple(tuple((s.start, s.stop) for s in slices) for slices in result.coeff_slices)
    banks = [w if isinstance(w, tuple) else None for w in result.wavelets]
    others = tuple(None if isinstance(w, tuple) else w for w in result.wavelets)
    return (result.coeffs, banks), (ends, others, tuple(result.modes), result.axes)


def _unflatten(rest: Any, arrays: Any) -> FswavedecnResult:
    (ends, others, modes, axes), (coeffs, banks) = rest, arrays
    wavelets = [bank or other for bank, other in zip(banks, others, strict=True)]
    return FswavedecnResult(coeffs, [[slice(*pair) for pair in pairs] for pairs in ends], wavelets, modes, axes)


@entry
def fswavedecn(
    data: Any,
    wavelet: WaveletLike,
    mode: Modes = "symmetric",
    levels: int | Sequence[int] | None = None,
    axes: Axes = None,
) -> FswavedecnResult:
    """Run `wavedec` along each of `axes` in turn. `wavelet`, `mode` and `levels` may be one for each axis.

    Examples
    --------
    >>> result = xwave.fswavedecn(np.ones((8, 16)), "haar", levels=(1, 3))
    >>> result.approx.shape, result[1, 3].shape
    ((4, 2), (4, 8))
    """
    x = as_float(data)
    work = describe(x.ndim, wavelet, mode, axes)
    wavelets = one_per_axis("wavelet", wavelet, len(work))
    slices = []
    for axis, each, level in zip(work, wavelets, one_per_axis("level", levels, len(work)), strict=True):
        bands = wavedec(x, each, axis.mode, level, axis.position)
        ends = [0, *itertools.accumulate(band.shape[axis.position] for band in bands)]
        slices.append([slice(*pair) for pair in itertools.pairwise(ends)])
        x = namespace(x).concat(bands, axis=axis.position)
    register_container(FswavedecnResult, _flatten, _unflatten)
    return FswavedecnResult(x, slices, wavelets, [axis.mode for axis in work], [axis.position for axis in work])


@entry
def fswaverecn(fswavedecn_result: FswavedecnResult, *, shape: Shape = None) -> Array:
    """Invert `fswavedecn`. `shape` is as in `waverec`.

    Examples
    --------
    >>> xwave.fswaverecn(xwave.fswavedecn(np.ones((7, 9)), "haar"), shape=(7, 9)).shape
    (7, 9)
    """
    result, x = fswavedecn_result, as_float(fswavedecn_result.coeffs)
    dims = None if shape is None else shape_tuple(shape)
    if dims is not None and (
        len(dims) != x.ndim or any(n != x.shape[i] for i, n in enumerate(dims) if i not in result.axes)
    ):
        raise ValueError(f"shape={dims} cannot have given coefficients of shape {tuple(x.shape)}")
    for axis, slices, wavelet, mode in zip(
        result.axes, result.coeff_slices, result.wavelets, result.modes, strict=True
    ):
        target = dims and (*x.shape[:axis], dims[axis], *x.shape[axis + 1 :])
        x = waverec([x[along(axis, s.start, s.stop)] for s in slices], wavelet, mode, axis, shape=target)
    return x
