"""The continuous wavelet transform."""

from functools import partial
from typing import Any

import numpy as np

from ..._backends import Array, as_array, as_float, constant, is_traced, kind, namespace, to_host
from ..._backends.arrays import widest_float
from ..._checks import axis_index, choice, output_fits
from ..._engines.dask import map_whole_axes
from ..._wavelets.continuous import ContinuousWavelet
from ..._wavelets.frequencies import integrate_wavelet, scale2frequency
from ..._wavelets.refinement import MAX_POINTS
from ..arguments import axis_length
from .convolution import Kernel, convolve_all


def _kernel(integral: Array, t: Array, scale: Any, n: int) -> Kernel:
    """Return √scale times the integral of ψ* over each sample's cell, as far as `n` samples can feel it."""
    output_fits(f"scale {scale:g}", [int(float(scale) * float(t[-1] - t[0])) + 1], MAX_POINTS)
    cells = (np.arange(scale * (t[-1] - t[0]) + 1) / (scale * (t[1] - t[0]))).astype(int)
    edges = integral[cells[cells < len(integral)]]
    if len(edges) < 2:
        raise ValueError(f"scale {scale:g} is too small: the wavelet is narrower than a sample; use a larger one")
    taps, centre = -np.sqrt(float(scale)) * np.diff(edges[::-1], prepend=0, append=0), len(edges) // 2
    first = max(centre - n + 1, 0)
    return Kernel(taps[first : centre + n], centre - first)


def cwt(
    data: Any,
    scales: Any,
    wavelet: Any,
    sampling_period: float = 1.0,
    method: str = "conv",
    axis: int = -1,
    *,
    precision: int = 12,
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
    precision : int
        The wavelet is integrated on 2^precision points.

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
    scales = np.atleast_1d(to_host(as_array(scales, "scales")))
    if scales.ndim > 1 or scales.dtype.kind == "c" or not (np.isfinite(scales) & (scales > 0)).all():
        raise ValueError("scales must be a 1-D array of finite, positive numbers")
    if kind(x) != "dask":
        output_fits(f"{len(scales)} scales", (len(scales), *x.shape))
    wavelet = ContinuousWavelet(wavelet) if isinstance(wavelet, str) else wavelet
    if not hasattr(wavelet, "complex_cwt"):
        raise ValueError(f"cwt needs a continuous wavelet, not {wavelet!r}; see wavelist(kind='continuous')")
    integral, t = integrate_wavelet(wavelet, precision)
    # PyWavelets finds the cells in the precision of the data, and that decides where their edges fall.
    t = t.astype(np.float32 if x.dtype in (xp.float32, xp.complex64) else np.float64)
    conjugate = integral.conj()
    kernels = [_kernel(conjugate, t, scale, n) for scale in scales]
    convolve = partial(convolve_all, kernels=kernels, axis=axis, is_complex=wavelet.complex_cwt)
    frequencies = scale2frequency(wavelet, scales.astype(float), precision) / sampling_period
    return map_whole_axes(convolve, x, (axis,), leading=len(scales)), constant(frequencies, x, widest_float(xp))
