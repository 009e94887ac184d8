import math

import numpy as np
import pytest
import quadprog

from xwave import design


def response(taps, first, second):
    k = np.arange(len(taps)) - len(taps) // 2
    return np.sum(np.cos(np.outer(first, k)) @ taps * np.cos(np.outer(second, k)), axis=1) / 2


@pytest.mark.parametrize(("order", "moments"), [(1, 1), (3, 3), (16, 16), (3, 1), (5, 4), (8, 2)])
def test_half_band_flat_and_not_negative(order, moments):
    p, k = design.diamond(order, moments), np.arange(-order, order + 1)
    assert (p == p.T).all()
    assert (p == p[::-1]).all()
    assert p.sum() == pytest.approx(2, abs=1e-13)
    assert (p * ((k[:, None] + k + 1) % 2) == np.pad([[1]], order)).all()
    rows = (-1.0) ** k * (k / order) ** np.arange(2 * moments)[:, None]
    assert np.abs((rows @ p @ rows.T)[np.add.outer(*[np.arange(2 * moments)] * 2) < 2 * moments]).max() < 1e-13
    assert np.fft.fft2(np.roll(np.pad(p, (0, 1001 - len(p))), -order, (0, 1))).real.min() > -1e-6


@pytest.mark.parametrize(("order", "moments", "stopband"), [(2, 1, 0.6), (3, 2, 0.55), (4, 2, 0.6)])
def test_the_energy_is_that_of_a_quadratic_program_on_a_grid(order, moments, stopband):
    x, y = np.mgrid[0.5:400, 0.5:400].reshape(2, -1) / 400
    first, second = 2 * np.arcsin(np.sqrt([x, y]))
    stop = first + second >= 2 * np.pi * stopband

    def b(i, j):
        return math.comb(order, i) * math.comb(order, j) * x**i * y**j * (1 - x) ** (order - i) * (1 - y) ** (order - j)

    pairs = [(i, j) for i in range(order + 1) for j in range(order + 1)]
    flat = sum(b(i, j) * (1 + np.sign(order - i - j)) / 2 for i, j in pairs)
    free = np.array([b(i, j) - b(order - i, order - j) for i, j in pairs if order < i + j <= 2 * order - moments])
    best = quadprog.solve_qp(free[:, stop] @ free[:, stop].T, -free[:, stop] @ flat[stop], free, -flat)[0] @ free + flat
    np.testing.assert_allclose(response(design.diamond(order), first, second), flat, atol=1e-14)
    ours = np.sum(response(design.diamond(order, moments, stopband), first, second)[stop] ** 2)
    assert ours == pytest.approx(np.sum(best[stop] ** 2), rel=5e-3)
    assert ours < np.sum(flat[stop] ** 2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((17,), "limit of 16"),
        ((9, 2), "limit of 8"),
        ((3, 4), "moments"),
        ((8, 1, 0.95), "lower"),
        ((3, 1, 0.4), "0.5"),
    ],
)
def test_a_mistake_is_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        design.diamond(*arguments)
