"""The chunks of a WAV file: RIFF, big-endian RIFX, or RF64, whose sizes pass 4 GB."""

import re
import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

from .tags import behind_id3

_TAGS = (b"LIST", b"id3 ", b"ID3", b"TAG", b"APETAGEX")  # what players append, whole or not
_LONG = (b"RF64", b"BW64")


class Riff(NamedTuple):
    magic: bytes
    chunks: list[tuple[bytes, memoryview]]  # all of them, in order
    head: bytes  # tags that a player put in front
    tail: bytes = b""  # or appended

    @property
    def order(self) -> str:
        return ">" if self.magic == b"RIFX" else "<"


def _is_metadata(rest: memoryview, order: str) -> bool:
    """Tell whether the bytes after a data chunk are further chunks, and not more sound."""
    if len(rest) < 8:
        return not any(rest) or bytes(rest).startswith(_TAGS)
    name, size = struct.unpack_from(order + "4sI", rest)
    return bytes(rest[:8]).startswith(_TAGS) or bool(re.fullmatch(rb"\w[\w ]{3}", name) and size <= len(rest) - 8)


def _end_of_sound(rest: memoryview, order: str) -> int:
    """Return the size of sound whose header is wrong: all that is left, but for a chunk of tags at the very end."""
    start = max(len(rest) - 2**20, 0)
    for match in re.finditer(rb"(?s)(?:LIST|id3 )(....)", rest[start:]):
        if len(rest) - start - match.end() - struct.unpack(order + "I", match[1])[0] in (0, 1):
            return start + match.start()
    return len(rest)


def read_riff(path: Path) -> tuple[Riff, int]:
    """Also return the size that the header gave for the data, which a crash or a pipe leaves wrong."""
    head, content = behind_id3(memoryview(path.read_bytes()))
    if content[:4] not in (b"RIFF", b"RIFX", *_LONG) or bytes(content[8:12]) != b"WAVE":
        raise ValueError(f"{path} is not a RIFF WAVE file")
    riff, at, promised = Riff(bytes(content[:4]), [], head), 12, -1
    while at + 8 <= len(content):
        name, size = struct.unpack_from(riff.order + "4sI", content, at)
        body, padding = content[at + 8 :], size % 2
        if name == b"data" and promised < 0:
            sizes = dict(riff.chunks).get(b"ds64", b"")
            promised = size = struct.unpack_from("<Q", sizes, 8)[0] if size == 0xFFFFFFFF and len(sizes) >= 16 else size
            pads = [pad for pad in (size % 2, 0) if _is_metadata(body[size + pad :], riff.order)]  # some leave it out
            size, padding = (min(size, len(body)), pads[0]) if pads else (_end_of_sound(body, riff.order), 0)
        elif size > len(body) or not any(name):
            if promised >= 0:
                return riff._replace(tail=b"" if name == b"LIST" else bytes(content[at:])), promised
            raise ValueError(f"{path} is truncated or damaged before its sound begins")
        riff.chunks.append((name, body[:size]))
        at += 8 + size + padding
    return riff, promised


def write_riff(file: BinaryIO, riff: Riff, data: memoryview, frames: int) -> None:
    """Write the chunks with new `data`, and with the sizes that go with it."""
    changed = {b"data": data, b"fact": memoryview(struct.pack(riff.order + "I", min(frames, 0xFFFFFFFF)))}
    # A PEAK chunk describes the old samples.
    chunks = [(name, changed.pop(name, body)) for name, body in riff.chunks if name not in (b"PEAK", b"ds64")]
    size, magic = 4 + sum(8 + len(body) + len(body) % 2 for _, body in chunks), riff.magic
    if is_long := magic in _LONG or (size >= 2**32 and magic == b"RIFF"):
        magic, sizes = magic if magic in _LONG else b"RF64", struct.pack("<QQQI", size + 36, len(data), frames, 0)
        chunks.insert(0, (b"ds64", memoryview(sizes)))
    file.write(riff.head)
    file.write(struct.pack(riff.order + "4sI4s", magic, 0xFFFFFFFF if is_long else min(size, 0xFFFFFFFF), b"WAVE"))
    for name, body in chunks:
        length = 0xFFFFFFFF if is_long and name == b"data" else min(len(body), 0xFFFFFFFF)
        file.writelines([struct.pack(riff.order + "4sI", name, length), body, bytes(len(body) % 2)])
    file.write(riff.tail)
