"""WAV and FLAC files, read and written with their format intact.

Samples stay as they are stored until a stretch is wanted, since floats would take several times the memory. SciPy and
libsndfile drop a WAV file's metadata and trust its sizes, so only coded samples go through soundfile.
"""

import io
import struct
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..._backends import Array
from ..notes import media, say
from .riff import read_riff, write_riff
from .tags import before_end_tags, behind_id3, with_metadata_of

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_COMPANDED = {6: ("ALAW", "A-law"), 7: ("ULAW", "µ-law")}


class Sound(NamedTuple):
    """`decode` turns part of `stored` into float64 with full scale at ±1, and `encode` does the reverse."""

    stored: Array  # (frames, channels, ...)
    bits: int
    decode: Callable[[Array], Array]
    encode: Callable[[Array], Array]
    write: Callable[[BinaryIO, Array], None]


def _levels(samples: Array, bits: int) -> Array:
    """Integers clip at full scale."""
    full = 2 ** (bits - 1)
    return np.clip(np.rint(samples * full), -full, full - 1).astype("<i4")


def _from_pcm(order: str, raw: Array) -> Array:
    if raw.shape[-1] == 1:
        return raw[..., 0] / 128 - 1
    words = np.zeros((*raw.shape[:-1], 4), np.uint8)  # each sample goes to the high bytes of an int32
    words[..., -raw.shape[-1] :] = raw if order == "<" else raw[..., ::-1]
    return words.view("<i4")[..., 0] / 2**31


def _to_pcm(order: str, width: int, bits: int, samples: Array) -> Array:
    """The `bits` that are valid are the high ones."""
    raw = ((_levels(samples, bits) << (8 * width - bits)) + 128 * (width == 1))[..., None].view(np.uint8)[..., :width]
    return raw if order == "<" else raw[..., ::-1]


def _companded(soundfile: Any, subtype: str) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
    options = {"samplerate": 8000, "format": "RAW", "subtype": subtype}
    table = soundfile.read(io.BytesIO(bytes(range(256))), channels=1, **options)[0]
    order = np.argsort(table)
    borders = (table[order][1:] + table[order][:-1]) / 2
    return table.__getitem__, lambda samples: order[np.searchsorted(borders, samples)]


def read_wav(path: Path) -> Sound:
    riff, promised = read_riff(path)
    first = dict(reversed(riff.chunks))
    header, data, order = first.get(b"fmt ", b""), first.get(b"data"), riff.order
    if len(header) < 16 or data is None:
        raise ValueError(f"{path} is damaged: it has no format chunk or no data chunk")
    code, channels, rate, _, frame, bits = struct.unpack_from(order + "HHIIHH", header)
    if code == _EXTENSIBLE and len(header) >= 28:
        bits = struct.unpack_from(order + "H", header, 18)[0]
        code = max(struct.unpack_from(order + "HH", header, 24))  # big-endian writers differ on which half holds it
    width = frame // max(channels, 1)
    if width not in {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8), 6: (1,), 7: (1,)}.get(code, ()) or frame != width * channels:
        raise ValueError(f"{path} has an unsupported encoding (tag {code}); convert it to PCM, float or FLAC")
    frames = len(data) // frame
    if frame == 1 and len(data) != promised and frames % 2 == 0 and bytes(data[-1:]) == b"\0":
        frames -= 1  # that is the byte which makes a chunk's size even
    if frames and frames != promised // frame:
        held = f"all {frames:,} frames that it holds ({frames / max(rate, 1):.1f} s)"
        say("note", f"the header of {path} gives a wrong length; reading {held}")
    stored = np.frombuffer(data[: frames * frame], np.uint8).reshape(frames, channels, width)

    def write(file: BinaryIO, new: Array) -> None:
        write_riff(file, riff, new.reshape(-1).view(np.uint8).data, frames)

    if code in _COMPANDED:
        subtype, name = _COMPANDED[code]
        return Sound(stored[..., 0], 16, *_companded(media("soundfile", f"{name} sound"), subtype), write)
    if code == _FLOAT:  # it has headroom, so nothing clips
        return Sound(stored.view(f"{order}f{width}")[..., 0], 16, partial(np.asarray, dtype=float), np.asarray, write)
    # Some writers state fewer bits than they use.
    is_padded = 0 < bits < 8 * width and not any(
        (stored[..., i if order == "<" else -1 - i] & (2 ** (8 * (width - i) - bits) - 1) % 256).any()
        for i in range(width - bits // 8)
    )
    bits = bits if is_padded else 8 * width
    return Sound(stored, bits, partial(_from_pcm, order), partial(_to_pcm, order, width, bits), write)


def read_flac(path: Path) -> Sound:
    soundfile = media("soundfile", "FLAC")
    stream = type("Stream", (soundfile.SoundFile,), {"seekable": lambda _: False})  # one from a pipe has no known end
    head, content = behind_id3(memoryview(path.read_bytes()))
    content, tail = before_end_tags(content)
    try:
        with stream(io.BytesIO(content)) as source:
            if source.format != "FLAC":
                raise ValueError(f"{path} is not a FLAC file but {source.format}; give it the right ending")
            bits = int(source.subtype.removeprefix("PCM_").lstrip("S"))
            blocks, dtype = [], "int16" if bits <= 16 else "int32"
            while len(block := source.read(2**20, dtype, always_2d=True)):
                blocks.append(block)
    except soundfile.SoundFileError as error:
        if "unimplemented" in str(error):
            raise ValueError(f"{path} is FLAC of other than 8, 16 or 24 bits; convert it to WAV") from None
        raise ValueError(f"{path} is not a whole FLAC file: {getattr(error, 'error_string', error)}") from None
    stored = np.concatenate(blocks) if blocks else block
    word = 8 * stored.itemsize

    def write(file: BinaryIO, new: Array) -> None:
        encoded = io.BytesIO()  # soundfile writes from a callback, which would swallow an error of the file's
        with soundfile.SoundFile(
            encoded, "w", source.samplerate, source.channels, source.subtype, format="FLAC"
        ) as target:
            target.write(new)
        file.writelines([head, *with_metadata_of(content, encoded.getbuffer()), tail])

    return Sound(stored, bits, lambda raw: raw / 2 ** (word - 1), lambda x: _levels(x, bits) << (word - bits), write)
