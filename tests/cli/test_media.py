"""Sound and images as people have them."""

import struct
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import png
import pytest
import scipy.signal
import soundfile
import tifffile
from PIL import Image

import xwave

from .test_commands import _in_a_scratch_folder, run  # noqa: F401


def tone(rng, frames=3001, channels=2):
    return 0.4 * np.sin(np.arange(frames)[:, None] / 40) + rng.normal(0, 0.05, (frames, channels))


@pytest.mark.parametrize(
    ("name", "options", "step"),
    [
        ("wav", {"format": "RF64", "subtype": "PCM_24"}, 2**-23),
        ("wav", {"format": "WAVEX", "subtype": "FLOAT"}, 1e-7),
        ("wav", {"subtype": "PCM_16", "endian": "BIG"}, 2**-15),
        ("wav", {"subtype": "ULAW"}, 0.02),
        ("wav", {"subtype": "ALAW"}, 0.02),
        ("flac", {"subtype": "PCM_16"}, 2**-15),
        ("flac", {"subtype": "PCM_24"}, 2**-23),
    ],
)
def test_a_sound_keeps_its_format(rng, name, options, step, capsys):
    soundfile.write(f"in.{name}", tone(rng), 8000, **options)
    assert run(f"denoise in.{name} out.{name}") == 0
    before, after = (soundfile.info(f"{side}.{name}") for side in ("in", "out"))
    assert all(getattr(before, key) == getattr(after, key) for key in ("format", "subtype", "endian", "samplerate"))
    expected = xwave.denoise(soundfile.read(f"in.{name}")[0], axes=0)
    np.testing.assert_allclose(soundfile.read(f"out.{name}")[0], expected, rtol=0, atol=step)
    assert not capsys.readouterr().err


def test_big_endian_extensible(rng):
    levels = np.rint(tone(rng) * 2**15).astype(">i2")
    header = struct.pack(">HHIIHHHHIH14x", 0xFFFE, 2, 8000, 32000, 4, 16, 22, 16, 3, 1)
    body = b"WAVEfmt " + struct.pack(">I", 40) + header + b"data" + struct.pack(">I", levels.nbytes) + levels.tobytes()
    Path("in.wav").write_bytes(b"RIFX" + struct.pack(">I", len(body)) + body)
    assert run("denoise in.wav out.npy") == 0
    np.testing.assert_allclose(np.load("out.npy"), xwave.denoise(levels / 2**15, axes=0), atol=1e-14)


@pytest.mark.parametrize(
    ("size", "end", "frames"),
    [(0, None, 3001), (600, None, 3001), (0x7FFFEFFF, None, 3001), (0x80000000, None, 3001), (3001 * 6, -2, 3000)],
)
def test_a_wrong_size_loses_no_sound(rng, size, end, frames, capsys):
    soundfile.write("in.wav", tone(rng), 8000, "PCM_24")
    content = Path("in.wav").read_bytes()
    Path("bad.wav").write_bytes((content[:40] + struct.pack("<I", size) + content[44:])[:end])
    assert run("denoise bad.wav out.wav") == 0
    assert f"all {frames:,} frames" in capsys.readouterr().err
    expected = xwave.denoise(soundfile.read("in.wav")[0][:frames], axes=0)
    np.testing.assert_allclose(soundfile.read("out.wav")[0], expected, rtol=0, atol=2**-23)


@pytest.mark.parametrize("tail", [b"LIST\4\0\0\0INFO", b"TAG" + bytes(125), b"LIST\xff\0\0\0IN"])
def test_what_follows_the_data_is_not_sound(rng, tail):
    soundfile.write("in.wav", tone(rng), 8000, "PCM_16")
    Path("in.wav").write_bytes(Path("in.wav").read_bytes() + tail)
    assert run("denoise in.wav out.wav") == 0
    assert soundfile.info("out.wav").frames == 3001


def test_advice_on_resampled_noise_and_on_sigma(rng, capsys):
    noisy = scipy.signal.resample_poly(tone(rng, 16_000, 1), 3, 1)
    soundfile.write("in.wav", noisy, 48_000, "PCM_16")
    for options, words in [("", "use --per-level"), ("--sigma 300", "full scale is 1"), ("--per-level --level 6", "")]:
        assert run(f"denoise in.wav out.wav {options}") == 0
        assert words in capsys.readouterr().err
    assert np.std(soundfile.read("out.wav")[0] - 0.4 * np.sin(np.arange(48_000) / 120)) < 0.025


@pytest.mark.parametrize("options", ["", "--method sure --level 4", "--per-level"])
def test_a_long_sound_goes_in_stretches(rng, options):
    soundfile.write("in.wav", tone(rng, 4_000_001, 1), 8000, "PCM_16")
    tracemalloc.start()
    assert run(f"denoise in.wav out.wav {options}") == 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * Path("in.wav").stat().st_size
    same = {"method": "sure", "level": 4} if "sure" in options else {"per_level": bool(options)}
    assert np.std(soundfile.read("out.wav")[0] - xwave.denoise(soundfile.read("in.wav")[0], **same)) < 1e-4


def picture(rng, channels, dtype):
    smooth = 0.5 + 0.3 * np.sin(np.indices((40, 50)).sum(axis=0) / 9)[..., None] * rng.uniform(-1, 1, channels)
    return ((smooth + rng.normal(0, 0.03, smooth.shape)).clip(0, 1) * np.iinfo(dtype).max).astype(dtype)


def write_png(path, pixels):
    height, width, channels = pixels.shape
    options = {"greyscale": channels < 3, "alpha": channels % 2 == 0, "bitdepth": 8 * pixels.itemsize}
    with open(path, "wb") as file:
        png.Writer(width, height, **options).write(file, pixels.reshape(height, -1).tolist())


def read_png(path):
    width, height, rows, facts = png.Reader(bytes=Path(path).read_bytes()).read()
    return np.array(list(rows), f"u{facts['bitdepth'] // 8}").reshape(height, width, -1)


def write_tiff(path, pixels):
    channels = pixels.shape[2]
    options = {"photometric": "rgb" if channels > 2 else "minisblack", "extrasamples": [2] * (1 - channels % 2)}
    tifffile.imwrite(path, pixels.squeeze(), planarconfig="contig", **options)


@pytest.mark.parametrize(
    ("name", "write", "read"), [("png", write_png, read_png), ("tif", write_tiff, tifffile.imread)]
)
@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_an_image_keeps_its_depth_and_alpha(rng, name, write, read, dtype, channels):
    pixels, colours = picture(rng, channels, dtype), 1 if channels < 3 else 3
    write(f"in.{name}", pixels)
    assert run(f"denoise in.{name} out.{name} --wavelet haar") == 0
    result = read(f"out.{name}").reshape(pixels.shape)
    assert result.dtype == dtype
    np.testing.assert_array_equal(result[..., colours:], pixels[..., colours:])
    np.testing.assert_allclose(
        result[..., :colours], xwave.denoise(pixels[..., :colours], "haar", axes=(0, 1)), atol=0.501
    )


@pytest.mark.parametrize(
    ("name", "mode", "options"), [("png", "P", {}), ("tif", "P", {}), ("tif", "RGB", {"compression": "tiff_lzw"})]
)
def test_palettes_and_lzw(rng, name, mode, options):
    image = Image.fromarray(picture(rng, 3, "u1")).convert(mode)
    image.save(f"in.{name}", **options)
    assert run(f"denoise in.{name} out.{name}") == 0
    expected = xwave.denoise(np.asarray(image.convert("RGB")), axes=(0, 1)).clip(0, 255)
    np.testing.assert_allclose(np.asarray(Image.open(f"out.{name}")), expected, atol=0.501)


def test_the_channels_of_an_array_are_a_batch(rng, capsys):
    np.save("in.npy", x := picture(rng, 3, "u1") / 255)
    assert run("denoise in.npy out.npy --wavelet haar") == 0
    assert "channels are a batch: each slice along axis 2" in capsys.readouterr().err
    np.testing.assert_array_equal(np.load("out.npy"), xwave.denoise(x, "haar", axes=(0, 1)))


@pytest.mark.parametrize(
    ("name", "words"), [("in.wav", "µ-law"), ("in.flac", "FLAC"), ("in.png", "PNG"), ("in.tiff", "TIFF")]
)
def test_without_the_extra(rng, name, words, monkeypatch, capsys):
    soundfile.write(name, tone(rng), 8000, "ULAW", format="WAV")
    for module in ("soundfile", "imagecodecs"):
        monkeypatch.setitem(sys.modules, module, None)
    assert run(f"denoise {name} out.npy") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert "extra 'media'" in line


def test_the_end_of_a_sound_of_unknown_size(rng):
    soundfile.write("in.wav", tone(rng, 3001, 1), 8000, "PCM_U8")
    content = Path("in.wav").read_bytes()
    for tail in (b"", b"LIST\4\0\0\0INFO"):
        Path("bad.wav").write_bytes(content[:40] + bytes(4) + content[44:] + tail)
        assert run("denoise bad.wav out.wav") == 0
        assert soundfile.info("out.wav").frames == 3001
        assert Path("out.wav").read_bytes().endswith(tail)


def test_a_flac_file_of_unknown_length(rng):
    soundfile.write("in.flac", tone(rng), 8000)
    content = Path("in.flac").read_bytes()
    Path("in.flac").write_bytes(content[:22] + bytes(4) + content[26:])
    assert run("denoise in.flac out.flac") == 0
    assert soundfile.info("out.flac").frames == 3001


def test_a_tiff_keeps_its_place_in_the_world(rng):
    tags = [(274, "H", 1, 6), (33550, "d", 3, (2.0, 2.0, 0.0))]
    facts = {"axes": "CYX", "PhysicalSizeX": 0.25}
    tifffile.imwrite("in.tif", picture(rng, 2, "u2").T, ome=True, metadata=facts, extratags=tags)
    assert run("denoise in.tif out.tif") == 0
    with tifffile.TiffFile("out.tif") as tiff:
        assert (tiff.series[0].axes, tiff.pages[0].tags[274].value, tiff.pages[0].tags[33550].value) == (
            "CYX",
            6,
            (2, 2, 0),
        )
        assert 'PhysicalSizeX="0.25"' in tiff.ome_metadata


def test_wiener_takes_colours_together_and_counts_as_such(rng, capsys):
    Image.fromarray(x := picture(rng, 3, "u1")).save("in.png")
    assert run("denoise in.png out.png --method wiener") == run("denoise in.png out.npy --noise poisson") == 0
    expected = xwave.denoise(x, method="wiener", channel_axis=2).clip(0, 255)
    np.testing.assert_allclose(np.asarray(Image.open("out.png")), expected, atol=0.501)
    np.testing.assert_allclose(np.load("out.npy"), xwave.denoise(x, noise="poisson"))
    assert capsys.readouterr().err.count("channels are a batch") == 1


def test_grey_that_is_stored_as_colours_is_denoised_as_grey(rng):
    np.save("in.npy", np.dstack([x := rng.normal(100, 15, (40, 50))] * 3))
    assert run("denoise in.npy out.npy --method wiener --sigma 15") == 0
    np.testing.assert_allclose(np.load("out.npy")[..., 1], xwave.denoise(x, method="wiener", sigma=15))


def test_few_counts_get_a_word_about_rounding(rng, capsys):
    Image.fromarray(rng.poisson(2, (40, 50)).astype("u1")).save("in.png")
    assert run("denoise in.png out.png --noise poisson") == 0
    assert "write a .npy" in capsys.readouterr().err


def test_wiener_on_a_long_sound(rng):
    soundfile.write("in.wav", x := tone(rng, 600_000, 1).astype("f"), 8000, "FLOAT")
    assert run("denoise in.wav out.npy --method wiener") == 0
    np.testing.assert_allclose(np.load("out.npy"), xwave.denoise(x.astype(float), method="wiener"), atol=1e-12)
