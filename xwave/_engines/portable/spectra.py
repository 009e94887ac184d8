"""Filtering by FFT, in the Array API."""

from ..._backends import Array, is_complex, kind, moved_axis, namespace
from ..._backends.dense import matmul
from ..plan.spectra import Spectra
from ..workers import threads_for


def fft(name: str, x: Array, size: int | None = None, norm: str = "backward") -> Array:
    """Apply a function of `xp.fft` along the last axis."""
    xp = namespace(x)
    if kind(x) == "numpy":  # SciPy's has threads, and keeps its plans
        import scipy.fft

        return getattr(scipy.fft, name)(x, size, norm=norm, workers=threads_for(x.nbytes // 16))
    if name == "fft" and not is_complex(x):
        x = xp.astype(x, xp.complex64 if x.dtype == xp.float32 else xp.complex128)
    return getattr(xp.fft, name)(x, n=size, norm=norm)


def _joined(products: Array, valid: int, count: int) -> Array:
    """Transform (..., filters, blocks, size) back, and lay the blocks end to end."""
    y = fft("ifft", products, norm="forward")[..., :valid]
    return namespace(y).reshape(y, (*y.shape[:-2], y.shape[-2] * valid))[..., :count]


def filter_blocks(blocks: Array, filters: Spectra, count: int) -> Array:
    """Return `count` outputs of each filter, (..., filters, count), from the spectra (..., blocks, bins)."""
    xp, dense = namespace(blocks), filters.dense.beside(blocks)
    ones = (1,) * (blocks.ndim - 2)
    if filters.bins == filters.size:
        products = blocks[..., None, :, :] * xp.reshape(dense, (*ones, dense.shape[0], 1, filters.bins))
    else:  # adding up the bins that alias is a matrix product, which never stores them apart
        aliases = xp.reshape(blocks, (*blocks.shape[:-1], filters.bins // filters.size, filters.size))
        sums = matmul(moved_axis(aliases, -1, -3), xp.reshape(dense, (*ones, *dense.shape)))
        products = moved_axis(moved_axis(sums, -1, -3), -2, -1)
    return _joined(products, filters.valid, count)


def filter_fixed_blocks(blocks: Array, filters: Array, valid: int, count: int) -> Array:
    """Like `filter_blocks`, for one signal (blocks, size) and a batch of filters (..., filters, size)."""
    signal = namespace(blocks).reshape(blocks, (*(1,) * (filters.ndim - 1), *blocks.shape))
    return _joined(filters[..., None, :] * signal, valid, count)
