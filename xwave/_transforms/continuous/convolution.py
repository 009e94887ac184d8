"""Convolve one array with many long kernels, by FFT."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import _backends
from ..._backends import Array, constant, kind, moved_axis, namespace, zeros
from ..._engines.plan.extension import extend
from ..._engines.workers import in_parallel, threads_for

_TILE_BYTES = 2**18


class Kernel(NamedTuple):
    """y[i] = Σ_j taps[j] · x[i + centre − j], with x zero past its ends. All taps at once could outweigh the output."""

    length: int
    centre: int
    taps: Callable[[], Array]


def _by_fft_size(kernels: Sequence[Kernel], n: int) -> dict[int, list[int]]:
    """Group the kernels by a fast length, 2^k times 4, 5 or 6, at which they do not wrap around."""
    groups: dict[int, list[int]] = {}
    for i, (length, centre, _) in enumerate(kernels):
        least = max(n + max(centre, length - 1 - centre), length)
        groups.setdefault(min(m << ((least - 1) // m).bit_length() for m in (4, 5, 6)), []).append(i)
    return groups


def _spectra(kernels: Sequence[Kernel], size: int, real: bool) -> Array:
    rows = np.zeros((len(kernels), size), float if real else complex)
    for row, (length, centre, make) in zip(rows, kernels, strict=True):
        taps = make()
        row[: length - centre], row[size - centre :] = taps[centre:], taps[:centre]
    return np.fft.rfft(rows) if real else np.fft.fft(rows)


def _fill_group(rows: Array, kernels: Sequence[Kernel], members: list[int], size: int, out: Array) -> None:
    """Take cache-sized blocks of rows and kernels of one FFT size through the inverse FFT, on all threads."""
    from scipy import fft

    real = out.dtype.kind == "f"
    signal = (fft.rfft if real else fft.fft)(rows, size, workers=threads_for(rows.nbytes))
    together = max(_TILE_BYTES // (size * out.itemsize), 4)  # the FFT runs several rows in one vector
    height = min(together, len(rows))
    depth, tiles = together // height, -(-len(rows) // height)

    def task(start: int, stop: int) -> None:
        for unit in range(start, stop):
            block, tile = divmod(unit, tiles)
            chosen, part = members[block * depth : (block + 1) * depth], slice(tile * height, (tile + 1) * height)
            if unit == start or tile == 0:
                spectra = _spectra([kernels[i] for i in chosen], size, real).astype(signal.dtype)[:, None]
            product = (fft.irfft if real else fft.ifft)(signal[part] * spectra, size, overwrite_x=True)
            out[chosen, part] = product[..., : rows.shape[1]]

    in_parallel(task, -(-len(members) // depth) * tiles, len(members) * rows.nbytes)


def _on_numpy(x: Array, kernels: Sequence[Kernel], real: bool, dtype: Any) -> Array:
    rows = x.reshape(-1, x.shape[-1])
    out = np.empty((len(kernels), *rows.shape), dtype)
    for size, members in _by_fft_size(kernels, x.shape[-1]).items():
        _fill_group(rows, kernels, members, size, out)
    return out.reshape(len(kernels), *x.shape)


def _portable(x: Array, kernels: Sequence[Kernel], real: bool, dtype: Any) -> Array:
    xp, n = namespace(x), x.shape[-1]
    forward, inverse = (xp.fft.rfft, xp.fft.irfft) if real else (xp.fft.fft, xp.fft.ifft)
    groups, results = _by_fft_size(kernels, n), []
    for size, members in groups.items():
        spectra = _spectra([kernels[i] for i in members], size, real).reshape(len(members), *[1] * (x.ndim - 1), -1)
        results.append(inverse(forward(xp.astype(x, dtype), n=size)[None, ...] * constant(spectra, x), n=size)[..., :n])
    order = np.argsort([i for members in groups.values() for i in members])
    out = xp.concat(results)
    return out if (np.diff(order) > 0).all() else xp.take(out, constant(order, x), axis=0)


def _covering(bad: Array, kernels: Sequence[Kernel]) -> Array:
    """Tell which outputs have a bad sample in their window."""
    xp, n, last = namespace(bad), bad.shape[-1], bad.ndim - 1
    reach = max(kernel.length for kernel in kernels)
    seen = extend(xp.cumulative_sum(xp.astype(bad, xp.int32), axis=-1), last, "zero", -1, n)
    seen = extend(seen, last, "constant", -reach, n + 1 + reach)
    ends = [(reach + centre + 1, length) for length, centre, _ in kernels]
    return xp.stack([seen[..., end : end + n] > seen[..., end - length : end - length + n] for end, length in ends])


def convolve_all(x: Array, kernels: Sequence[Kernel], axis: int, is_complex: bool) -> Array:
    """Return one result of the shape of `x` for each kernel, stacked in front. `is_complex` describes the kernels."""
    xp, on_host = namespace(x), kind(x) == "numpy"
    real = not is_complex and not _backends.is_complex(x)
    sample = constant(0.0 if real else 0j, x)
    if not kernels or 0 in x.shape:
        return zeros((len(kernels), *x.shape), sample)
    x = moved_axis(x, axis, -1)
    convolve, finite = _on_numpy if on_host else _portable, xp.isfinite(x)
    if on_host and finite.all():
        out = convolve(x, kernels, real, sample.dtype)
    else:  # an FFT would spread one NaN over the whole signal
        out = convolve(xp.where(finite, x, zeros((), x)), kernels, real, sample.dtype)
        bad = _covering(~finite, kernels)
        if kind(x) == "jax":  # `debug_nans` would stop at a constant NaN, so make one only where it belongs
            good = xp.astype(~bad, out.dtype)
            out = xp.where(bad, good / good, out)
        else:
            out = xp.where(bad, sample + np.nan, out)
    return moved_axis(out, -1, axis + 1)
