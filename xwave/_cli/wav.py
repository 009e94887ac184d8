"""WAV files, read and written with their format intact.

SciPy's writer has no 24-bit format and its reader does not report the bit depth, and the `wave` module
has no floats; both drop the channel layout and the metadata.
"""

import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from .._backends import Array

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_SIZE = (0xFFFFFFFF, 0x7FFFFFFF, 0x7FFFF000)  # left by programs that write to a pipe


class WavFormat(NamedTuple):
    floating: bool
    width: int  # bytes per sample
    order: str  # "<" for RIFF, ">" for RIFX
    chunks: list[tuple[bytes, memoryview]]  # all of them, in order


def _chunks(path: Path, content: memoryview, order: str) -> list[tuple[bytes, memoryview]]:
    chunks: list[tuple[bytes, memoryview]] = []
    at, end = 12, len(content)
    while at + 8 <= end:
        name, size = struct.unpack_from(order + "4sI", content, at)
        if at + 8 + size > end and not (name == b"data" and size in _UNKNOWN_SIZE):
            if b"data" in dict(chunks):
                break  # a tag that some player appended
            raise ValueError(f"{path} is truncated: a chunk promises {size} bytes, and {end - at - 8} are left")
        chunks.append((name, content[at + 8 : at + 8 + size]))
        at += 8 + size + size % 2
    return chunks


def read_wav(path: Path) -> tuple[Array, WavFormat]:
    """Return float64 samples as (frames, channels), with full scale at ±1, and the format."""
    content = path.read_bytes()
    if content[:4] not in (b"RIFF", b"RIFX") or content[8:12] != b"WAVE":
        raise ValueError(f"{path} is not a RIFF WAVE file; convert it to uncompressed WAV under 4 GB")
    order = "<" if content[:4] == b"RIFF" else ">"
    chunks = _chunks(path, memoryview(content), order)
    header, data = dict(chunks).get(b"fmt ", b""), dict(chunks).get(b"data")
    if len(header) < 16 or data is None:
        raise ValueError(f"{path} is damaged: it has no format chunk or no data chunk")
    code, channels, _, _, frame, _ = struct.unpack_from(order + "HHIIHH", header)
    if code == _EXTENSIBLE and len(header) >= 28:
        (code,) = struct.unpack_from(order + "I", header, 24)
    width = frame // max(channels, 1)
    if width not in {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}.get(code, ()) or frame != width * channels:
        raise ValueError(
            f"{path} has an unsupported encoding (tag {code}, {8 * width} bits); convert it to PCM or float"
        )
    raw = np.frombuffer(data[: len(data) // frame * frame], np.uint8).reshape(-1, width)
    if code == _FLOAT:
        samples = raw.view(f"{order}f{width}").astype(float)
    elif width == 1:
        samples = raw / 128 - 1
    else:  # place each sample in the high bytes of an int32
        samples = np.pad(raw if order == "<" else raw[:, ::-1], ((0, 0), (4 - width, 0))).view("<i4") / 2**31
    return samples.reshape(-1, channels), WavFormat(code == _FLOAT, width, order, chunks)


def write_wav(file: BinaryIO, samples: Array, form: WavFormat) -> None:
    """Write samples in the format they were read in. Integers clip at full scale; floats have headroom."""
    if form.floating:
        data = samples.astype(f"{form.order}f{form.width}").tobytes()
    else:
        full = 2 ** (8 * form.width - 1)
        levels = np.clip(np.rint(samples.ravel() * full), -full, full - 1) + (128 if form.width == 1 else 0)
        raw = levels.astype("<i4").view(np.uint8).reshape(-1, 4)[:, : form.width]
        data = (raw if form.order == "<" else raw[:, ::-1]).tobytes()
    # A PEAK chunk describes the old samples.
    chunks = [(name, data if name == b"data" else body) for name, body in form.chunks if name != b"PEAK"]
    size = 4 + sum(8 + len(body) + len(body) % 2 for _, body in chunks)
    file.write(struct.pack(form.order + "4sI4s", b"RIFF" if form.order == "<" else b"RIFX", size, b"WAVE"))
    for name, body in chunks:
        file.writelines([struct.pack(form.order + "4sI", name, len(body)), body, bytes(len(body) % 2)])
