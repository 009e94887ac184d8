"""TIFF files. Each page is written again with its own tags, so whatever those describe stays true."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..._backends import Array
from ..notes import media, say
from .arrays import Grid, decoding, without_alpha
from .geotiff import masked, no_data, quietly

_RGB, _PALETTE, _YCBCR, _LAB = 2, 3, 6, 8
_KNOWN = (0, 1, _RGB, _PALETTE, 5, _YCBCR, _LAB, 9, 10, 34892)  # the others are mosaics, or not linear in their bits
_JPEG, _LOSSLESS = (6, 7, 33007, 34892), (1, 5, 8, 32773, 32946, 34925, 50000)
_LERC, _RATIONALS, _LARGEST_THUMBNAIL = 34887, {5: "u4", 10: "i4"}, 256
# Tags that the writer makes itself or that describe the old coding; then pointers, which cannot be copied.
_REMADE = {*range(254, 260), 262, 266, 273, *range(277, 285), 288, 289, 292, 293, 296, 317, 320, *range(322, 326)}
_REMADE |= {330, 338, 339, 347, *range(512, 522), 530, 32997, 32998, 50674}
_POINTERS = {400, 34412, 34665, 34853, 40965, 33628, 33629, 33630, 33631}


class _Page(NamedTuple):
    options: dict[str, Any]  # for the writer
    content: Array | int  # pixels that stay, or a place in the stack


def _is_indexed(page: Any) -> bool:
    """In ImageJ's files a palette only colours the display of true intensities."""
    return page.photometric == _PALETTE and not page.parent.is_imagej


def _is_pointer(tag: Any) -> bool:
    return tag.code in _POINTERS or tag.dtype in (13, 18)


def _raw_tags(page: Any, skipped: set[int]) -> Iterator[tuple[Any, ...]]:
    """The reader interprets many values, so they are read again as bytes."""
    file = page.parent.filehandle
    for tag in page.tags.values():
        if tag.code not in skipped and not _is_pointer(tag) and tag.count:
            file.seek(tag.valueoffset)
            value = file.read(tag.valuebytecount)
            if tag.dtype in _RATIONALS:  # the writer would count their bytes as twice as many
                value = np.frombuffer(value, page.parent.byteorder + _RATIONALS[tag.dtype]).tolist()
            yield tag.code, tag.dtype, tag.count, value, True


def _options(page: Any, is_changed: bool) -> dict[str, Any]:
    to_rgb = is_changed and _is_indexed(page)
    from_jpeg = page.photometric == _YCBCR and page.compression in _JPEG and page.planarconfig == 1
    compression = page.compression if page.compression in _LOSSLESS else 8
    options = {
        "photometric": _RGB if to_rgb or from_jpeg else page.photometric,
        "planarconfig": page.planarconfig if page.samplesperpixel > 1 else None,
        "extrasamples": page.extrasamples or None,
        "colormap": page.colormap if page.photometric == _PALETTE and not to_rgb else None,
        "compression": compression,
        "predictor": page.predictor > 1 and compression not in (1, 32773) and page.bitspersample >= 8,
        "tile": page.tile if page.is_tiled else None,
        "volumetric": page.is_volumetric,
        "subfiletype": page.subfiletype or None,
        "resolution": [page.tags.valueof(code) or 1 for code in (282, 283)],
        "resolutionunit": page.resolutionunit if 282 in page.tags else None,
        "extratags": list(_raw_tags(page, _REMADE | ({529, 531, 532} if from_jpeg else set()))),
    }
    if options["colormap"] is not None and page.bitspersample < 8:  # a thumbnail's, whose indices become bytes
        options["colormap"] = np.pad(page.colormap, [(0, 0), (0, 256 - page.colormap.shape[1])])
    return options | {"metadata": None, "software": False}


def _is_extra(page: Any, main: Any) -> bool:
    """Tell whether it is a thumbnail, an overview or a mask."""
    sizes = page.imagelength, page.imagewidth
    small = max(sizes) <= _LARGEST_THUMBNAIL and 4 * math.prod(sizes) <= main.imagelength * main.imagewidth
    return page.is_reduced or page.is_mask or small


def _stack(tiff: Any) -> tuple[Array, str, list[Any]]:
    """Return the pixels, the letters of their axes, and their pages in that order."""
    main = max(tiff.series, key=lambda s: (not s.keyframe.is_mask, s.keyframe.imagelength * s.keyframe.imagewidth))
    images = [s for s in tiff.series if s is main or not _is_extra(s.keyframe, main.keyframe)]
    if len({(s.shape, s.dtype, s.keyframe.photometric, s.keyframe.extrasamples) for s in images}) > 1:
        raise ValueError(f"it holds {len(images)} separate images; save them apart, or as one stack")
    pages = [page for series in images for page in series.pages]
    if any(page is None or page.parent is not tiff for page in pages):
        raise ValueError("some of its planes are missing or in other files; save them as one stack")
    if main.keyframe.photometric not in _KNOWN:
        raise ValueError(f"its colours are of the kind {main.keyframe.photometric!r}; save it as RGB")
    if main.keyframe.compression == _LERC:
        raise ValueError("the mask of its LERC compression cannot be read; save it with another")
    if len({str(no_data(page.aspage(), main.dtype)) for page in pages}) > 1:
        raise ValueError("its pages have different no-data values; save them apart")
    for series in images:
        if np.ndim(mark := no_data(series.keyframe, main.dtype)) == 0 and mark is not None:
            series.keyframe.nodata = mark  # for tiles that are left out
    if len(images) == 1:
        return main.asarray(), main.axes, pages
    # Frames that were written one by one are a stack. Separate stacks, or OME's images, are a batch.
    return np.stack([s.asarray() for s in images]), "IC"[len(pages) > len(images) or tiff.is_ome] + main.axes, pages


def _as_intensities(pixels: Array, letters: str, pages: Sequence[Any]) -> tuple[Array, str]:
    page = pages[0].keyframe
    is_map = no_data(page, np.dtype(float)) is not None or (_is_indexed(page) and len(page.parent.series[0].levels) > 1)
    if is_map and (_is_indexed(page) or np.max(page.bitspersample) < 8):
        raise ValueError(
            "with a palette or fewer than 8 bits, its no-data value and overviews would be lost; expand it"
        )
    if _is_indexed(page):
        if page.samplesperpixel > 1:
            raise ValueError("it has both a palette and further channels; save it as RGBA")
        tables = (each.aspage().colormap.T for each in pages)
        parts = zip(tables, pixels.view(f"u{pixels.itemsize}").reshape(len(pages), -1), strict=True)
        colours = [(table >> 8 * int(table.max() > 255)).astype(np.uint8)[index] for table, index in parts]
        return np.reshape(colours, (*pixels.shape, 3)), letters + "S"
    if (bits := np.min(page.bitspersample)) < 8 and np.ndim(page.bitspersample) == 0:
        return np.rint(pixels * (255 / (2**bits - 1))).astype(np.uint8), letters
    return pixels, letters


def _with_signed_colours(grid: Grid, axis: int) -> Grid:
    """In CIELab the second and third channels are signed, though the file's type is not."""
    dtype, signed = grid.values.dtype, np.dtype(f"i{grid.values.itemsize}")
    values, ab = grid.values.astype(f"i{2 * dtype.itemsize}"), (slice(None),) * axis + (slice(1, 3),)
    values[ab] = grid.values[ab].view(signed)

    def write(file: BinaryIO, new: Array) -> None:
        stored = np.clip(new, 0, np.iinfo(dtype).max).astype(dtype)
        stored[ab] = np.clip(new[ab], np.iinfo(signed).min, np.iinfo(signed).max).astype(signed).view(dtype)
        grid.write(file, stored)

    return grid._replace(values=values, write=write)


def _listed(tiff: Any, stack: Sequence[Any]) -> Iterator[_Page]:
    places = {page.offset: i for i, page in enumerate(stack)}
    # ImageJ reads all frames from where the first one starts, and a file may have tags for only that one.
    is_one_block = tiff.series[0].is_truncated or (tiff.is_imagej and tiff.series[0].dataoffset is not None)
    for frame in [tiff.pages[0]] if is_one_block and len(tiff.series) == 1 else tiff.pages:
        page = frame.aspage()
        for each in (page, *(page.pages or ())):
            options = _options(each.aspage(), each.offset in places)
            options["subifds"] = len(page.pages or ()) if each is page else 0
            yield _Page(options, places[each.offset] if each.offset in places else each.asarray())


def read_tiff(path: Path) -> Grid:
    tifffile, _ = media("tifffile", "TIFF"), media("imagecodecs", "TIFF")
    with path.open("rb") as opened, decoding(path, "TIFF"), quietly(), tifffile.TiffFile(opened) as tiff:
        pixels, letters, stack = _stack(tiff)
        first, pages = stack[0].keyframe, list(_listed(tiff, stack))
        pixels, letters = _as_intensities(pixels, letters, stack)
        shape, mark = first.shape + (3,) * _is_indexed(first), no_data(first, pixels.dtype)
        hidden = masked(tiff, first, letters) if len(stack) == 1 else False
        layout = {
            "bigtiff": tiff.is_bigtiff or pixels.nbytes > 2**32 - 2**27,
            "byteorder": tiff.byteorder,
            "ome": False,
        }
        lost = [tag.name for tag in first.tags.values() if _is_pointer(tag) and tag.code not in _REMADE]

    def write(file: BinaryIO, new: Array) -> None:
        if pixels.dtype.kind == "u" and 8 < np.min(first.bitspersample) < 8 * pixels.itemsize:
            new = np.minimum(new, 2**first.bitspersample - 1)
        frames = new.reshape(-1, *shape)
        with tifffile.TiffWriter(file, **layout) as writer:
            for options, content in pages:
                is_all = len(pages) == 1 < len(frames)
                writer.write(frames if is_all else frames[content] if isinstance(content, int) else content, **options)
        if extra := sum(not isinstance(page.content, int) for page in pages):
            say("note", f"the thumbnails, overviews and masks of {path} ({extra}) are copied as they are")
        if lost:
            say("warning", f"these tags of {path} cannot be copied: {', '.join(lost)}")

    grid = Grid(pixels, (), write)
    if (axis := letters.find("S")) >= 0:
        extras = first.extrasamples or (2,) * (first.photometric == _RGB and first.samplesperpixel == 4)
        alphas = [first.samplesperpixel - len(extras) + i for i, kind in enumerate(extras) if kind]
        if 1 in extras:  # premultiplied colours must stay 0 where alpha is
            hidden = hidden | (np.take(pixels, [first.samplesperpixel - len(extras) + extras.index(1)], axis) == 0)
        mark = (
            mark[: first.samplesperpixel - len(alphas)].reshape(-1, *[1] * (pixels.ndim - 1 - axis))
            if np.ndim(mark)
            else mark
        )
        grid = without_alpha(pixels, axis, alphas, write)
        grid = _with_signed_colours(grid, axis) if first.photometric == _LAB and pixels.dtype.kind == "u" else grid
    return grid._replace(
        channels=tuple(i for i, letter in enumerate(letters) if letter in "CS"), no_data=mark, hidden=hidden
    )
