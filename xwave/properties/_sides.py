"""Get from a wavelet argument to the filters of one side of its bank."""

from .._backends import Array, Namespace, is_complex, namespace
from .._filters.bank import FilterBank, placed
from .._wavelets.discrete import WaveletLike, as_bank


def placed_bank(wavelet: WaveletLike, xp: Namespace | None) -> FilterBank:
    """Return the filters of a wavelet or a stack of banks, as arrays of `xp` if that is given."""
    bank = as_bank(wavelet, real=False)
    return bank if xp is None else placed(bank, xp)


def side(bank: FilterBank, dual: bool) -> tuple[Array, Array]:
    """Return the low-pass and high-pass filters of the two-scale equations."""
    if not dual:
        return bank.rec_lo, bank.rec_hi
    xp = namespace(bank.dec_lo)
    lo, hi = (xp.flip(xp.conj(f) if is_complex(f) else f, axis=-1) for f in bank[:2])
    return lo, hi
