"""Less common kinds of TIFF, PNG and sound: each is preserved, or refused with its cause."""

import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import png
import pytest
import soundfile
import tifffile
from PIL import Image, ImageCms

import xwave

from .test_commands import _in_a_scratch_folder, run  # noqa: F401
from .test_media import tone


def picture(rng, shape, dtype="u1"):
    return (60 + 30 * np.sin(np.indices(shape).sum(0) / 9) + rng.normal(0, 5, shape)).astype(dtype)


def expected(x, axes=None):
    y = xwave.denoise(x, axes=axes)
    return (y if x.dtype.kind == "f" else np.rint(y)).astype(x.dtype)


def denoised(ending="tif"):
    assert run(f"denoise in.{ending} out.{ending}") == 0
    return f"out.{ending}"


def described():
    """Return the tags of each page of both files, but for where the data lies."""
    places = {273, 278, 279, 324, 325, 330}
    with tifffile.TiffFile("in.tif") as old, tifffile.TiffFile("out.tif") as new:
        pages = ([page.aspage() for page in file.pages] for file in (old, new))
        return [
            [{tag.code: str(tag.value) for tag in page.tags if tag.code not in places} for page in each]
            for each in pages
        ]


@pytest.mark.parametrize(
    ("shape", "dtype", "options", "axes"),
    [
        *(((40, 50), dtype, {}, None) for dtype in ("i1", "i2", "u4", "f4", "f8")),
        ((40, 50), "u2", {"photometric": "miniswhite", "byteorder": ">", "predictor": True}, None),
        ((40, 50), "f4", {"predictor": 3, "tile": (16, 16), "bigtiff": True}, None),
        ((40, 50, 4), "u1", {"photometric": "rgb", "extrasamples": [0]}, (0, 1)),
        ((40, 50, 4), "u2", {"photometric": "separated"}, (0, 1)),
        ((6, 40, 50), "u2", {"photometric": "minisblack", "planarconfig": "separate"}, (1, 2)),
        ((20, 40, 50), "u2", {}, None),
        ((40, 50), "u1", {"extratags": [(286, 5, 1, (3, 2)), (318, 5, 2, (1, 3, 1, 4))]}, None),
        ((20, 2, 40, 50), "u2", {"ome": True, "metadata": {"axes": "ZCYX", "Name": "5 µm"}}, (0, 2, 3)),
    ],
)
def test_lzw(rng, shape, dtype, options, axes):
    tifffile.imwrite("in.tif", x := picture(rng, shape, dtype), compression="lzw", **options)
    np.testing.assert_array_equal(tifffile.imread(denoised()), expected(x, axes), strict=True)
    old, new = described()
    assert new == old


@pytest.mark.parametrize("options", [{}, {"truncate": True}, {"compression": "zlib"}, {"byteorder": ">"}], ids=str)
def test_an_imagej_stack_with_a_lookup_table(rng, options):
    table, x = rng.integers(0, 2**16, (3, 256), "u2"), picture(rng, (20, 40, 50))
    metadata = {
        "axes": "ZYX",
        "Labels": list("abcdefghijklmnopqrst"),
        "LUTs": [(table >> 8).astype("u1")],
        "spacing": 2,
    }
    tifffile.imwrite("in.tif", x, imagej=True, colormap=table, metadata=metadata, **options)
    with tifffile.TiffFile(denoised()) as file:
        np.testing.assert_array_equal(file.asarray(), expected(x))
        np.testing.assert_array_equal(file.pages[0].colormap, table)
        assert (file.series[0].dataoffset is None) == ("compression" in options)
    old, new = described()
    assert new[0] == old[0]


def test_a_stack_written_frame_by_frame(rng):
    with tifffile.TiffWriter("in.tif") as file:
        for i, frame in enumerate(x := picture(rng, (20, 40, 50), "u2")):
            file.write(frame, metadata={"time": i})
    np.testing.assert_array_equal(tifffile.imread(denoised(), key=slice(None)), expected(x))
    old, new = described()
    assert new == old


@pytest.mark.parametrize("kind", ["first", "marked", "nested"])
def test_a_thumbnail_is_copied(rng, kind, capsys):
    x, small = picture(rng, (80, 100), "u2"), picture(rng, (8, 10, 3))
    with tifffile.TiffWriter("in.tif") as file:
        for y in (small, x) if kind == "first" else (x, small):
            file.write(
                y, subfiletype=kind != "first" and y is small, subifds=int(kind == "nested" and y is x), metadata=None
            )
    with tifffile.TiffFile(denoised()) as file:
        found = {y.shape: y for page in file.pages for y in (each.asarray() for each in (page, *(page.pages or ())))}
    np.testing.assert_equal(found, {x.shape: expected(x), small.shape: small})
    assert "thumbnails" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("dtype", "mark"), [("f4", "-3.4e38"), ("f4", "nan"), ("f8", "-9999"), ("i2", "-32768"), ("u1", "60")]
)
def test_cells_without_data(rng, dtype, mark):
    x = picture(rng, (90, 100), dtype)
    x[20:40, 30:70] = value = np.array(mark).astype(float).astype(dtype)
    missing = (x == value) | np.isnan(x)
    tifffile.imwrite("in.tif", x, extratags=[(42113, "s", 0, mark)])
    y = tifffile.imread(denoised())
    np.testing.assert_array_equal((y == value) | np.isnan(y), missing)
    assert (y - 60.0 - 30 * np.sin(np.indices(x.shape).sum(0) / 9))[~missing].std() < 2.5


@pytest.mark.parametrize("kind", ["sparse", "mask", "together"])
def test_other_marks_of_no_data(rng, kind):
    x, least = picture(rng, (96, 96, 3), "f4"), np.finfo("f").min
    x[:32] = least if kind == "sparse" else -9999
    with tifffile.TiffWriter("in.tif") as file:
        tiles = (x[i : i + 32, j : j + 32] if i or kind != "sparse" else None for i in (0, 32, 64) for j in (0, 32, 64))
        tiles = (b"" if y is None else zlib.compress(y.tobytes()) for y in tiles)
        text = '<GDALMetadata><Item name="NODATA_VALUES">-9999 -9999 -9999</Item></GDALMetadata>'
        tags = {"sparse": [(42113, "s", 0, repr(float(least)))], "together": [(42112, "s", 0, text)]}.get(kind)
        file.write(
            tiles,
            shape=x.shape,
            dtype="f4",
            tile=(32, 32),
            photometric="rgb",
            compression=8,
            extratags=tags,
            metadata=None,
        )
        if kind == "mask":
            file.write(x[..., 0] > 0, subfiletype=4, photometric="mask", metadata=None)
    y = tifffile.imread(denoised(), key=0)
    np.testing.assert_array_equal(y[:32], x[:32])
    assert (y - 60 - 30 * np.sin(np.indices(x.shape).sum(0) / 9))[32:].std() < 2.5


def test_lab(rng):
    x = picture(rng, (40, 50, 3), "i1") - np.int8([0, 60, 60])
    Image.frombytes("LAB", (50, 40), x.tobytes()).save("in.tif")
    with Image.open(denoised()) as image:
        assert image.mode == "LAB"
        assert image.tobytes() == expected(x).tobytes()


def test_alpha_before_another_band(rng):
    tifffile.imwrite("in.tif", x := picture(rng, (40, 50, 5)), photometric="rgb", extrasamples=[2, 0])
    np.testing.assert_array_equal(tifffile.imread(denoised()), np.where(np.arange(5) == 3, x, expected(x)))


@pytest.mark.parametrize(
    ("mode", "compression", "result"), [("RGB", "jpeg", "RGB"), ("YCbCr", "jpeg", "RGB"), ("1", "group4", "L")]
)
def test_codings_that_cannot_be_kept(rng, mode, compression, result):
    if compression == "group4" and not hasattr(imagecodecs, "ccittfax4_decode"):
        pytest.skip("this imagecodecs predates its decoder of faxes")
    Image.fromarray(2 * picture(rng, (48, 64, 3))).convert(mode).save("in.tif", compression=compression)
    with Image.open("in.tif") as old, Image.open(denoised()) as new:
        assert new.mode == result
        assert np.abs(np.clip(xwave.denoise(np.array(old.convert(result))), 0, 255) - new).mean() < 1


@pytest.mark.parametrize(
    ("pages", "words"),
    [
        ([{"shape": (300, 300)}, {"shape": (280, 300)}], "2 separate images"),
        ([{"shape": (40, 40), "photometric": "cfa"}], "CFA"),
        ([{"data": np.ones((40, 40), "u1"), "compression": "lerc"}], "LERC"),
        ([{"shape": (40, 40), "extratags": [(42113, "s", 0, mark)]} for mark in "12"], "different no-data"),
        ([{"shape": (40, 40), "colormap": np.zeros((3, 256), "u2"), "extratags": [(42113, "s", 0, "1")]}], "palette"),
    ],
)
def test_a_tiff_that_is_refused(pages, words, capsys):
    with tifffile.TiffWriter("in.tif") as file:
        for options in pages:
            file.write(dtype="u1", **options)
    assert run("denoise in.tif out.tif") == 1
    assert words in capsys.readouterr().err


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("key", [(0,), (255, 0, 255)])
def test_a_png_keeps_its_chunks_and_its_transparent_colour(rng, bits, key):
    x = picture(rng, (40, 50, len(key)), f"u{bits // 8}")
    x[10:20, 10:30] = key
    with open("in.png", "wb") as file:
        options = {"greyscale": len(key) == 1, "bitdepth": bits, "gamma": 0.7, "transparent": key, "interlace": True}
        png.Writer(50, 40, **options).write(file, x.reshape(40, -1).tolist())
    header, *rest = png.Reader("in.png").chunks()
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    with open("in.png", "wb") as file:
        png.write_chunks(
            file, [header, (b"iCCP", b"p\0\0" + zlib.compress(profile)), *rest[:-1], (b"tEXt", b"a\0b"), rest[-1]]
        )
    y = np.reshape(list(png.Reader(denoised("png")).read()[2]), x.shape)
    old, new = (
        [each for each in png.Reader(name).chunks() if each[0] != b"IDAT"][1:] for name in ("in.png", "out.png")
    )
    assert new == old
    np.testing.assert_array_equal((y == key).all(axis=2), hidden := (x == key).all(axis=2))
    assert (y - 60.0 - 30 * np.sin(np.indices(x.shape).sum(0) / 9))[~hidden].std() < 2.5


@pytest.mark.parametrize("bits", [20, 24])
def test_the_padding_of_a_sample_stays_empty(rng, bits):
    soundfile.write("in.wav", (tone(rng) * 2 ** (bits - 1)).astype("i4") << 32 - bits, 8000, "PCM_32", format="WAVEX")
    content = bytearray(Path("in.wav").read_bytes())
    struct.pack_into("<H", content, content.index(b"fmt ") + 26, bits)
    Path("in.wav").write_bytes(content)
    x, y = (
        np.frombuffer(Path(name).read_bytes()[-3001 * 8 :], "<i4").reshape(-1, 2)
        for name in ("in.wav", denoised("wav"))
    )
    np.testing.assert_array_equal(y, np.rint(xwave.denoise(x, axes=0) / 2 ** (32 - bits)) * 2 ** (32 - bits))


@pytest.mark.parametrize("ending", ["wav", "flac"])
def test_tags_around_a_sound(rng, ending):
    with soundfile.SoundFile(f"in.{ending}", "w", 8000, 2) as file:
        file.title = "Tide"
        file.write(tone(rng))
    assert run(f"denoise in.{ending} plain.{ending}") == 0
    assert soundfile.SoundFile(f"plain.{ending}").title == "Tide"
    head, tail = b"ID3\3\0\0\0\0\1\2" + b"TIT2".ljust(130, b"\0"), b"TAGTide".ljust(128, b"\0")
    Path(f"in.{ending}").write_bytes(head + Path(f"in.{ending}").read_bytes() + tail)
    assert Path(denoised(ending)).read_bytes() == head + Path(f"plain.{ending}").read_bytes() + tail
