"""The wavelets that commands take and give, real or complex."""

from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from .._filters.bank import FilterBank, is_complex_bank
from .._wavelets.discrete import Wavelet, as_wavelet
from .._wavelets.files import TABLE_ENDINGS, load_wavelet


@dataclass(frozen=True)
class ComplexWavelet:
    name: str
    filter_bank: FilterBank


Named: TypeAlias = Wavelet | ComplexWavelet


def with_name(bank: FilterBank, name: str) -> Named:
    return ComplexWavelet(name, bank) if is_complex_bank(bank) else as_wavelet(bank, name)


def named_wavelet(text: str) -> tuple[Named, Path | None]:
    """Return the wavelet of a name or in a file, and the file if there is one."""
    path = Path(text)
    if path.suffix.lower() in (".json", *TABLE_ENDINGS) or path.is_file():
        loaded = load_wavelet(path)
        return with_name(loaded, path.stem) if isinstance(loaded, FilterBank) else loaded, path
    return Wavelet(text), None


def real_wavelet(text: str) -> tuple[Wavelet, Path | None]:
    wavelet, source = named_wavelet(text)
    if isinstance(wavelet, ComplexWavelet):
        raise ValueError(f"{text} holds complex taps, and this needs real ones")
    return wavelet, source
