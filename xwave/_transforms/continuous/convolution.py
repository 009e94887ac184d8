"""Convolve one array with many long kernels, by FFT."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import _backends
from ..._backends import Array, constant, kind, namespace, zeros
from ..._engines.plan.extension import extend
from ..._engines.workers import in_parallel

_TILE_BYTES = 2**18


class Kernel(NamedTuple):
    """y[i] = Σ_j taps[j] · x[i + centre − j], with x zero past its ends."""

    taps: Array
    centre: int


def _by_fft_size(kernels: Sequence[Kernel], n: int) -> dict[int, list[int]]:
    """Group the kernels by a fast length, 2^k times 4, 5 or 6, at which they do not wrap around."""
    groups: dict[int, list[int]] = {}
    for i, (taps, centre) in enumerate(kernels):
        least = max(n + max(centre, len(taps) - 1 - centre), len(taps))
        groups.setdefault(min(m << ((least - 1) // m).bit_length() for m in (4, 5, 6)), []).append(i)
    return groups


def _spectra(kernels: Sequence[Kernel], size: int, real: bool) -> Array:
    rows = [np.roll(np.pad(taps, (0, size - len(taps))), -centre) for taps, centre in kernels]
    return np.fft.rfft(rows) if real else np.fft.fft(rows)


def _on_numpy(x: Array, kernels: Sequence[Kernel], real: bool, dtype: Any) -> Array:
    """Take cache-sized groups of rows through each kernel, on all threads."""
    from scipy import fft

    forward, inverse = (fft.rfft, fft.irfft) if real else (fft.fft, fft.ifft)
    n, rows = x.shape[-1], x.reshape(-1, x.shape[-1])
    out = np.empty((len(kernels), *rows.shape), dtype)
    for size, members in _by_fft_size(kernels, n).items():
        spectra = _spectra([kernels[i] for i in members], size, real).astype(np.result_type(dtype, 1j))
        height = max(_TILE_BYTES // (size * out.itemsize), 8)  # the FFT runs several rows in one vector

        def task(
            start: int,
            stop: int,
            size: int = size,
            members: Any = members,
            spectra: Any = spectra,
            height: int = height,
        ) -> None:
            for unit in range(start, stop):
                tile, i = divmod(unit, len(members))
                part = slice(tile * height, (tile + 1) * height)
                if unit == start or i == 0:
                    signal = forward(rows[part], size)
                out[members[i], part] = inverse(signal * spectra[i], size, overwrite_x=True)[:, :n]

        in_parallel(task, -(-len(rows) // height) * len(members), len(members) * rows.nbytes)
    return out.reshape(len(kernels), *x.shape)


def _portable(x: Array, kernels: Sequence[Kernel], real: bool, dtype: Any) -> Array:
    xp, n = namespace(x), x.shape[-1]
    forward, inverse = (xp.fft.rfft, xp.fft.irfft) if real else (xp.fft.fft, xp.fft.ifft)
    groups, results = _by_fft_size(kernels, n), []
    for size, members in groups.items():
        spectra = _spectra([kernels[i] for i in members], size, real).reshape(len(members), *[1] * (x.ndim - 1), -1)
        results.append(inverse(forward(xp.astype(x, dtype), n=size) * constant(spectra, x), n=size)[..., :n])
    order = np.argsort([i for members in groups.values() for i in members])
    out = xp.concat(results)
    return out if (np.diff(order) > 0).all() else xp.take(out, constant(order, x), axis=0)


def _covering(bad: Array, kernels: Sequence[Kernel]) -> Array:
    """Tell which outputs have a bad sample in their window."""
    xp, n, last = namespace(bad), bad.shape[-1], bad.ndim - 1
    reach = max(len(kernel.taps) for kernel in kernels)
    seen = xp.cumulative_sum(xp.astype(bad, xp.int32), axis=-1, include_initial=True)
    seen = extend(seen, last, "constant", -reach, n + 1 + reach)
    ends = [(reach + centre + 1, len(taps)) for taps, centre in kernels]
    return xp.stack([seen[..., end : end + n] > seen[..., end - length : end - length + n] for end, length in ends])


def convolve_all(x: Array, kernels: Sequence[Kernel], axis: int, is_complex: bool) -> Array:
    """Return one result of the shape of `x` for each kernel, stacked in front. `is_complex` describes the kernels."""
    xp, on_host = namespace(x), kind(x) == "numpy"
    real = not is_complex and not _backends.is_complex(x)
    sample = constant(0.0 if real else 0j, x)
    if not kernels or 0 in x.shape:
        return zeros((len(kernels), *x.shape), sample)
    x = xp.moveaxis(x, axis, -1)
    convolve, finite = _on_numpy if on_host else _portable, xp.isfinite(x)
    if on_host and finite.all():
        out = convolve(x, kernels, real, sample.dtype)
    else:  # an FFT would spread one NaN over the whole signal
        out = convolve(xp.where(finite, x, constant(0.0, x)), kernels, real, sample.dtype)
        out = xp.where(_covering(~finite, kernels), sample + np.nan, out)
    return xp.moveaxis(out, -1, axis + 1)
