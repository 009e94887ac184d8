"""The tags that players put around a sound file, and the metadata blocks of FLAC."""

import re

_STREAMINFO, _SEEKTABLE, _LAST = 0, 3, 128


def behind_id3(content: memoryview) -> tuple[bytes, memoryview]:
    """Return any ID3v2 tags at the start, with their padding, and the rest."""
    at = 0
    while len(header := content[at : at + 10]) == 10 and bytes(header[:3]) == b"ID3":
        at += 10 + 10 * bool(header[5] & 16) + sum((byte & 127) << 7 * i for i, byte in enumerate(header[:5:-1]))
        at += len(re.match(b"\0*", content[at:])[0])  # type: ignore[index]
    return bytes(content[:at]), content[at:]


def before_end_tags(content: memoryview) -> tuple[memoryview, bytes]:
    """Return what comes before any APE and ID3v1 tags at the end, and those."""
    end = len(content) - 128 * (len(content) > 128 and bytes(content[-128:-125]) == b"TAG")
    if (footer := bytes(content[:end][-32:]))[:8] == b"APETAGEX":
        end -= int.from_bytes(footer[12:16], "little") + 32 * (footer[23] >> 7)
    return content[:end], bytes(content[end:])


def _blocks(flac: memoryview) -> tuple[list[tuple[int, memoryview]], memoryview]:
    """Return the kind and the rest of each metadata block, and the sound."""
    blocks, at, kind = [], 4, 0
    while not kind & _LAST:
        kind, end = flac[at], at + 4 + int.from_bytes(flac[at + 1 : at + 4])
        blocks.append((kind & ~_LAST, flac[at + 1 : end]))
        at = end
    return blocks, flac[at:]


def with_metadata_of(old: memoryview, new: memoryview) -> list[bytes | memoryview]:
    """Return the pieces of the `new` FLAC stream with the comments, pictures and cue sheet of the `old`."""
    (info, *_), sound = _blocks(new)
    blocks = [info, *(block for block in _blocks(old)[0] if block[0] not in (_STREAMINFO, _SEEKTABLE))]
    marked = (bytes([kind | _LAST * (i == len(blocks))]) + rest for i, (kind, rest) in enumerate(blocks, 1))
    return [new[:4], *marked, sound]
