"""Wavelets as JSON files, and from tables of taps. The formats are described in docs/files.md."""

import json
import math
import os
import re
from contextlib import suppress
from typing import Any

import numpy as np

from .._atomic import replacing
from .._backends import to_host
from .._filters.bank import FilterBank, is_complex_bank
from .discrete import FLAGS, Wavelet, WaveletLike, as_bank, as_wavelet, single

FORMAT, COMPLEX_FORMAT = 1, 2
_PARTS = ("real", "imag")
TABLE_ENDINGS = (".csv", ".tsv", ".txt")
MAX_FILE_TAPS = 2**14
MAX_FILE_BYTES = 2**24  # room for the longest filters in any encoding


def _check_filters(source: object, filters: list[Any]) -> None:
    for name, taps in zip(FilterBank._fields, filters, strict=True):
        if not isinstance(taps, list) or not taps or not all(type(tap) is float for tap in taps):
            raise ValueError(f"{source}: {name!r} must be a list of numbers")
        if not all(map(math.isfinite, taps)):
            raise ValueError(f"{source}: {name!r} has a tap that is not finite")
        if len(taps) > MAX_FILE_TAPS:
            raise ValueError(f"{source}: {name!r} has {len(taps)} taps, past the limit of {MAX_FILE_TAPS}")
    if len(lengths := {len(taps) for taps in filters}) > 1:
        raise ValueError(f"{source}: the four filters must have one length, not {sorted(lengths)}")


def _real_document(path: str | os.PathLike[str], wavelet: WaveletLike) -> dict[str, Any]:
    wavelet = as_wavelet(wavelet, os.path.splitext(os.path.basename(path))[0])
    _check_filters(f"cannot save {path}", list(wavelet.filter_bank))
    document = {"format": FORMAT, "name": str(wavelet.name), **{flag: bool(getattr(wavelet, flag)) for flag in FLAGS}}
    return document | dict(zip(FilterBank._fields, wavelet.filter_bank, strict=True))


def _complex_document(path: str | os.PathLike[str], bank: FilterBank) -> dict[str, Any]:
    filters = {
        name: {part: getattr(to_host(f), part).tolist() for part in _PARTS} for name, f in bank._asdict().items()
    }
    _complex_bank(f"cannot save {path}", filters)
    return {"format": COMPLEX_FORMAT, **filters}


def _complex_bank(source: object, document: dict[str, Any]) -> FilterBank:
    filters: list[Any] = [document.get(field) for field in FilterBank._fields]
    if not all(isinstance(taps, dict) for taps in filters):
        raise ValueError(f'{source}: in format {COMPLEX_FORMAT}, each filter must be an object with "real" and "imag"')
    real, imag = ([taps.get(part) for taps in filters] for part in _PARTS)
    for part in (real, imag):
        _check_filters(source, part)
    if len(real[0]) != len(imag[0]):
        raise ValueError(f"{source}: there are {len(real[0])} real parts, but {len(imag[0])} imaginary ones")
    return as_bank(FilterBank(*np.stack([real, imag], axis=-1).view(complex)[..., 0]), real=False)


def save_wavelet(path: str | os.PathLike[str], wavelet: WaveletLike) -> None:
    """Write a wavelet to a JSON file, from which its taps come back bit for bit. The write is atomic.

    A real `FilterBank`, which has no name, takes that of the file. Only complex taps need format 2, which xwave reads
    since version 0.3.

    Examples
    --------
    >>> xwave.save_wavelet("mine.json", xwave.design.orthogonal(8, 2))
    >>> xwave.load_wavelet("mine.json").orthogonal
    True
    """
    bank = single(as_bank(wavelet, real=False))
    text = json.dumps(
        _complex_document(path, bank) if is_complex_bank(bank) else _real_document(path, wavelet), indent=1
    )
    if len(text) > MAX_FILE_BYTES // 4:
        raise ValueError(f"cannot save {path}: the name is too long")
    with replacing(path) as file:
        file.write(text.encode("ascii") + b"\n")


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(result := dict(pairs)) < len(pairs):
        raise ValueError("a key appears twice")
    return result


def _content(path: str | os.PathLike[str]) -> bytes:
    with open(os.fspath(path), "rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(f"{path} is too large for a wavelet file: the limit is {MAX_FILE_BYTES >> 20} MiB")
    return content


def table_of_taps(path: str | os.PathLike[str]) -> str | None:
    """Return the text of a file that is one. `save_wavelet` writes JSON under any name."""
    if os.path.splitext(path)[1].lower() not in TABLE_ENDINGS:
        return None
    from .tables import decoded

    return None if re.match(r'\s*\{\s*"', text := decoded(_content(path))) else text


def _read(path: str | os.PathLike[str]) -> dict[str, Any]:
    content = _content(path)
    try:  # given bytes, json detects UTF-8, UTF-16 and UTF-32, with or without a byte-order mark
        document = json.loads(content, parse_int=float, object_pairs_hook=_unique_keys)
    except UnicodeDecodeError as error:
        raise ValueError(f"{path} is truncated or not Unicode text, at byte {error.start}; save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is truncated or not valid JSON: {error}") from None
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is not float or not version.is_integer() or version < 1:
        raise ValueError(f'{path} is not a wavelet file: it has no "format" number')
    if version > COMPLEX_FORMAT:
        raise ValueError(
            f"{path} has format {version:g}, newer than the {COMPLEX_FORMAT} that this version reads; upgrade xwave"
        )
    return document


def load_wavelet(path: str | os.PathLike[str]) -> Any:
    """Read a file that `save_wavelet` wrote, or the taps in a ``.csv`` or ``.txt`` file.

    The result is a `Wavelet`. That cannot hold complex taps, so they come back as a `FilterBank`.

    A table of taps holds one low-pass filter, two, or all four filters, with or without a header and an index column.
    A file that is damaged, oversized, newer or ambiguous raises ValueError.

    Examples
    --------
    >>> np.savetxt("mine.txt", [0.48296, 0.83652, 0.22414, -0.12941])
    >>> xwave.load_wavelet("mine.txt").dec_hi
    [-0.48296, 0.83652, -0.22414, -0.12941]
    """
    if (text := table_of_taps(path)) is not None:
        from .taps import read_wavelet

        return read_wavelet(path, text, MAX_FILE_TAPS)
    if (document := _read(path))["format"] == COMPLEX_FORMAT:
        return _complex_bank(path, document)
    name, filters = document.get("name", ""), [document.get(field) for field in FilterBank._fields]
    _check_filters(path, filters)
    if not isinstance(name, str) or not all(isinstance(document.get(flag, False), bool) for flag in FLAGS):
        raise ValueError(f'{path}: "name" must be text, and "orthogonal" and "biorthogonal" true or false')
    wavelet = Wavelet(name, filters)
    with suppress(ValueError, TypeError):  # a built-in wavelet gets back its family and other facts
        wavelet = known if (known := Wavelet(name)) == wavelet else wavelet
    wavelet.orthogonal, wavelet.biorthogonal = (document.get(flag, getattr(wavelet, flag)) for flag in FLAGS)
    return wavelet
