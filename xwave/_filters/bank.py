"""Two-channel filter banks, and the rules that derive their high-pass filters."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._backends import (
    Array,
    Namespace,
    as_array,
    as_float,
    as_real,
    common,
    constant,
    entry,
    has_values,
    is_complex,
    namespace,
    on_its_device,
    to_host,
    zeros,
)
from .._backends.precision import deliver, prototype
from .._operations.plans import are_complex


def as_taps(taps: Any, name: str, real: bool = True) -> Array:
    """Return taps along the last axis."""
    taps = as_real(taps, name) if real else as_float(taps, name)
    if taps.ndim == 0 or taps.shape[-1] == 0:
        raise ValueError(f"{name} must hold at least one tap along its last axis, not shape {tuple(taps.shape)}")
    return taps


def alternate(taps: Array) -> Array:
    """Return (−1)^k taps[k], the taps of H(−z)."""
    signs = 1 - 2 * (np.arange(int(taps.shape[-1])) % 2)
    return taps * constant(signs.reshape(*(1,) * (taps.ndim - 1), -1), taps, taps.dtype)


def padded(taps: Array, before: int, length: int) -> Array:
    """Return `taps` after `before` zeros, and followed by zeros up to `length`."""
    batch, after = tuple(taps.shape[:-1]), length - before - taps.shape[-1]
    return namespace(taps).concat([zeros(batch + (before,), taps), taps, zeros(batch + (after,), taps)], axis=-1)


def pick(taps: Array, index: Array) -> Array:
    """Return ``taps[..., index]`` for a host matrix of indices, with zeros where they are out of range."""
    xp = namespace(taps)
    inside = (index >= 0) & (index < taps.shape[-1])
    picked = xp.take(taps, constant(np.where(inside, index, 0).ravel(), taps), axis=taps.ndim - 1)
    return xp.reshape(picked, tuple(taps.shape[:-1]) + index.shape) * constant(inside * 1.0, taps)


def _delay(dec_lo: Array, rec_lo: Array) -> int:
    """Return where the half-band product of two filters has its unit tap; its middle, if that is unknown."""
    middle = int(dec_lo.shape[-1] + rec_lo.shape[-1] - 2) // 2
    if not (has_values(dec_lo) and has_values(rec_lo)) or dec_lo.ndim > 1 or rec_lo.ndim > 1:
        return middle
    product = np.abs(np.convolve(to_host(dec_lo), to_host(rec_lo)))
    for delay in sorted(range(product.size), key=lambda d: abs(d - middle)):
        if product[delay % 2 :: 2].sum() < 1.001 * product[delay]:
            return delay
    return middle


class FilterBank(NamedTuple):
    """The four filters of a two-channel bank, in PyWavelets' order and alignment.

    It is a JAX pytree, so its taps can be traced, and it is valid as ``pywt.Wavelet(filter_bank=...)``.
    Taps lie along the last axis; all four filters have the same even length. They may be complex.

    Examples
    --------
    >>> bank = xwave.FilterBank.biorthogonal(np.array([-1, 2, 6, 2, -1]) / 8, np.array([1, 2, 1]) / 2)
    >>> bank.dec_hi + 0
    array([ 0. ,  0.5, -1. ,  0.5,  0. ,  0. ])
    """

    dec_lo: Array
    dec_hi: Array
    rec_lo: Array
    rec_hi: Array

    @classmethod
    @entry
    def orthogonal(cls, h: Any) -> "FilterBank":
        """Build the bank whose `rec_lo` is `h`, by time reversal, conjugation and the alternating flip.

        `h` is not rescaled. An odd length gains a zero at the end. The bank does not follow later changes to `h`, so
        a model that learns `h` builds it in each step.
        """
        h = as_taps(h, "h", real=False)
        if h.shape[-1] % 2:
            h = padded(h, 0, h.shape[-1] + 1)
        xp = namespace(h)  # PyTorch cannot take NumPy's reversed views
        flipped = xp.flip(xp.conj(h) if is_complex(h) else h, axis=-1)
        return _cancelling_aliases(xp.astype(flipped, h.dtype, copy=True), h)

    @classmethod
    @entry
    def biorthogonal(cls, dec_lo: Any, rec_lo: Any) -> "FilterBank":
        """Build the bank of two low-pass filters of any lengths whose product is half-band.

        Both are padded with zeros to one even length F, so that the bank's delay is F − 1. Traced or
        stacked taps cannot be inspected: their product must have its unit tap in the middle.
        """
        dec_lo, rec_lo = (as_taps(f, "a low-pass filter", real=False) for f in common([dec_lo, rec_lo], "the filters"))
        a, b, delay = int(dec_lo.shape[-1]), int(rec_lo.shape[-1]), _delay(dec_lo, rec_lo)
        length = max(a, b, delay + 1, a + b - 1 - delay)
        length += length % 2
        shift = length - 1 - delay
        before = min(max((length - a + 1) // 2, shift - (length - b)), shift)
        return _cancelling_aliases(padded(dec_lo, before, length), padded(rec_lo, shift - before, length))


def _cancelling_aliases(dec_lo: Array, rec_lo: Array) -> FilterBank:
    return FilterBank(dec_lo, -alternate(rec_lo), rec_lo, alternate(dec_lo))


def is_complex_bank(bank: FilterBank) -> bool:
    return any(map(are_complex, bank))


def placed(bank: FilterBank, xp: Namespace | None) -> FilterBank:
    """Return a copy of a host bank as arrays of `xp`, or of NumPy for None."""
    like = prototype(xp)
    return FilterBank(*(deliver(taps, like) for taps in bank))


@on_its_device
def checked_bank(filters: Any, real: bool = True) -> FilterBank:
    """Return any four filters as a bank of one library and one even length."""
    try:
        listed = list(filters)
    except TypeError:
        raise ValueError(f"a filter bank must be a sequence of 4 filters, not {filters!r}") from None
    if len(listed) != 4 or any(f is None for f in listed):
        raise ValueError(f"a filter bank has 4 filters (dec_lo, dec_hi, rec_lo, rec_hi), not {len(listed)}")
    listed = [as_taps(f, "a filter", real=False) for f in common(listed, "the filters")]
    if real and is_complex(listed[0]):
        raise TypeError(
            f"the taps must be real here, not {listed[0].dtype}; wavedec and its kin take a complex FilterBank"
        )
    lengths = [int(f.shape[-1]) for f in listed]
    if len(set(lengths)) > 1:
        raise ValueError(f"the filters have unequal lengths {lengths}; FilterBank.biorthogonal pads and aligns them")
    return FilterBank(*(padded(f, 0, lengths[0] + 1) if lengths[0] % 2 else f for f in listed))


@entry
def qmf(filt: Any) -> Array:
    """Return the alternating flip of a filter: reversed, with every other sign changed.

    Examples
    --------
    >>> xwave.qmf([1, 2, 3, 4])
    array([ 4, -3,  2, -1])
    """
    filt = as_array(filt, "filt")
    if filt.ndim == 0:
        raise ValueError("filt must be an array of taps, not a scalar")
    return alternate(namespace(filt).flip(filt, axis=-1))


@entry
def orthogonal_filter_bank(scaling_filter: Any) -> FilterBank:
    """Return the orthogonal bank of a scaling filter of even length, rescaled to sum to √2.

    Examples
    --------
    >>> xwave.orthogonal_filter_bank([1, 1]).rec_hi
    array([ 0.70710678, -0.70710678])
    """
    h = as_taps(scaling_filter, "scaling_filter")
    if h.shape[-1] % 2:
        raise ValueError(f"scaling_filter must have an even length, not {h.shape[-1]}")
    return FilterBank.orthogonal(math.sqrt(2) * h / namespace(h).sum(h, axis=-1, keepdims=True))
