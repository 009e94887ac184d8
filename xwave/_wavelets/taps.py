"""Tell what the columns of a table of taps mean, and make their bank."""

import math
import os
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from .._backends import Array
from .._checks import warn
from .._filters.bank import FilterBank
from .._filters.rounding import tap_error
from .discrete import Wavelet
from .tables import Table, Unreadable, readings

Result = TypeVar("Result")
_ROUNDED = 5e-3  # taps of three places, and "dmey", miss their conditions by nearly this
_HEADER = "add a header that names each filter: dec_lo, dec_hi, rec_lo or rec_hi"


def _role(label: str) -> str | None:
    """Read a label such as "dec_lo", "Lo_D(n)" or "Decomposition low-pass"."""
    words = re.sub("[^a-z]+", " ", label.lower()).strip()
    found = []
    for side, letter, names in (
        ("dec", "d", "dec|decomposition|analysis"),
        ("rec", "r", "rec|reconstruction|synthesis"),
    ):
        for band, kinds in (("lo", "lo|low|low ?pass"), ("hi", "hi|high|high ?pass")):
            if re.search(rf"\b(({names}) ?({kinds})|({kinds}) ?({letter}|{names}))\b", words):
                found.append(f"{side}_{band}")
        if re.fullmatch(names, words):
            return f"{side}_lo"
    return found[0] if len(found) == 1 else None


def _is_lowpass(taps: Array) -> bool:
    return bool(abs(taps.sum()) > 2 * abs(taps[::2].sum() - taps[1::2].sum()))


def _scaled(taps: Array) -> Array:
    """Tables are printed with sums of 1, √2 or 2, or as whole numbers. Taps that are right stay bit for bit."""
    return taps if abs(taps.sum() - math.sqrt(2)) < _ROUNDED else taps * math.sqrt(2) / taps.sum()


def _defect(bank: FilterBank) -> float:
    """Return the most that its distortion and its aliasing miss perfect reconstruction by."""
    signs = (-1) ** np.arange(len(bank.dec_lo))
    terms = np.array(
        [np.convolve(s * bank.dec_lo, bank.rec_lo) + np.convolve(s * bank.dec_hi, bank.rec_hi) for s in (1, signs)]
    )
    terms[0, len(signs) - 1] -= 2
    return float(np.abs(terms).max())


def _reconstructs(bank: FilterBank) -> bool:
    return _defect(bank) < 2 * _ROUNDED


def _filters(table: Table) -> tuple[dict[str, Array], bool]:
    """Return the filters by their roles, and whether the order of two low-pass filters was assumed."""
    roles = list(map(_role, table.labels or [""] * len(table.columns)))
    columns = [(role, np.array(column)) for role, column in zip(roles, table.columns, strict=True)]
    if len(columns) > 1 and columns[0][0] is None and len(k := columns[0][1]) > 1 and (np.diff(k) == 1).all():
        del columns[0]
    named, filters = {role: taps for role, taps in columns if role in FilterBank._fields}, [taps for _, taps in columns]
    if len(filters) not in (1, 2, 3, 4) or min(map(len, filters)) < 2 or not all(np.isfinite(f).all() for f in filters):
        raise ValueError(
            f"it must hold 1, 2 or 4 filters of finite taps, not {len(filters)} of {len(filters[0]) if filters else 0}"
        )
    if len(named) == len(filters):
        return named, False
    lows = list(map(_is_lowpass, filters))
    if named or lows not in ([True], [True, True], [True, False, True, False]):
        raise ValueError(
            "its taps are not those of a low-pass filter"
            if lows == [False]
            else f"its filters could mean several banks; {_HEADER}"
        )
    order = {1: ["rec_lo"], 2: ["dec_lo", "rec_lo"], 4: FilterBank._fields}[len(filters)]
    return dict(zip(order, filters, strict=True)), len(filters) == 2


def _bank(table: Table) -> tuple[FilterBank, bool]:
    filters, assumed = _filters(table)
    if len(filters) == 4 and len(set(map(len, filters.values()))) == 1:
        bank = FilterBank(**filters)
        if _reconstructs(bank) or all(map(str.strip, table.labels or [""])):
            return bank, False
        raise ValueError(f"its four filters do not reconstruct in the order dec_lo, dec_hi, rec_lo, rec_hi; {_HEADER}")
    if not (
        lows := {role: _scaled(taps) for role, taps in filters.items() if role.endswith("lo") and _is_lowpass(taps)}
    ):
        raise ValueError("it has no low-pass filter; add one, as dec_lo or rec_lo")
    if len(lows) == 2:
        bank = FilterBank.biorthogonal(**lows)
    else:
        ((role, h),) = lows.items()
        h = h[int(len(h) % 2 and h[0] == 0) :]
        bank = FilterBank.orthogonal(h if role == "rec_lo" else h[::-1])
    if not _reconstructs(bank):
        if len(lows) == 2:
            raise ValueError("its two low-pass filters do not reconstruct a signal; check that both are whole")
        count = len(*lows.values())
        raise ValueError(f"its {count} taps are not orthonormal; check them, or add their partner and a header")
    for role in filters.keys() - lows.keys():  # high-pass filters follow from the others, but for their sign and scale
        ours, theirs = (np.trim_zeros(taps) / np.linalg.norm(taps) for taps in (getattr(bank, role), filters[role]))
        if len(ours) != len(theirs) or abs(ours @ theirs) < 1 - _ROUNDED:
            raise ValueError(f"its {role} does not go with its low-pass filters; give all four, with one length")
    return bank, assumed


@np.errstate(all="ignore")
def _the_reading(
    source: object, text: str, make: Callable[[Table], Result], key: Callable[[Result], Any]
) -> tuple[Result, str]:
    """Return what `make` gives for the one way to read `text` that it accepts, and the name in it."""
    found, failures = dict[Any, tuple[Result, str]](), [(0.0, "it holds no numbers")]
    for table in readings(text, _role):
        if isinstance(table, Unreadable):
            failures.append((table.rows + 0.5, table.reason))
            continue
        try:
            result = make(table)
        except ValueError as error:  # the likeliest reading has the most numbers with a fraction, in long columns
            fractions = sum(value % 1 != 0 for column in table.columns for value in column)
            failures.append((fractions + 0.1 / max(len(table.columns), 1), str(error)))
        else:
            found.setdefault(key(result), (result, table.name))
    if not found:
        raise ValueError(f"cannot read taps from {source}: {max(failures)[1]}")
    if len(found) > 1:
        raise ValueError(f"{source} can be read as several sets of taps; put each filter in a column, and {_HEADER}")
    return next(iter(found.values()))


def read_wavelet(path: str | os.PathLike[str], text: str, most_taps: int) -> Wavelet:
    """Return the wavelet in a text of taps. If that gives no name, it takes the file's."""
    if len(re.findall(r"\d+", text)) > 16 * most_taps:
        raise ValueError(f"{path} holds too many numbers: the limit is {most_taps} taps")
    (bank, assumed), name = _the_reading(path, text, _bank, lambda found: np.array(found[0]).tobytes())
    if len(bank.rec_lo) > most_taps:
        raise ValueError(f"{path} has {len(bank.rec_lo)} taps, past the limit of {most_taps}")
    if (defect := _defect(bank)) > max(1e-6, 100 * tap_error(bank.rec_lo)) and defect < 2 * _ROUNDED and not name:
        warn(f"the taps in {path} reconstruct only to {defect:.0e}, which is worse than their digits; is one missing?")
    if assumed:
        warn(f"taking the filters in {path} as dec_lo and then rec_lo; if they are the other way round, {_HEADER}")
    name = re.sub(r"^'(?=\s*[=+\-@]|[\t\r\n])", "", name)  # our export marks a name that looks like a formula
    wavelet = Wavelet(name or os.path.splitext(os.path.basename(path))[0], bank)
    with suppress(ValueError, TypeError):  # a built-in wavelet gets back its family and other facts
        if (known := Wavelet(name)) == wavelet:
            return known
    wavelet.biorthogonal = _reconstructs(FilterBank(*map(np.array, wavelet.filter_bank)))
    wavelet.orthogonal = wavelet.biorthogonal and bool(np.abs(bank.dec_lo[::-1] - bank.rec_lo).max() < 1e-6)
    return wavelet


def read_lowpass(source: object, text: str) -> Array:
    """Return the `rec_lo` in a text of taps, which need not have a partner."""

    def lowpass(table: Table) -> Array:
        filters = _filters(table)[0]
        return _scaled(filters["rec_lo"]) if list(filters) == ["rec_lo"] else _bank(table)[0].rec_lo

    return _the_reading(source, text, lowpass, np.ndarray.tobytes)[0]
