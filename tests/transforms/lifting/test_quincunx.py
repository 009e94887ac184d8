import numpy as np
import pytest
import scipy.ndimage

import xwave
from xwave import design

from ...backends import assert_same


def by_convolutions(x, p, level):
    """Work on the whole grid, with SciPy's mirrored edges."""
    p, details = p - np.pad([[1]], [(n // 2, n // 2) for n in p.shape]), []
    turned, reach = np.zeros((2 * max(p.shape) - 1,) * 2), max(p.shape) - 1
    for a, b in np.argwhere(p) - np.array(p.shape) // 2:
        turned[reach + a + b, reach + a - b] = p[a + p.shape[0] // 2, b + p.shape[1] // 2]
    for j in range(level):
        i, k = np.indices(x.shape)
        odd, even = ((i % 2 + k % 2 == n) for n in (2, 0)) if j % 2 else ((i + k) % 2 == n for n in (1, 0))
        x = x - odd * scipy.ndimage.convolve(x, turned if j % 2 else p, mode="mirror")
        x = x + even * scipy.ndimage.convolve(x, turned if j % 2 else p, mode="mirror") / 2
        details.insert(0, x[odd] / np.sqrt(2))
        x, approximation = (x[::2, ::2] if j % 2 else x) * np.sqrt(2), x[even] * np.sqrt(2)
    return [approximation, *details]


def agree(coeffs, x, p):
    expected = by_convolutions(x.astype(float), p, len(coeffs) - 1)
    assert_same([c.ravel() for c in coeffs], [c.astype(x.dtype) for c in expected], 1e-5 if x.dtype == "f" else 1e-12)


@pytest.mark.parametrize(("shape", "level"), [((2, 2), 2), ((5, 7), 1), ((6, 9), 3), ((11, 8), 4)])
def test_values_and_inverse(library, rng, shape, level):
    x = library.random(rng, (2, *shape))
    coeffs, back = library.call(lambda x: (c := xwave.quincunx(x, level), xwave.iquincunx(c, shape=x.shape)), x)
    agree([c[1] for c in coeffs], x[1], design.diamond(2))
    assert_same(back, x)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("shape", [(3, 2), (2, 700), (37, 4200), (411, 1031), (40, 45)])
def test_tiles_and_threads(rng, shape, workers):
    for p, dtype in (
        (design.diamond(1), "f"),
        (design.diamond(2), "f"),
        (design.diamond(2, 1), "d"),
        (design.diamond(3, 1), "d"),
    ):
        x = rng.standard_normal(shape, dtype)
        with xwave.set_workers(workers):
            agree(coeffs := xwave.quincunx(x, min(5, *shape), p), x, p)
            assert_same(xwave.iquincunx(coeffs, p), x, 1e-5 if dtype == "f" else 1e-12)


def test_any_half_band_filter_reconstructs(rng):
    p, x = rng.standard_normal((3, 7)) * (np.indices((3, 7)).sum(axis=0) % 2) / 4, rng.standard_normal((12, 9))
    p[1, 3] = 1
    agree(coeffs := xwave.quincunx(x, 2, p), x, p)
    assert_same(xwave.iquincunx(coeffs, p), x)


def test_details_cancel_polynomials_and_a_nan_stays_near():
    u, v = np.mgrid[:64, :64] / 64
    x = u**3 - 2 * u * v**2 + v
    assert np.abs(xwave.quincunx(x, 1)[1][2:-2, 1:-1]).max() < 1e-14
    x[30, 30] = np.nan
    assert np.isnan(xwave.quincunx(x, 1)[1]).sum() == 12


def test_axes_defaults_and_empty_batches(rng):
    x = rng.standard_normal((33, 2, 64))
    coeffs = xwave.quincunx(x, axes=(2, 0))
    assert_same(coeffs, [c.transpose(2, 0, 1) for c in xwave.quincunx(x.transpose(1, 2, 0), 4)])
    assert_same(xwave.iquincunx(coeffs, axes=(2, 0)), x)
    assert xwave.iquincunx(xwave.quincunx(np.ones((0, 5, 6)), 3)).shape == (0, 5, 6)
    assert [len(xwave.quincunx(np.ones((n, 600)))) - 1 for n in (15, 28, 29, 511)] == [2, 2, 4, 12]
    with pytest.warns(UserWarning, match="no level"):
        assert_same(xwave.iquincunx(xwave.quincunx([[1, 2, 3]])), np.array([[1.0, 2, 3]]))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: xwave.quincunx(x, 7), "allow 6 levels"),
        (lambda x: xwave.quincunx(x, 1, design.diamond(2) / 2), "1 at its centre"),
        (lambda x: xwave.quincunx(x, 1, np.ones((4, 4))), "odd sides"),
        (lambda x: xwave.quincunx(x, 1, axes=(0, 0)), "twice"),
        (lambda x: xwave.iquincunx(xwave.quincunx(x, 1)), "shape="),
        (lambda x: xwave.iquincunx(xwave.quincunx(x, 2), shape=(7, 7)), "no image of size"),
        (lambda x: xwave.iquincunx(xwave.quincunx(x, 3)[::-1]), "no image"),
        (lambda x: xwave.iquincunx(xwave.quincunx([x, x], 2), shape=x.shape), "all 3 axes"),
        (lambda x: xwave.iquincunx([x, None]), "zeros"),
    ],
)
def test_a_mistake_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call(np.ones((6, 7)))


def test_a_one_dimensional_design_is_no_halfband():
    with pytest.raises(TypeError, match="diamond gives, not a Halfband"):
        xwave.quincunx(np.ones((8, 8)), 1, xwave.design.halfband(8, 2))
