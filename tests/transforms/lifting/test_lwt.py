"""Lifting, against PyWavelets' convolutions and OpenJPEG."""

import io
from pathlib import Path

import numpy as np
import pytest
import pywt
import pywt.data
from PIL import Image

import xwave
from xwave import design

from ...backends import BACKENDS, CORES, assert_same, leaves, tree_map

DELAYED = xwave.FilterBank(
    *(np.roll(np.pad(f, 1), 1 - 2 * (i > 1)) for i, f in enumerate(pywt.Wavelet("bior2.2").filter_bank))
)
WAVELETS = ["haar", "bior2.2", "bior2.6", "bior4.4", "rbio5.5", "bior6.8", design.cdf(6, 6), DELAYED]


def theirs(wavelet):
    return pywt.Wavelet(filter_bank=xwave.Wavelet(wavelet).filter_bank if isinstance(wavelet, str) else wavelet)


@pytest.mark.parametrize("wavelet", WAVELETS[:-1])
def test_away_from_the_edges_it_is_wavedec(wavelet, rng):
    x = rng.standard_normal(512)
    approx, *details = xwave.lwt(x, wavelet, 3)
    expected = pywt.wavedec(x, theirs(wavelet), "periodization", 3)
    assert_same([c[12:-12] for c in (approx, *(d["d"] for d in details))], [c[12:-12] for c in expected])


def test_an_approximation_on_the_odd_samples(rng):
    x = rng.standard_normal(64)
    approx, detail = pywt.dwt(x, theirs(DELAYED), "periodization")
    assert_same([c[4:-4] for c in leaves(xwave.lwt(x, DELAYED, 1))], [approx[5:-3], detail[4:-4]])


@pytest.mark.parametrize("n", [2, 3, 6, 4099])
@pytest.mark.parametrize("shape", [(2, -1), (-1, 3), (-1, 600)])
@pytest.mark.parametrize("engine", ["numpy-portable", *CORES])
def test_the_edges_are_mirrored(engine, shape, n, rng):
    axis = shape.index(-1)
    x = rng.standard_normal([n if m < 0 else m for m in shape], np.float32)
    approx, detail = (np.moveaxis(c, axis, 0) for c in pywt.dwt(x, "bior4.4", "reflect", axis))
    with BACKENDS[engine]():
        coeffs = xwave.lwt(x, "cdf9/7", 1, axis)
        assert_same(xwave.ilwt(coeffs, "cdf9/7", axis), x)
    assert_same(
        [np.moveaxis(c, axis, 0) for c in leaves(coeffs)], [approx[2 : 2 + (n + 1) // 2], detail[2 : 2 + n // 2]]
    )


@pytest.mark.parametrize("wavelet", WAVELETS)
@pytest.mark.parametrize("shape", [(1,), (7,), (1, 9), (13, 2, 6)])
def test_any_shape_comes_back(wavelet, shape, rng):
    x = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
    coeffs = xwave.lwt(x, wavelet, 4)
    assert sum(c.size for c in leaves(coeffs)) == x.size
    assert_same(xwave.ilwt(coeffs, wavelet), x, 1e-12)


@pytest.mark.parametrize("wavelet", ["haar", "cdf5/3", "cdf9/7", "bior6.8"])
@pytest.mark.parametrize(
    "dtype", ["bool", "uint8", "int16", "uint16", "int32", "uint32"], ids=lambda d: f"numpy-cpu-{d}"
)
def test_full_range_integers_are_exact_and_never_wrap(wavelet, dtype, rng):
    extremes = np.array([0, 1] if dtype == "bool" else [np.iinfo(dtype).min, np.iinfo(dtype).max], dtype)
    x = extremes[rng.integers(2, size=(45, 70))]
    x[:20, :20] = extremes[np.indices((20, 20)).sum(axis=0) % 2]
    coeffs = xwave.lwt(x, wavelet, 7, integer=True)
    assert coeffs[0].dtype == (np.int64 if dtype.endswith("32") else np.int32)
    np.testing.assert_array_equal(xwave.ilwt(coeffs, wavelet, integer=True), x)
    # Wrapping would come back exactly too, but would differ from the same work in wider integers.
    with xwave.engine("portable"):
        np.testing.assert_equal(coeffs, xwave.lwt(x.astype(np.int64), wavelet, 7, integer=True))
    ratios = [
        np.linalg.norm(a * 1.0) / np.linalg.norm(b)
        for a, b in zip(leaves(coeffs)[-3:], leaves(xwave.lwt(x, wavelet, 1))[1:], strict=True)
    ]
    assert dtype == "bool" or 0.5 < min(ratios) <= max(ratios) < 2.01


@pytest.mark.parametrize("level", [1, 2, 4])
def test_the_approximation_is_openjpegs(level):
    photograph, file = pywt.data.camera()[100:303, 200:359], io.BytesIO()
    photograph = np.pad(photograph, ((0, 4), (0, 0)))  # Pillow rounds the reduced size, which must come out as it is
    Image.fromarray(photograph).save(file, "JPEG2000", irreversible=False)
    reduced = Image.open(file)
    reduced.reduce = level
    reduced.load()
    np.testing.assert_array_equal(xwave.lwt(photograph, level=level, integer=True)[0].clip(0, 255), np.asarray(reduced))


@pytest.mark.parametrize("wavelet", ["haar", "cdf9/7"])
def test_every_library(library, wavelet, rng):
    def both(x, whole):
        coeffs, exact = xwave.lwt(x, wavelet, 1), xwave.lwt(whole, wavelet, 2, -1, integer=True)
        return coeffs, xwave.ilwt(coeffs, wavelet), exact, xwave.ilwt(exact, wavelet, -1, integer=True)

    x, whole = library.random(rng, (5, 6)), rng.integers(-(2**15), 2**15, (2, 11), np.int16)
    actual, expected = library.call(both, x, whole), both(x, whole)
    assert_same(actual[:2], expected[:2])
    np.testing.assert_equal(actual[2:], expected[2:])


def test_missing_bands_and_rounded_taps(rng):
    x, printed = rng.standard_normal((9, 12)), xwave.FilterBank(*np.round(pywt.Wavelet("bior4.4").filter_bank, 6))
    approx, details = xwave.lwt(x, printed, 1)
    assert_same([approx, details], xwave.lwt(x, "cdf9/7", 1), 1e-4)
    assert_same(xwave.ilwt([approx, details], printed), x)
    assert_same(
        xwave.ilwt([None, {**details, "dd": None}]), xwave.ilwt([0 * approx, {**details, "dd": 0 * details["dd"]}])
    )


def test_jax_without_x64_keeps_to_int32(x64):
    jax = x64
    with jax.enable_x64(False):
        small = jax.numpy.arange(16)
        assert_same(
            tree_map(np.asarray, xwave.lwt(small, integer=True)), xwave.lwt(np.arange(16, dtype="u1"), integer=True)
        )
        for call in (
            lambda: xwave.lwt(small << 27, integer=True),
            lambda: jax.jit(lambda x: xwave.lwt(x, integer=True))(small),
        ):
            with pytest.raises(ValueError, match="jax_enable_x64"):
                call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: xwave.lwt(np.ones(9), "db2"), "'db2' cannot be factored"),
        (lambda: xwave.lwt(np.ones(9), design.spline(20, 20)), "magnify rounding"),
        (
            lambda: xwave.lwt(np.ones(9), xwave.Wavelet("odd", [[0, 1, 3, 1, 0, 0], [0, 0, 1, 2, 1, 0]] * 2)),
            "'odd' cannot",
        ),
        (lambda: xwave.lwt(np.ones(9), integer=True), "integer dtype"),
        (lambda: xwave.lwt(np.full(9, 2**62), level=1, integer=True), "outgrow int64"),
        (lambda: xwave.ilwt([np.ones(3), {"d": np.ones(5)}]), "do not fit"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize("shape", [(13,), (14,), (15,), (50, 37)])
def test_a_missing_level_takes_its_lengths_from_the_others(shape, rng):
    approx, coarse, fine = xwave.lwt(rng.standard_normal(shape), level=2)
    expected = xwave.ilwt([approx, tree_map(np.zeros_like, coarse), fine])
    assert_same(xwave.ilwt([approx, {}, fine], shape=shape if shape == (15,) else None), expected)


def test_no_level_by_default_is_a_warning_that_names_the_remedy():
    with pytest.warns(UserWarning, match=r"\(128, 128, 3\) get no level.*axes="):
        assert len(xwave.lwt(np.ones((128, 128, 3)))) == 1
    assert len(xwave.lwt(np.ones((128, 128, 3)), axes=(0, 1))) == 5


def test_packed_integers_stay_integers(library, rng):
    x = rng.integers(0, 256, (13, 18), dtype=np.uint8)
    coeffs = xwave.lwt(x, level=2, integer=True)
    for pack, unpack in ((xwave.coeffs_to_array, xwave.array_to_coeffs), (xwave.ravel_coeffs, xwave.unravel_coeffs)):
        packed = library.call(lambda x, pack=pack: pack(xwave.lwt(x, level=2, integer=True))[0], x)
        assert packed.dtype == np.int32
        np.testing.assert_array_equal(xwave.ilwt(unpack(packed, *pack(coeffs)[1:]), integer=True), x)


def test_packing_keeps_large_integers_and_follows_the_padding():
    large = [np.array([2**60 + 1]), np.array([-(2**60) - 1])]
    assert xwave.ravel_coeffs(large)[0].tolist() == [2**60 + 1, -(2**60) - 1]
    coeffs = xwave.lwt(np.ones((5, 5), np.uint8), level=2, integer=True)
    dtypes = [xwave.coeffs_to_array(coeffs, padding)[0].dtype for padding in (np.int64(-1), np.nan, 0.5, 2**40)]
    assert dtypes == [np.int32, float, float, float]


@pytest.mark.parametrize("name", ["image", "signal", "volume"])
@pytest.mark.parametrize("wavelet", ["haar", "cdf5/3", "cdf9/7", "bior2.6", "rbio5.5", "bior6.8"])
def test_the_integers_of_release_0_2(name, wavelet):
    """Users store these. The file has three levels of each, with the bands flat and in the order of their keys."""
    with np.load(Path(__file__).parents[2] / "data" / "integer-lifting-0.2.npz") as file:
        x, stored = file[name], file[f"{name} {wavelet.replace('/', ':')}"]
    for engine in ("auto", "portable"):
        with xwave.engine(engine):
            flat, *layout = xwave.ravel_coeffs(xwave.lwt(x, wavelet, 3, integer=True))
            np.testing.assert_array_equal(flat, stored, strict=True)
            np.testing.assert_array_equal(xwave.ilwt(xwave.unravel_coeffs(stored, *layout), wavelet, integer=True), x)
