"""PNG files. Only the pixels are coded anew; the chunks that describe them are copied."""

import struct
import zlib
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..._backends import Array
from ..notes import media
from .arrays import Grid, decoding, without_alpha

_SIGNATURE, _PALETTE = b"\x89PNG\r\n\x1a\n", 3
# A name that ends in a capital may depend on the pixels. These do not, and those depend on how a pixel is stored.
_OF_COLOURS = (
    b"gAMA",
    b"cHRM",
    b"sRGB",
    b"iCCP",
    b"cICP",
    b"mDCV",
    b"cLLI",
    b"sCAL",
    b"pCAL",
    b"sPLT",
    b"tIME",
    b"sTER",
)
_OF_STORAGE = (b"bKGD", b"sBIT", b"tRNS")


def _chunks(content: bytes) -> list[tuple[bytes, bytes]]:
    found, at = list[tuple[bytes, bytes]](), len(_SIGNATURE)
    while not found or found[-1][0] != b"IEND":
        size = int.from_bytes(content[at : at + 4])
        if at + 12 + size > len(content):
            raise ValueError("it is truncated")
        found.append((content[at + 4 : at + 8], content[at + 8 : at + 8 + size]))
        at += 12 + size
    return found


def _joined(chunks: list[tuple[bytes, bytes]]) -> bytes:
    return _SIGNATURE + b"".join(
        struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body)) for name, body in chunks
    )


def read_png(path: Path) -> Grid:
    codecs, content = media("imagecodecs", "PNG"), path.read_bytes()
    if not content.startswith(_SIGNATURE[:4]):
        raise ValueError(f"{path} is not a PNG file")
    with decoding(path, "PNG"):
        chunks = _chunks(content)
        named = dict(chunks)
        if int.from_bytes(named.get(b"acTL", b"")[:4]) > 1:
            raise ValueError("it has several frames; save them as a TIFF stack")
        bits, colour_type = named[b"IHDR"][8:10]
        is_expanded = colour_type == _PALETTE or bits < 8
        has_key = b"tRNS" in named and not is_expanded  # one colour is transparent; the decoder adds alpha for it
        pixels = codecs.png_decode(content)
    if has_key:
        pixels = np.ascontiguousarray(pixels[..., 0] if pixels.shape[2] == 2 else pixels[..., :3])
    wanted, first = _OF_COLOURS + _OF_STORAGE * (not is_expanded), [name for name, _ in chunks].index(b"IDAT")
    before, after = (
        [(name, body) for name, body in part if name in wanted or name[3:].islower()]
        for part in (chunks[:first], chunks[first:])
    )

    def write(file: BinaryIO, new: Array) -> None:
        header, *rest = _chunks(bytes(codecs.png_encode(np.ascontiguousarray(new))))
        file.write(_joined([header, *before, *(each for each in rest if each[0] == b"IDAT"), *after, rest[-1]]))

    grid = Grid(pixels, (), write)
    if pixels.ndim == 3:
        grid = without_alpha(pixels, 2, [pixels.shape[2] - 1] * (pixels.shape[2] % 2 == 0), write)
    if is_expanded and b"tRNS" in named:
        grid = grid._replace(hidden=pixels[..., -1:] == 0)
    return grid._replace(no_data=np.frombuffer(named[b"tRNS"], ">u2").squeeze()) if has_key else grid
