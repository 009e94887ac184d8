from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
import scipy.signal

from xwave import design, multirate

from .backends import assert_same


@pytest.mark.parametrize(("up", "down", "taps"), [(1, 1, 4), (3, 2, 11), (4, 6, 9), (5, 1, 2), (1, 7, 3)])
def test_upfirdn(library, rng, up, down, taps):
    h, x = rng.standard_normal(taps), library.random(rng, (2, 13, 3), complex)
    assert_same(
        library.call(lambda h, x: multirate.upfirdn(h, x, up, down, 1), h, x), scipy.signal.upfirdn(h, x, up, down, 1)
    )
    assert_same(library.call(lambda x: multirate.upsample(x, up), x), scipy.signal.upfirdn([1], x, up))
    assert_same(library.call(lambda x: multirate.downsample(x, down, 1), x), x[:, ::down])


@pytest.mark.parametrize(
    "mode", ["constant", "wrap", "edge", "smooth", "symmetric", "reflect", "antisymmetric", "antireflect", "line"]
)
def test_upfirdn_modes(mode, rng):
    for _ in range(30):
        h, x = rng.standard_normal((rng.integers(1, 12), 2)) @ [1, 1j], rng.standard_normal((2, rng.integers(12, 20)))
        arguments = (h, x, *rng.integers(1, 7, 2), -1, mode, 1.5)
        assert_same(multirate.upfirdn(*arguments), scipy.signal.upfirdn(*arguments))


@pytest.mark.parametrize(("bands", "taps", "n"), [(2, 8, 100), (3, 7, 101), (4, 2, 9), (32, 96, 5), (5, 61, 333)])
def test_bands_are_upfirdns_of_a_periodic_signal(library, rng, bands, taps, n):
    x, filters = library.random(rng, (2, n, 3)), library.random(rng, (bands, taps), library.complex)
    size, turns = -(-n // bands), -(-taps // bands)
    periodic = np.tile(np.pad(x, ((0, 0), (0, -n % bands), (0, 0))), (1, 2 * turns + 1, 1))
    first = turns * size + taps // (2 * bands)
    expected = np.stack([scipy.signal.upfirdn(h, periodic, 1, bands, 1)[:, first : first + size] for h in filters], 1)

    def both(x, y, filters):
        return multirate.analyze(x, filters, 1), multirate.synthesize(y, filters, 1, shape=x.shape)

    y = library.random(rng, expected.shape, library.complex)
    actual, adjoint = library.call(both, x, y, filters)
    assert_same(actual, expected)
    assert np.vdot(adjoint, x) == pytest.approx(np.vdot(y, expected), rel=1e-12)


def test_an_orthonormal_bank_reconstructs_and_contains_a_nan(rng):
    x, filters = rng.standard_normal((2, 1001), np.float32), design.cosine_modulated(4, 32)
    assert_same(multirate.synthesize(multirate.analyze(x, filters), filters, shape=x.shape), x)
    x[0, 500] = np.nan
    assert np.isnan(multirate.analyze(x, filters)).sum() == 32


@pytest.mark.parametrize("cval", [Fraction(1, 2), np.longdouble(0.5), np.float64(0.5), np.array(0.5, "f")])
def test_any_number_continues_a_signal(cval):
    assert_same(multirate.upfirdn([1, 2], np.ones(2, "f"), cval=cval), np.float32([2, 3, 2.5]))


def test_a_traced_constant_has_its_gradient_at_zero():
    jax, torch = pytest.importorskip("jax"), pytest.importorskip("torch")
    for xp, gradient in ((jax.numpy, lambda f: jax.jit(jax.grad(f))), (torch, torch.func.grad)):
        total = gradient(lambda cval, xp=xp: multirate.upfirdn([1, 2, 3], xp.ones(8), cval=cval).sum())
        assert total(xp.zeros(())) == 12  # (2 + 3) + 3 before the signal, and 1 + (1 + 2) after it


@pytest.mark.parametrize(("bands", "taps", "n"), [(4, 4, 8), (4, 24, 3), (4, 12, 101), (8, 16, 64)])
def test_mirrored_bands(library, rng, bands, taps, n):
    x, filters = library.random(rng, (n, 2)), design.linear_phase(bands, taps)
    long = np.pad(np.pad(x, [(0, -n % bands), (0, 0)], "symmetric"), [[(taps - bands) // 2] * 2, (0, 0)], "symmetric")
    expected = np.stack([scipy.signal.convolve(long, h[:, None], "valid")[::bands] for h in filters])

    def both(x):
        y = multirate.analyze(x, filters, 0, mode="symmetric")
        return y, multirate.synthesize(y, filters, 0, shape=x.shape, mode="symmetric")

    assert_same(library.call(both, x), (expected, x))


@pytest.mark.parametrize("mode", ["periodic", "symmetric"])
def test_the_tree(library, rng, mode):
    x, filters = library.random(rng, (2, 21, 3, 16)), design.linear_phase(4, 8)

    def both(x):
        coeffs = multirate.decompose(x, filters, 2, (3, 1), mode=mode)
        return coeffs, multirate.reconstruct(coeffs, filters, (3, 1), mode=mode, shape=x.shape)

    coeffs, back = library.call(both, x)
    assert [c.shape for c in coeffs] == [(2, 2, 3, 1), (2, 15, 2, 3, 1), (2, 15, 6, 3, 4)]
    rows = multirate.analyze(x, filters, 3, mode=mode)[:, :, :, 2]
    assert_same(coeffs[2][:, 2 * 4 + 1 - 1], multirate.analyze(rows, filters, 1, mode=mode)[:, 1])
    assert_same(back, x)


def test_a_mirrored_tree_keeps_energy_and_cancels_a_plane_inside():
    x = np.add.outer(np.arange(64.0), 2 * np.arange(128))
    coeffs = multirate.decompose(x, design.linear_phase(4, 12, 2), 2, mode="symmetric")
    assert sum(np.sum(c**2) for c in coeffs) == pytest.approx(np.sum(x**2), rel=1e-13)
    assert np.abs(coeffs[2][:, 1:-1, 1:-1]).max() < 1e-11
    assert np.abs(coeffs[2]).max() < 5


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda f: multirate.analyze(np.ones(8), design.cosine_modulated(4, 8), mode="symmetric"), "antisymmetric"),
        (lambda f: multirate.analyze(np.ones(8), f[:, 1:], mode="symmetric"), "even number more"),
        (lambda f: multirate.analyze(np.ones(8), f, mode="zero"), "periodic"),
        (lambda f: multirate.reconstruct([np.ones(2), np.ones((4, 2))], f), r"shape \(3, 2\)"),
        (lambda f: multirate.reconstruct([np.ones(2), np.ones((3, 2))], f, shape=4), "cannot have given"),
    ],
)
def test_a_mistake_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call(design.linear_phase(4, 8))
