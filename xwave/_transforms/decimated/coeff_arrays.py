"""Pack the bands of a multi-level transform into one array, and unpack them."""

import math
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

from ..._backends import Array, as_array, common, entry, kind, namespace, set_at, zeros
from ..._checks import axis_indices, choice
from ..arguments import Axes, band_keys, coefficient_list, from_triple, key_length, to_triple
from .wavedec import as_dict

_FORMATS = ("wavedec", "wavedec2", "wavedecn", "swt", "swt2", "swtn")


def _of_one_dtype(bands: Sequence[Any], padding: Any) -> Sequence[Array]:
    """Keep signed integers, as `lwt` gives them, if the padding is one too. All else becomes floating."""
    if len(set(map(kind, bands))) > 1 or not all(hasattr(band, "dtype") for band in bands):
        return common(bands)
    arrays = [as_array(band, "coefficients") for band in bands]
    xp = namespace(arrays[0])
    if not all(xp.isdtype(x.dtype, "signed integer") for x in arrays):
        return common(bands)
    dtype = xp.result_type(*(x.dtype for x in arrays))
    fits = padding is None or (isinstance(padding, Integral) and abs(int(padding)) <= xp.iinfo(dtype).max)
    return [xp.astype(x, dtype, copy=False) for x in arrays] if fits else common(bands)


def _as_dicts(coeffs: Any, axes: Axes, padding: Any = None) -> tuple[Array, list[dict[str, Array]], tuple[int, ...]]:
    """Return any layout as the approximation, a dict of details for each level, and the transformed axes."""
    approx, *levels = coefficient_list(coeffs)
    levels = [
        level
        if isinstance(level, Mapping)
        else as_dict(from_triple(level) if isinstance(level, tuple | list) else [level])
        for level in levels
    ]
    listed = [approx, *(band for level in levels for band in level.values())]
    if any(band is None for band in listed):
        raise ValueError("coeffs holds None; put an array of zeros in its place")
    arrays = iter(_of_one_dtype(listed, padding))
    approx, count = next(arrays), key_length(levels)
    levels = [{key: next(arrays) for key in level} for level in levels]
    if any(band.ndim != approx.ndim for level in levels for band in level.values()):
        raise ValueError(f"the bands do not fit each other: not all have {approx.ndim} dimensions")
    positions = axis_indices(axes, approx.ndim)
    if count not in (None, len(positions)):
        raise ValueError(
            f"coeffs come from {count} of {approx.ndim} axes, not {len(positions)}; pass those axes as axes="
        )
    return approx, levels, positions


def _in_format(approx: Array, levels: Sequence[dict[str, Array]], output_format: str) -> list[Any]:
    suffix = choice("output_format", output_format, _FORMATS)[-1]
    if suffix == "n":
        return [approx, *levels]
    keys = band_keys(2 if suffix == "2" else 1)[1:]
    if any(set(level) != set(keys) for level in levels):
        raise ValueError(f"output_format={output_format!r} needs the bands {keys}; use 'wavedecn'")
    return [approx, *(to_triple([v[key] for key in keys]) if suffix == "2" else v["d"] for v in levels)]


@entry
def coeffs_to_array(coeffs: Sequence[Any], padding: Any = 0, axes: Axes = None) -> tuple[Array, list[Any]]:
    """Tile the bands of `wavedec`, `wavedec2` or `wavedecn` into one array, the approximation in its corner.

    Parameters
    ----------
    padding : float or None
        The value of the gaps between bands. None refuses to leave gaps. Signed integers stay integers, unless this is
        a float.
    axes : sequence of int, optional
        The transformed axes, if they are not all.

    Returns
    -------
    array, list
        The array, and where each band lies in it, for `array_to_coeffs`.

    Examples
    --------
    >>> xwave.coeffs_to_array(xwave.wavedec2([[1, 2], [3, 4]], "haar"))[0].round(9) + 0
    array([[ 5., -1.],
           [-2.,  0.]])
    """
    approx, levels, positions = _as_dicts(coeffs, axes, padding)
    if not levels:
        return approx, [(slice(None),) * approx.ndim]
    corner, last = list(approx.shape), "d" * len(positions)
    slices: list[Any] = [tuple(map(slice, corner))]
    placed = [(slices[0], approx)]
    for level in levels:
        if last not in level:
            raise ValueError(f"each level needs its band {last!r}; put an array of zeros in its place")
        slices.append({})
        for key, band in level.items():
            index = [slice(None)] * approx.ndim
            for letter, axis in zip(key, positions, strict=True):
                n = band.shape[axis]
                index[axis] = slice(n) if letter == "a" else slice(corner[axis], corner[axis] + n)
            slices[-1][key] = tuple(index)
            placed.append((tuple(index), band))
        for axis in positions:
            corner[axis] += level[last].shape[axis]
    if padding is None and math.prod(corner) != sum(math.prod(band.shape) for _, band in placed):
        raise ValueError("these bands leave gaps; give a padding, or use mode 'periodization' on even lengths")
    padding = int(padding) if isinstance(padding, Integral) else padding  # a NumPy integer would widen the result
    packed = zeros(corner, approx) + padding if padding else zeros(corner, approx)
    for where, band in placed:
        packed = set_at(packed, where, band)
    return packed, slices


@entry
def array_to_coeffs(arr: Any, coeff_slices: Sequence[Any], output_format: str = "wavedecn") -> list[Any]:
    """Undo `coeffs_to_array`, into the layout of "wavedec", "wavedec2" or "wavedecn". The bands are views.

    Examples
    --------
    >>> xwave.array_to_coeffs(*xwave.coeffs_to_array([np.ones(1), np.zeros(1)]), output_format="wavedec")
    [array([1.]), array([0.])]
    """
    arr, (first, *levels) = as_array(arr, "arr"), coefficient_list(coeff_slices)
    return _in_format(arr[first], [{key: arr[where] for key, where in v.items()} for v in levels], output_format)


@entry
def ravel_coeffs(coeffs: Sequence[Any], axes: Axes = None) -> tuple[Array, list[Any], list[Any]]:
    """Join all bands into one vector; also return their slices of it and their shapes, for `unravel_coeffs`.

    Examples
    --------
    >>> xwave.ravel_coeffs(xwave.wavedec2(np.ones((8, 8)), "db2"))[0].shape
    (100,)
    """
    approx, levels, _ = _as_dicts(coeffs, axes)
    xp, bands, end = namespace(approx), [approx], math.prod(approx.shape)
    slices: list[Any] = [slice(end)]
    for level in levels:
        slices.append({})
        for key in sorted(level):
            bands.append(level[key])
            slices[-1][key] = slice(end, end := end + math.prod(level[key].shape))
    shapes = [tuple(approx.shape), *({key: tuple(v[key].shape) for key in sorted(v)} for v in levels)]
    return xp.concat([xp.reshape(band, (-1,)) for band in bands]), slices, shapes


@entry
def unravel_coeffs(
    arr: Any, coeff_slices: Sequence[Any], coeff_shapes: Sequence[Any], output_format: str = "wavedecn"
) -> list[Any]:
    """Undo `ravel_coeffs`, into the layout of "wavedec", "wavedec2" or "wavedecn". The bands are views."""
    arr = as_array(arr, "arr")
    if len(coefficient_list(coeff_slices)) != len(coeff_shapes):
        raise ValueError(f"coeff_slices has {len(coeff_slices)} levels, but coeff_shapes has {len(coeff_shapes)}")
    xp = namespace(arr)
    levels = [
        {key: xp.reshape(arr[where], shapes[key]) for key, where in slices.items()}
        for slices, shapes in zip(coeff_slices[1:], coeff_shapes[1:], strict=True)
    ]
    return _in_format(xp.reshape(arr[coeff_slices[0]], coeff_shapes[0]), levels, output_format)
