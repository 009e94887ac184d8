"""The continuous wavelet transform."""

import copy
import hashlib
from typing import Any

import numpy as np

from ..._backends import (
    Array,
    as_array,
    as_float,
    beside,
    constant,
    entry,
    is_complex,
    is_traced,
    kind,
    moved_axis,
    namespace,
    real_dtype,
    to_host,
    widest_float,
    zeros,
)
from ..._checks import axis_index, choice, output_fits
from ..._operations.spectra import Scalogram
from ..._wavelets.continuous import ContinuousWavelet
from ..._wavelets.frequencies import named_centre, scale2frequency
from ..arguments import axis_length, setting
from .convolution import Convolver
from .kernels import exact_kernels, sampled_kernels

_CAPACITY = 4
_recent: dict[Any, tuple[Scalogram, Array]] = {}


def _prepared(
    wavelet: Any, scales: Array, n: int, real: bool, single: bool, precision: int | None
) -> tuple[Scalogram, Array]:
    """Return the operation and the frequencies."""
    # A wavelet of the user's own is known by its samples.
    samples = () if type(wavelet) is ContinuousWavelet else map(to_host, wavelet.wavefun(precision or 14))
    described = type(wavelet), getattr(wavelet, "__dict__", None), scales.dtype, n, single, precision
    name = hashlib.sha256(b"".join([repr(described).encode(), *(a.tobytes() for a in (scales, *samples))])).hexdigest()
    if precision is None:
        kernels, precision = exact_kernels(wavelet, scales, n), 12 if named_centre(wavelet) is None else None
    else:
        kernels = sampled_kernels(wavelet, scales, n, precision, "f" if single else "d")
    op = Convolver(kernels, n, real, "F" if single else "D").operation(name)
    return op, scale2frequency(wavelet, scales.astype(float), precision)


def _remembered(wavelet: Any, scales: Array, *rest: Any) -> tuple[Scalogram, Array]:
    """Like `_prepared`, which for a short signal costs more than the filtering."""
    if type(wavelet) is not ContinuousWavelet:
        return _prepared(wavelet, scales, *rest)
    key = repr((vars(wavelet), rest)), scales.dtype, scales.tobytes()
    if (found := _recent.get(key)) is None:
        if len(_recent) >= _CAPACITY:
            _recent.clear()
        found = _recent[key] = _prepared(copy.copy(wavelet), scales, *rest)
    return found


@entry
def cwt(
    data: Any,
    scales: Any,
    wavelet: Any,
    sampling_period: float = 1.0,
    method: str = "conv",
    axis: int = -1,
    *,
    precision: int | None = None,
) -> tuple[Array, Array]:
    """Correlate `data` with a continuous wavelet at each scale, taking it as zero past its ends.

    Parameters
    ----------
    scales : float or 1-D array
        Positive, in samples. They set the filter lengths, so JAX cannot trace them.
    wavelet : str or ContinuousWavelet
    sampling_period : float
        It scales the frequencies alone.
    method : {"conv", "fft"}
        Both give the same values, by batched FFT.
    precision : int, optional
        A number gives PyWavelets' values, for which the wavelet is summed on 2^precision points (12 there by
        default); they are wrong at large scales. None gives their limit at infinite precision. It also widens
        bounds that the user has not set where they would cut the wavelet, and reports the centre frequency in
        the wavelet's name.

    Returns
    -------
    coefficients : array, shape (len(scales), *data.shape)
    frequencies : array, shape (len(scales),)

    Examples
    --------
    >>> power, hertz = xwave.cwt(np.sin(0.2 * np.pi * np.arange(400)), [5, 10, 20], "cmor1.5-1.0", 0.01)
    >>> float(hertz[abs(power).mean(axis=1).argmax()])
    10.0
    """
    choice("method", method, ("conv", "fft"))
    x = as_float(data)
    xp, axis = namespace(x), axis_index(axis, x.ndim)
    n = axis_length(x.shape, axis)
    if is_traced(scales):
        raise TypeError("scales cannot be traced; pass them as a NumPy array or a list")
    scales = np.atleast_1d(setting(as_array(scales, "scales"), "scales"))
    if scales.ndim > 1 or scales.dtype.kind == "c" or not (np.isfinite(scales) & (scales > 0)).all():
        raise ValueError("scales must be a 1-D array of finite, positive numbers")
    if kind(x) != "dask":
        output_fits(f"{len(scales)} scales", (len(scales), *x.shape))
    wavelet = ContinuousWavelet(wavelet) if isinstance(wavelet, str) else wavelet
    if not hasattr(wavelet, "complex_cwt"):
        raise ValueError(f"cwt needs a continuous wavelet, not {wavelet!r}; see wavelist(kind='continuous')")
    real, single = not (wavelet.complex_cwt or is_complex(x)), real_dtype(x) == xp.float32
    op, frequencies = _remembered(wavelet, scales, n, real, single, precision)
    if kind(sampling_period) == "numpy":
        hertz = constant(frequencies / sampling_period, x, widest_float(x))
    else:
        hertz = constant(frequencies, x, widest_float(x))
        hertz = hertz / beside(sampling_period, hertz, "sampling_period")
    if not len(scales):
        return zeros((0, *x.shape), constant(0.0 if real else 0j, x)), hertz
    if kind(x) == "dask" and x.numblocks[axis] > 1:
        raise ValueError(f"this needs axes [{axis}] in one chunk each; call x.rechunk({ {axis: -1} }) first")
    if axis == x.ndim - 1:
        return op(x)[0], hertz
    return moved_axis(op(moved_axis(x, axis, -1))[0], -1, axis + 1), hertz
