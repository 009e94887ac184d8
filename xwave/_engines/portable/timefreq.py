"""Synchrosqueezing and coherence, in the Array API."""

import numpy as np

from ..._backends import Array, beside, constant, namespace, per_row, promoted, real_dtype
from ..._backends.dense import matmul
from ..._backends.fourier import fft
from ..._backends.scatter import sum_into_rows
from ..._operations.timefreq import Coherence, Squeezing, faintest


def squeezing(op: Squeezing, c: Array, slopes: Array) -> list[Array]:
    xp, (order, borders) = namespace(c), op.intervals()
    silent = xp.abs(c) < 1e-30
    frequency = xp.real(slopes / xp.where(silent, promoted(beside(1.0, c), c), c))
    strays = silent | (frequency < float(borders[0])) | (frequency > float(borders[-1]))
    frequency = xp.where(strays, per_row(op.omega, c), frequency)
    nearest = xp.searchsorted(constant(np.r_[borders[1:-1], np.inf], c), xp.reshape(frequency, (-1,)))
    target = xp.reshape(xp.take(constant(np.r_[order, order[-1]], c), nearest), c.shape)
    factors = promoted(per_row(op.weights, c), c)
    return [sum_into_rows(c * factors, target) / factors]


def coherence(op: Coherence, x: Array, y: Array) -> list[Array]:
    from scipy.fft import next_fast_len

    xp, n, ((a,), (b,)) = namespace(x), int(x.shape[-1]), map(op.rows(0, len(op.sigma)), (x, y))
    a_re, a_im, b_re, b_im = xp.real(a), xp.imag(a), xp.real(b), xp.imag(b)
    re, im, ones = a_re * b_re + a_im * b_im, a_im * b_re - a_re * b_im, (1,) * (a.ndim - 2)
    size, zero, one = next_fast_len(n + int(8 * min(max(op.sigma), n)), real=True), beside(0.0, re), beside(1.0, re)
    omega = constant(2 * np.pi * np.fft.rfftfreq(size).reshape(*ones, 1, -1), re)
    gaussians, box = xp.exp(-((per_row(op.sigma, re) * omega) ** 2) / 2), constant(op.box()[(None,) * len(ones)], re)

    def smoothed(power: Array) -> Array:
        spectra = fft("rfft", power, size)
        return matmul(box, fft("irfft", spectra * promoted(gaussians, spectra), size)[..., :n])

    first, second, eps = smoothed(a_re**2 + a_im**2), smoothed(b_re**2 + b_im**2), float(xp.finfo(real_dtype(a)).eps)
    heard = xp.logical_and(*(power > faintest(xp.max(power, axis=-1, keepdims=True), eps) for power in (first, second)))
    scale = xp.sqrt(xp.where(heard, first, one)) * xp.sqrt(xp.where(heard, second, one))
    squared = xp.where(heard, xp.minimum((smoothed(re) / scale) ** 2 + (smoothed(im) / scale) ** 2, one), zero)
    both = xp.stack([squared, xp.atan2(im, xp.where((re == 0) & (im == 0), one, re))], axis=-3)
    return [xp.astype(both, xp.float32) if op.single else both]
