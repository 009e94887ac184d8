"""The taps and the facts behind a discrete wavelet's name."""

import os
import re
from functools import cache
from typing import NamedTuple

from .._filters.bank import FilterBank
from .._kept import kept
from .names import ALIASES, CONTINUOUS, unknown_name


class Entry(NamedTuple):
    bank: FilterBank  # of tuples
    family: str = ""
    number: int | None = None
    orthogonal: bool = False
    symmetry: str = "unknown"
    psi_moments: int | None = 0
    phi_moments: int | None = 0


def as_tuples(bank: FilterBank) -> FilterBank:
    """Return a bank of NumPy arrays as one of tuples, which is hashable and cannot change.

    Complex numbers equal to real ones become those, since a cache could not tell them apart.
    """
    return FilterBank(*(tuple((f if f.imag.any() else f.real).tolist()) for f in bank))


@cache
def _table() -> dict[str, str]:
    """Find the line that scripts/make_table.py wrote for each name. Parsing them all would slow every start."""
    with open(os.path.join(os.path.dirname(__file__), "table.json"), encoding="utf-8") as file:  # pathlib is slow too
        return {name[1:-1]: filters for name, _, filters in (line.partition(": ") for line in file) if filters}


def _lowpasses(name: str) -> list[list[float]]:
    return [list(map(float, taps.split(","))) for taps in _table()[name].strip("[],\n").split("], [")]


def _orthogonal(name: str, family: str, order: int) -> FilterBank:
    if name in _table():
        return as_tuples(FilterBank.orthogonal(_lowpasses(name)[0]))
    from .. import design

    try:
        return as_tuples((design.daubechies if family == "db" else design.symlet)(order))
    except ValueError as error:
        raise ValueError(f"cannot design wavelet {name!r}: {error}") from None


@kept
def lookup(name: str) -> Entry:
    """Return the entry for a lower-case name, designing the filters if they are not tabulated."""
    name = ALIASES.get(name, name)
    if name == "haar":
        return lookup("db1")._replace(family=name, number=0)
    if name == "dmey":
        return Entry(_orthogonal(name, name, 0), name, 0, True, "symmetric", None, None)
    if name.startswith(CONTINUOUS):
        raise ValueError(f"{name!r} is a continuous wavelet, for cwt; see wavelist(kind='discrete') for others")
    if (match := re.fullmatch(r"(bior|rbio)(\d)\.(\d)", name)) and f"bior{name[4:]}" in _table():
        dec_lo, rec_lo = _lowpasses(f"bior{name[4:]}")
        pair = (dec_lo, rec_lo) if match[1] == "bior" else (rec_lo[::-1], dec_lo[::-1])
        n, m = int(match[2]), int(match[3])
        return Entry(as_tuples(FilterBank.biorthogonal(*pair)), match[1], 10 * n + m, False, "symmetric", n, m)
    match = re.fullmatch(r"(db|sym|coif)([1-9][0-9]{0,20})", name)
    if match is None or name == "sym1" or (match[1] == "coif" and name not in _table()):
        raise unknown_name(name, "discrete")
    family, order = match[1], int(match[2])
    symmetry = "asymmetric" if family == "db" else "near symmetric"
    moments = (2 * order, 2 * order - 1) if family == "coif" else (order, 0)
    return Entry(_orthogonal(name, family, order), family, order, True, symmetry, *moments)
