"""PNG and TIFF files, read and written with their bit depth. An alpha channel is set aside, and put back as it was."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._backends import Array
from ..notes import media
from .arrays import Grid

_KEPT_TAGS = (274, 33550, 33922, 34264, 34735, 34736, 34737, 42112, 42113)  # the orientation, and GeoTIFF's
_PHOTOMETRIC = {0: "miniswhite", 1: "minisblack", 2: "rgb", 5: "separated"}


@contextmanager
def _decoding(path: Path, name: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # each decoder has its own types
        raise ValueError(f"{path} cannot be read as {name}: {error.__cause__ or error}") from None


def _without_alpha(pixels: Array, axis: int | None, alpha: bool, write: Callable[[BinaryIO, Array], None]) -> Grid:
    if axis is None or not alpha:
        return Grid(pixels, () if axis is None else (axis,), write)
    colours, opacity = np.split(pixels, [-1], axis)
    return Grid(colours, (axis,), lambda file, new: write(file, np.concatenate([new, opacity], axis)))


def _by_pillow(iio: Any, content: bytes) -> tuple[Array, dict[str, Any]]:
    """Return pixels of at least 8 bits with any palette applied, and the metadata."""
    with iio.imopen(content, "r", plugin="pillow") as image:
        facts = image.metadata(index=0, exclude_applied=False)
        if image.properties(index=...).n_images > 1:
            raise ValueError("it has several frames; save them as an uncompressed TIFF stack")
        clear = "transparency" in facts
        mode = {"P": "RGBA" if clear else "RGB", "1": "L"}.get(facts["mode"])
        return image.read(
            index=0, mode=mode or (facts["mode"] + "A" if clear and facts["mode"] in ("L", "RGB") else None)
        ), facts


def _deep_png(path: Path, content: bytes) -> Grid:
    """Pillow would cut 16-bit colour to 8."""
    png = media("png", "16-bit colour PNG")
    with _decoding(path, "PNG"):
        width, height, rows, facts = png.Reader(bytes=content).read()
        pixels = np.array([np.frombuffer(row, np.uint16) for row in rows]).reshape(height, width, -1)
    options = {key: facts[key] for key in ("greyscale", "alpha", "gamma") if key in facts}

    def write(file: BinaryIO, new: Array) -> None:
        png.Writer(width, height, bitdepth=16, **options).write_packed(
            file, (row.astype(">u2").tobytes() for row in new)
        )

    return _without_alpha(pixels, 2, facts["alpha"], write)


def read_png(path: Path) -> Grid:
    iio, content = media("imageio.v3", "PNG"), path.read_bytes()
    if not content.startswith(b"\x89PNG"):
        raise ValueError(f"{path} is not a PNG file")
    if content[24:26] in (b"\x10\x02", b"\x10\x04", b"\x10\x06"):
        return _deep_png(path, content)
    with _decoding(path, "PNG"):
        pixels, facts = _by_pillow(iio, content)
    kept = {key: facts[key] for key in ("icc_profile", "dpi", "exif") if facts.get(key)}

    def write(file: BinaryIO, new: Array) -> None:
        file.write(iio.imwrite("<bytes>", new, plugin="pillow", extension=".png", is_batch=False, **kept))

    return _without_alpha(pixels, 2 if pixels.ndim == 3 else None, pixels.shape[2:] in ((2,), (4,)), write)


def read_tiff(path: Path) -> Grid:
    iio, tifffile = media("imageio.v3", "TIFF"), media("tifffile", "TIFF")
    with path.open("rb") as opened, _decoding(path, "TIFF"), tifffile.TiffFile(opened) as tiff:
        if len(tiff.series) > 1:
            raise ValueError(f"it holds {len(tiff.series)} separate images; save them apart, or as one stack")
        series, page = tiff.series[0], tiff.series[0].keyframe
        letters, photometric, extras = series.axes, _PHOTOMETRIC.get(page.photometric, "rgb"), page.extrasamples
        is_raw = (
            page.photometric in _PHOTOMETRIC
            and page.bitspersample >= 8
            and page.compression in tifffile.TIFF.DECOMPRESSORS
        )
        if is_raw:  # else Pillow decodes it, and turns it upright
            pixels = series.asarray()
        elif page.bitspersample > 8 and page.samplesperpixel > 1:
            raise ValueError("deep colour in this compression needs the package imagecodecs")
        else:
            pixels = _by_pillow(iio, path.read_bytes())[0]
            letters, photometric = "YXS"[: pixels.ndim], "minisblack" if photometric == "miniswhite" else photometric
        options = {"resolution": page.resolution, "resolutionunit": page.resolutionunit, "iccprofile": page.iccprofile}
        options |= {"photometric": photometric, "compression": "zlib" if page.compression > 1 else None}
        options |= {"imagej": tiff.is_imagej, "metadata": {**(tiff.imagej_metadata or {}), "axes": letters}}
        if tiff.is_ome:
            options |= {"description": tiff.ome_metadata.encode(), "metadata": None, "ome": False}
        tags = [tag for tag in page.tags.values() if tag.code in _KEPT_TAGS]
        options["extratags"] = [
            (tag.code, tag.dtype, tag.count, tag.value, True) for tag in tags if tag.code != 274 or is_raw
        ]
    if "S" in letters:
        options |= {"planarconfig": "contig" if letters[-1] == "S" else "separate", "extrasamples": extras or None}
    grid = _without_alpha(
        pixels,
        letters.index("S") if "S" in letters else None,
        bool(extras) and extras[-1] > 0,
        lambda file, new: tifffile.imwrite(file, new, **options),
    )
    return grid._replace(channels=tuple(i for i, letter in enumerate(letters) if letter in "CS"))
