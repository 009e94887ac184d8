"""What xwave adds to PyWavelets, and the rest of its interface on each library."""

import numpy as np
import pytest
import pywt
import pywt.data
import scipy.sparse.linalg
from skimage.restoration import denoise_wavelet

import xwave

from .backends import assert_same


def test_the_rest_of_the_interface(library, rng):
    def script(m, x):
        coeffs = m.wavedec2(x, "db2", level=1)
        packed, slices = m.coeffs_to_array(coeffs, 1.5)
        vector, *layout = m.ravel_coeffs(coeffs)
        separable = m.fswavedecn(x, "haar", levels=1)
        separable[0, 1] = 2 * separable[0, 1]
        return [
            *(packed, m.array_to_coeffs(packed, slices, "wavedec2"), vector, m.unravel_coeffs(vector, *layout)),
            *(m.fswaverecn(separable), m.downcoef("d", x[0, :], "db2"), m.upcoef("a", x[0, :], "db2", take=5)),
            *(m.imra(m.mra(x, "haar", 1)), m.mra(x, "db2", 1, transform="dwt")),
            *(m.threshold(x, 0.5, mode, 2) for mode in ("soft", "hard", "garrote", "less")),
            *(m.threshold_firm(x, 0.5, 1), m.cwt(x, [9, 1, 2.5], "morl", axis=0), m.cwt(x, [2], "cgau2")),
        ]

    x = library.random(rng, (8, 12))
    assert_same(library.call(lambda x: script(xwave, x), x), script(pywt, x))


def test_separable_result_crosses_jit(x64, rng):
    x = rng.random((6, 7))
    result = x64.jit(lambda x: xwave.fswavedecn(x, ("haar", xwave.design.daubechies(2)), levels=1))(x)
    np.testing.assert_allclose(x64.jit(lambda r: xwave.fswaverecn(r, shape=x.shape))(result), x)


@pytest.mark.parametrize("mode", pywt.Modes.modes)
def test_adjoints_pass_the_dot_test(library, rng, mode):
    operator = xwave.Transform((3, 13), ("db2", "bior2.2"), mode, 1 if "reflect" in mode else 2)
    x, c = library.random(rng, (2, 3, 13)), library.random(rng, (2, operator.size))

    def all_four(x, c):
        return operator.forward(x), operator.adjoint(c), operator.inverse(c), operator.inverse_adjoint(x)

    forward, adjoint, inverse, inverse_adjoint = library.call(all_four, x, c)
    for left, right in (((forward, c), (x, adjoint)), ((inverse, x), (c, inverse_adjoint))):
        assert np.vdot(*left) == pytest.approx(np.vdot(*right), rel=1e-12, abs=1e-12)


@pytest.mark.parametrize("mode", pywt.Modes.modes)
@pytest.mark.parametrize(
    ("shape", "axes", "level"), [((37,), None, 3), ((2,), None, 1), ((9, 2, 6), (2, 0), 2), ((4,), None, 0)]
)
def test_adjoints_are_the_transposed_matrices(mode, shape, axes, level):
    operator = xwave.Transform(shape, "db3", mode, level, axes)
    signals, units = np.eye(np.prod(shape)).reshape(-1, *shape), np.eye(operator.size)
    matrix = np.array([pywt.ravel_coeffs(pywt.wavedecn(x, "db3", mode, level, axes), axes)[0] for x in signals])
    assert_same(operator.forward(signals), matrix)
    assert_same(operator.inverse(matrix), signals, 1e-10)
    assert_same(operator.adjoint(units).reshape(operator.size, -1), matrix.T)
    assert_same(operator.inverse_adjoint(signals), operator.inverse(units).reshape(operator.size, -1).T)


def test_lsqr(rng):
    operator = xwave.Transform((9, 11), "bior2.2", "smooth", 1)
    linear, c = operator.as_linear_operator(), rng.standard_normal(operator.size)
    solution = scipy.sparse.linalg.lsqr(linear, c, atol=1e-13, btol=1e-13)[0]
    np.testing.assert_allclose(solution, np.linalg.lstsq(linear @ np.eye(99), c)[0], atol=1e-9)


def test_modwt_of_any_length(library, rng):
    def script(x):
        coeffs = xwave.modwt(x, "db2", 5)
        return coeffs, xwave.imodwt(coeffs, "db2")

    x = library.random(rng, 1001)
    coeffs, back = library.call(script, np.stack([x, np.roll(x, 17)]))
    assert_same(back[0], x)
    assert sum((c[0] ** 2).sum() for c in coeffs) == pytest.approx(x @ x, rel=1e-13)
    assert_same([c[1] for c in coeffs], [np.roll(c[0], 17) for c in coeffs])


def test_modwt_is_the_normalised_swt_and_wraps_any_number_of_times(rng):
    x = rng.random(5)
    repeated = pywt.swt(np.tile(x, 64), "db3", 6, trim_approx=True, norm=True)
    assert_same(xwave.modwt(x, "db3", 6), [c[:5] for c in repeated])


@pytest.mark.parametrize("order", ["natural", "freq"])
@pytest.mark.parametrize(
    ("shape", "axis", "mode"), [((37, 2), 0, "periodization"), ((2, 35_001), 1, "symmetric"), ((2**18,), 0, "zero")]
)
def test_packets_as_one_array(library, rng, order, shape, axis, mode):
    def script(x):
        packets = xwave.wpdec(x, "db2", mode, 2, axis, order=order)
        return packets, xwave.wprec(packets, "db2", mode, axis, order=order, shape=shape)

    x = library.random(rng, shape)
    expected = np.stack([n.data for n in pywt.WaveletPacket(x, "db2", mode, axis=axis).get_level(2, order)], axis)
    assert_same(library.call(script, x), (expected, x))


def test_cwt_keeps_nan_in_its_window(library, rng):
    x = library.random(rng, (2, 200))
    x[0, 90] = np.nan
    assert_same(library.call(lambda x: xwave.cwt(x, [1, 3.3], "mexh")[0], x), pywt.cwt(x, [1, 3.3], "mexh")[0])


def test_cwt_of_a_batch_on_threads(rng):
    x = rng.standard_normal((70, 1500))
    assert_same(xwave.cwt(x, [2, 3, 50], "morl"), pywt.cwt(x, [2, 3, 50], "morl", method="fft"))


SHRINKERS = {
    "soft": lambda x, t: xwave.threshold(x, t),
    "garrote": lambda x, t: xwave.threshold(x, t, "garrote"),
    "firm": lambda x, t: xwave.threshold_firm(x, t, 2 * t),
}


@pytest.mark.parametrize("shrink", SHRINKERS.values(), ids=SHRINKERS)
def test_thresholds_at_zero(x64, shrink):
    assert shrink([0, 1, -2], 0).tolist() == [0, 1, -2]
    for t in (0.0, 1.0):
        for x in (np.array([0.0, 1, -2]), np.array([0, 1j, -2])):
            gradients = x64.grad(lambda x, t: shrink(x, t).real.sum(), (0, 1))(x, t)
            assert all(np.isfinite(g).all() for g in gradients)


@pytest.mark.parametrize("shrink", SHRINKERS.values(), ids=SHRINKERS)
def test_thresholds_broadcast_over_a_batch(library, rng, shrink):
    x, t = library.random(rng, (3, 9), np.float32), np.array([[0.1], [0.5], [1.0]])
    assert_same(library.call(shrink, x, t), np.stack([shrink(row, float(v)) for row, (v,) in zip(x, t, strict=True)]))


@pytest.mark.parametrize("photo", ["camera", "ascent", "aero"])
@pytest.mark.parametrize(("method", "theirs"), [("bayes", "BayesShrink"), ("visu", "VisuShrink")])
@pytest.mark.parametrize("sigma", [None, 0.1])
def test_denoise_matches_scikit_image(photo, method, theirs, sigma, rng):
    clean = getattr(pywt.data, photo)()[:-1] / 255
    noisy = clean + rng.normal(0, 0.1, clean.shape)
    results = xwave.denoise(noisy, method=method, sigma=sigma), denoise_wavelet(noisy, sigma, "sym8", method=theirs)
    ours, reference = (-10 * np.log10(np.mean((y - clean) ** 2)) for y in results)
    assert ours > reference - 0.1 > 20


def test_denoise_treats_each_item_on_its_own(library, rng):
    x = np.sin(np.arange(201) / 9)[:, None] + rng.standard_normal((201, 4)) * [0.01, 0.3, 1e-9, 0]
    x[:, 2:] *= [1e-20, 0]
    actual = library.call(lambda x: xwave.denoise(x, "db2", level=2, axes=0), x)
    for column, result in zip(x.T[:2], actual.T, strict=False):
        assert_same(result, denoise_wavelet(column, wavelet="db2", wavelet_levels=2), 1e-6)
    assert_same(actual[:, 2] * 1e20, xwave.denoise(x[:, 2] * 1e20, "db2", level=2))
    assert not actual[:, 3].any()
    given = library.call(lambda x, s: xwave.denoise(x, "db2", sigma=s, axes=0), x, np.array([0, 0.3, 0, 0]))
    assert_same([given[:, 0], given[:, 1]], [x[:, 0], xwave.denoise(x[:, 1], "db2", sigma=0.3)])
