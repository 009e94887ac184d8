"""Haar is exact. Clients take a detail of exactly 0 to mean flat, and compare coefficients with their median."""

import numpy as np
import pytest
import pywt
from hypothesis import given

import xwave

from ..backends import BACKENDS, CORES, leaves
from .test_against_portable import problems

ON_NUMPY = ["numpy-portable", "numpy-blas", *CORES]


def assert_identical(actual, expected):
    for a, e in zip(leaves(actual), leaves(expected), strict=True):
        np.testing.assert_array_equal(a, e, strict=True)


@pytest.mark.parametrize("mode", ["symmetric", "smooth", "antireflect", "periodization"])
def test_details_of_flat_data_are_zero(backend, mode):
    def details(x):
        return (
            xwave.dwt(x, "haar", mode)[1],
            xwave.wavedec2(x, "haar", mode, 2)[1:],
            xwave.swt(x, "haar", 1, axis=0)[0][1],
        )

    for dtype in {np.float32, backend.real}:
        assert not any(band.any() for band in leaves(backend.call(details, np.full((64, 67), 0.3, dtype))))


@pytest.mark.parametrize("name", ON_NUMPY)
@given(problem=problems(300))
def test_decimated_transforms_equal_pywavelets_bit_for_bit(name, problem):
    x, _, modes, level, axes = problem
    coeffs = pywt.wavedecn(x, "haar", modes, level, axes)
    with BACKENDS[name]():
        assert_identical(xwave.wavedecn(x, "haar", modes, level, axes), coeffs)
        assert_identical(xwave.waverecn(coeffs, "haar", modes, axes), pywt.waverecn(coeffs, "haar", modes, axes))


@pytest.mark.parametrize("name", ON_NUMPY)
@pytest.mark.parametrize(
    ("shape", "axes"), [((300_001,), [0]), ((701, 803), [0, 1]), ((61, 67, 71), [0, 1, 2]), ((999, 9, 8), [1, 2])]
)
def test_so_do_tiles_threads_and_lanes(name, shape, axes, rng):
    x = rng.standard_normal(shape)
    coeffs = pywt.wavedecn(x, "haar", level=3, axes=axes)
    with BACKENDS[name](), xwave.set_workers(3):
        assert_identical(xwave.wavedecn(x, "haar", level=3, axes=axes), coeffs)
        assert_identical(xwave.waverecn(coeffs, "haar", axes=axes), pywt.waverecn(coeffs, "haar", axes=axes))


@pytest.mark.parametrize("name", ON_NUMPY)
@pytest.mark.parametrize("dtype", "fd")
def test_so_do_the_other_transforms(name, dtype, rng):
    def script(m):
        rows = m.swt(x, "haar", 3)
        return (
            rows,
            m.iswt(rows, "haar"),
            m.swt2(x, "haar", 2, norm=True),
            m.mra(x, "haar"),
            m.fswaverecn(m.fswavedecn(x, "haar")),
        )

    x = rng.standard_normal((24, 40)).astype(dtype)
    with BACKENDS[name]():
        assert_identical(script(xwave), script(pywt))
        nodes = pywt.WaveletPacket(x, "haar").get_level(3)
        assert_identical(xwave.wpdec(x, "haar", level=3), np.stack([node.data for node in nodes], 1))
