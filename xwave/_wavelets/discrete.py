"""The `Wavelet` object, and what may stand in for one."""

import warnings
from typing import Any, TypeAlias

import numpy as np

from .._backends import Array, entry, is_traced, kind, to_host
from .._filters.bank import FilterBank, checked_bank, padded
from .catalog import Entry, as_tuples, lookup
from .names import FAMILY_NAMES
from .subclassing import FilledFromName

# A name, a Wavelet, a FilterBank, or any object with a `filter_bank` attribute.
WaveletLike: TypeAlias = Any
FLAGS = ("orthogonal", "biorthogonal")


class Wavelet(FilledFromName):
    """A discrete wavelet: a built-in one by name, or a custom one from its filters.

    Its length is that of its filters. It is hashable, so it can be a static argument of `jax.jit`. To trace
    the taps, use a `FilterBank`.

    Parameters
    ----------
    name : str
        One of ``wavelist(kind="discrete")``, ``"cdf9/7"``, ``"cdf5/3"``, ``"dbN"`` up to 1000 or ``"symN"``
        up to 64, in any case. With `filter_bank`, any label.
    filter_bank : sequence of 4 filters, or an object with a ``filter_bank`` attribute, optional
        ``dec_lo, dec_hi, rec_lo, rec_hi``.

    Examples
    --------
    >>> w = xwave.Wavelet("db2")
    >>> w.family_name, w.dec_len, w.vanishing_moments_psi
    ('Daubechies', 4, 2)
    """

    @entry
    def __init__(self, name: str = "", filter_bank: Any = None) -> None:
        if filter_bank is None:
            if not name and "_bank" in vars(self):  # a subclass's instance, already filled from its name
                return
            if not name or not isinstance(name, str):
                raise TypeError(f"a Wavelet needs a name or a filter_bank, not {name!r}")
            name = name.lower()
            entry = lookup(name)
        else:
            bank = single(checked_bank(getattr(filter_bank, "filter_bank", filter_bank)))
            if is_traced(bank.dec_lo):
                raise TypeError("a Wavelet cannot hold traced taps; pass the FilterBank itself as the wavelet")
            entry = Entry(as_tuples(FilterBank(*map(to_host, bank))))
        self._bank = entry.bank
        self.name = name
        self.short_family_name = entry.family
        self.family_name = FAMILY_NAMES.get(entry.family, "")
        self.number = self.family_number = entry.number
        self.orthogonal = entry.orthogonal
        self.biorthogonal = filter_bank is None
        self.symmetry = entry.symmetry
        self.vanishing_moments_psi = entry.psi_moments
        self.vanishing_moments_phi = entry.phi_moments

    @property
    def dec_lo(self) -> list[float]:
        """The low-pass analysis filter."""
        return list(self._bank.dec_lo)

    @property
    def dec_hi(self) -> list[float]:
        """The high-pass analysis filter."""
        return list(self._bank.dec_hi)

    @property
    def rec_lo(self) -> list[float]:
        """The low-pass synthesis filter."""
        return list(self._bank.rec_lo)

    @property
    def rec_hi(self) -> list[float]:
        """The high-pass synthesis filter."""
        return list(self._bank.rec_hi)

    @property
    def dec_len(self) -> int:
        """The length of each filter."""
        return len(self._bank.dec_lo)

    rec_len = dec_len

    @property
    def filter_bank(self) -> tuple[list[float], ...]:
        """``(dec_lo, dec_hi, rec_lo, rec_hi)``."""
        return tuple(map(list, self._bank))

    @property
    def inverse_filter_bank(self) -> tuple[list[float], ...]:
        """The bank with analysis and synthesis exchanged, each reversed in time."""
        return tuple(list(f[::-1]) for f in self._bank[2:] + self._bank[:2])

    def get_filters_coeffs(self) -> tuple[list[float], ...]:
        """An old name for `filter_bank`."""
        warnings.warn("get_filters_coeffs is an old name; read filter_bank", DeprecationWarning, 2)
        return self.filter_bank

    def get_reverse_filters_coeffs(self) -> tuple[list[float], ...]:
        """An old name for `inverse_filter_bank`."""
        warnings.warn("get_reverse_filters_coeffs is an old name; read inverse_filter_bank", DeprecationWarning, 2)
        return self.inverse_filter_bank

    def wavefun(self, level: int = 8) -> list[Array]:
        """Return ``[phi, psi, x]`` by `level` steps of the cascade, in PyWavelets' layout.

        A wavelet not marked `orthogonal` gives ``[phi_d, psi_d, phi_r, psi_r, x]``. For values that are
        exact at their points, see `xwave.properties.scaling_function`.
        """
        from .refinement import cascade, refinement_level  # a script starts faster without it

        level = refinement_level(level, self.dec_len, 1)
        pairs = [self.filter_bank[2:]] if self.orthogonal else [self.inverse_filter_bank[2:], self.filter_bank[2:]]
        # PyWavelets draws a biorthogonal ψ upside down, unless it has 1, 5, 9, ... vanishing moments.
        sign = (
            -1 if not self.orthogonal and self.short_family_name and (self.vanishing_moments_psi or 0) % 4 != 1 else 1
        )
        curves = [
            scale * cascade(np.array(lo), np.array(first), level)
            for lo, hi in pairs
            for scale, first in ((1, lo), (sign, hi))
        ]
        length = max(((self.dec_len - 1) << level) + self.orthogonal, len(curves[0]) + 2)
        return [*(padded(curve, 1, length) for curve in curves), np.arange(length) / 2**level]

    def __len__(self) -> int:
        return self.dec_len

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Wavelet) and (self.name, self._bank) == (other.name, other._bank)

    def __hash__(self) -> int:
        return hash(self._bank)

    def __repr__(self) -> str:
        bank = "" if self.short_family_name else f", filter_bank={self.filter_bank}"
        return f"xwave.Wavelet({self.name!r}{bank})"

    def __str__(self) -> str:
        return summary(
            f"Wavelet {self.name}",
            {
                "Family name": self.family_name,
                "Short name": self.short_family_name,
                "Filters length": self.dec_len,
                "Orthogonal": self.orthogonal,
                "Biorthogonal": self.biorthogonal,
                "Symmetry": self.symmetry,
                "DWT": True,
                "CWT": False,
            },
        )


def summary(title: str, facts: dict[str, object]) -> str:
    """Lay out a wavelet's facts for printing."""
    return "\n".join([title, *(f"  {label + ':':<16}{value}" for label, value in facts.items())])


def single(bank: FilterBank) -> FilterBank:
    """Return `bank`, refusing a stack of banks."""
    if any(f.ndim != 1 for f in bank):
        raise ValueError(f"this needs one bank of 1-D filters, not filters of shape {tuple(bank.dec_lo.shape)}")
    return bank


def as_bank(wavelet: WaveletLike, real: bool = True) -> FilterBank:
    """Return the filters of any wavelet argument as arrays, perhaps stacked, in their own library."""
    if isinstance(wavelet, str):
        wavelet = Wavelet(wavelet)
    if hasattr(wavelet, "complex_cwt"):
        raise ValueError(f"{wavelet.name!r} is a continuous wavelet, for cwt; this needs a discrete one")
    if not isinstance(wavelet, FilterBank) and not hasattr(wavelet, "filter_bank"):
        given = f"an array of shape {tuple(wavelet.shape)}" if hasattr(wavelet, "shape") else repr(wavelet)
        raise TypeError(f"wavelet must be a name, a Wavelet, a FilterBank or an object with a filter_bank, not {given}")
    return checked_bank(getattr(wavelet, "filter_bank", wavelet), real)


def as_wavelet(wavelet: WaveletLike, name: str = "") -> Wavelet:
    """Return any wavelet argument as a `Wavelet`. A bank with no flags of its own gets the ones it earns."""
    if isinstance(wavelet, str | Wavelet):
        return Wavelet(wavelet) if isinstance(wavelet, str) else wavelet
    result = Wavelet(str(getattr(wavelet, "name", name)), as_bank(wavelet))
    if not isinstance(wavelet, FilterBank):
        result.orthogonal, result.biorthogonal = (bool(getattr(wavelet, flag, False)) for flag in FLAGS)
        return result
    with np.errstate(all="ignore"):
        dec_lo, dec_hi, rec_lo, rec_hi = np.array(result.filter_bank)
        signs = (-1) ** np.arange(len(dec_lo))
        terms = np.array([np.convolve(s * dec_lo, rec_lo) + np.convolve(s * dec_hi, rec_hi) for s in (1, signs)])
        terms[0, len(dec_lo) - 1] -= 2
        result.biorthogonal = bool(np.abs(terms).max() < 1e-6)
        result.orthogonal = result.biorthogonal and bool(np.abs(dec_lo[::-1] - rec_lo).max() < 1e-6)
    return result


def as_filters(wavelet: WaveletLike) -> FilterBank:
    """Return the filters of one wavelet: tuples if they are on the host, else arrays of their own library."""
    if isinstance(wavelet, str):
        return lookup(wavelet.lower()).bank
    if isinstance(wavelet, Wavelet):
        return wavelet._bank
    bank = single(as_bank(wavelet, real=False))
    return as_tuples(bank) if kind(bank.dec_lo) == "numpy" else bank


def filter_length(bank: FilterBank) -> int:
    """Return the length of the filters from `as_filters`."""
    return len(bank.dec_lo) if isinstance(bank.dec_lo, tuple) else int(bank.dec_lo.shape[0])
