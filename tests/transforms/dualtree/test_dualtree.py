import numpy as np
import pytest

import xwave

from ...backends import assert_same, leaves


@pytest.mark.parametrize(
    ("shape", "axes"),
    [((1,), None), ((101,), None), ((3, 64), -1), ((45, 50), None), ((2, 7, 3, 33), (3, 1)), ((2, 32, 16), None)],
)
@pytest.mark.parametrize("level", [1, 3])
def test_any_size_comes_back(shape, axes, level, rng):
    x = rng.standard_normal(shape)
    assert_same(xwave.idualtree(xwave.dualtree(x, level, axes), axes, shape=shape), x, 1e-13)


@pytest.mark.parametrize("shape", [(64,), (32, 48)])
def test_it_keeps_energy_and_other_filters_work(shape, rng):
    x, filters = rng.standard_normal(shape), {"first": "db3", "pair": xwave.design.hilbert_pair(2, 2)}
    coeffs = xwave.dualtree(x, 3, **filters)
    assert sum(np.sum(abs(c) ** 2) for c in coeffs) == pytest.approx(np.sum(x**2), rel=1e-13)
    assert_same(xwave.idualtree(coeffs, **filters), x)
    blank = [coeffs[0], coeffs[1], 0 * coeffs[2], 0 * coeffs[3]]
    assert_same(xwave.idualtree([*coeffs[:2], None, None], **filters), xwave.idualtree(blank, **filters))


def test_the_energy_of_a_level_hardly_follows_a_shift():
    images = np.zeros((16, 256, 256))
    images[range(16), range(100, 116), range(90, 106)] = 1
    for coeffs in (xwave.dualtree(np.eye(2048)[1000:1064], 6, -1), xwave.dualtree(images, 4)):
        for z in coeffs[1:]:
            energies = np.sum(abs(z.reshape(len(z), -1)) ** 2, axis=1)
            assert np.ptp(energies) < 0.05 * energies.mean()


@pytest.mark.parametrize("level", [1, 2, 3])
def test_a_grating_lands_in_the_band_of_its_orientation(level):
    u, v = np.indices((256, 256))
    for band, theta in enumerate(np.radians(np.arange(15, 180, 30))):
        direction = np.array([np.sin(theta), np.cos(theta)])
        cycles = np.round(0.75 * 256 / 2**level * direction / abs(direction).max())
        z = xwave.dualtree(np.cos(2 * np.pi * (cycles[0] * u + cycles[1] * v) / 256), 3)[-level]
        energies = np.sum(abs(z) ** 2, axis=(1, 2))
        assert energies[band] > 0.6 * energies.sum()


def test_every_library(library, rng):
    def both(x):
        filters = {"first": "db2", "pair": xwave.design.hilbert_pair(1, 1)}
        coeffs = xwave.dualtree(x, 2, **filters)
        return coeffs, xwave.idualtree(coeffs, shape=x.shape, **filters)

    x = library.random(rng, (2, 9, 12), np.float32)
    actual = library.call(both, x)
    assert_same(actual, (both(x)[0], x))
    assert [c.dtype for c in leaves(actual)] == [np.float32, np.complex64, np.complex64, np.float32]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: xwave.dualtree(np.ones(8, complex)), "must be real"),
        (lambda: xwave.dualtree(np.ones((4, 4, 4)), axes=(0, 1, 2)), "one axis or two"),
        (lambda: xwave.dualtree(np.ones(8), pair="db2"), "two banks"),
        (lambda: xwave.idualtree([np.ones(8), np.ones(3, complex)]), "do not fit"),
        (lambda: xwave.idualtree(xwave.dualtree(np.ones(8)), shape=(11,)), r"shape=\(11,\)"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize("shape", [(1,), (7,), (64,), (3, 2), (45, 50)])
def test_the_mirrored_tree_inverts(library, shape, rng):
    def round_trips(x):
        coeffs = xwave.dualtree(x, 3, mode="symmetric")
        longest = xwave.idualtree(coeffs, mode="symmetric")
        assert tuple(longest.shape) == tuple(n + n % 2 for n in shape)
        return xwave.idualtree(coeffs, mode="symmetric", shape=shape), longest[tuple(map(slice, shape))]

    np.testing.assert_allclose(library.call(round_trips, x := rng.standard_normal(shape)), [x, x], atol=1e-12)


def test_the_mirrored_tree_does_not_wrap_a_trend():
    wrapped, mirrored = (xwave.dualtree(np.arange(512.0), 2, mode=mode)[1:] for mode in ("periodic", "symmetric"))
    assert all(abs(a).max() > 100 > 3 > abs(b).max() for a, b in zip(wrapped, mirrored, strict=True))
