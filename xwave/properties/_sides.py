"""Pick the synthesis or the analysis side of a bank."""

from .._backends import Array, namespace
from .._filters.bank import FilterBank


def side(bank: FilterBank, dual: bool) -> tuple[Array, Array]:
    """Return the low-pass and high-pass filters of the two-scale equations."""
    if not dual:
        return bank.rec_lo, bank.rec_hi
    xp = namespace(bank.dec_lo)
    return xp.flip(bank.dec_lo, axis=-1), xp.flip(bank.dec_hi, axis=-1)
