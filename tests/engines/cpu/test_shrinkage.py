"""The core's thresholds and statistics, against NumPy and the portable engine."""

import numpy as np
import pytest

import xwave
from xwave._engines.cpu import _core
from xwave._operations.shrinkage import MeanSquare, MedianSize

from ...backends import assert_same, variants

pytestmark = pytest.mark.parametrize("name", ["numpy-cpu"])


@pytest.mark.parametrize("dtype", "fd")
@pytest.mark.parametrize("shape", [(), (1,), (13,), (5, 37), (3, 70_001)])
def test_thresholds_equal_the_portable_ones(name, shape, dtype, rng):
    def script(x, t):
        rules = ("soft", "garrote", "hard", "greater", "less")
        return [xwave.threshold(x, t, rule, other) for rule in rules for other in (0, 7)] + [
            xwave.threshold_firm(x, t, t * factor) for factor in (1, 3)
        ]

    x = rng.choice([0, 0.5, -0.5, np.inf, -np.inf, np.nan, *rng.standard_normal(30)], shape).astype(dtype)
    for data, t in [(x, 0), (x, 0.5), (x.T, 0.5), (x, rng.random((*shape[:-1], 1)))]:
        with xwave.engine("portable"):
            expected = script(data, t)
        for variant in variants(name):
            with variant():
                for a, e in zip(script(data, t), expected, strict=True):
                    np.testing.assert_array_equal(a, e, strict=True)


@pytest.mark.parametrize(("dtype", "scales"), [("F", [1, 1e-30, 1e30]), ("D", [1, 1e-300, 1e300])])
@pytest.mark.parametrize("shape", [(), (3,), (5, 37), (3, 70_001)])
def test_complex_thresholds_keep_the_phase_at_any_scale(name, shape, dtype, scales, rng):
    size, phase = rng.choice([0, 0.25, 1, 3], shape), rng.choice([1, -1j, 0.6 + 0.8j, -(1 + 1j) / 2**0.5], shape)
    t = rng.random((*shape[:-1], 1)) if shape else np.array(0.5)
    kept = [np.maximum(size - t, 0), np.maximum(size - t * t / np.maximum(size, t), 0)]
    for scale in scales:
        x = np.array(scale * size * phase, dtype)
        for variant in variants(name):
            with variant():
                for rule, expected in zip(("soft", "garrote"), kept, strict=True):
                    y = xwave.threshold(x, scale * t, rule)
                    assert y.dtype == dtype
                    np.testing.assert_allclose(y / scale, expected * phase, 0, 12 * np.finfo(dtype).eps)


def test_complex_thresholds_of_gaps_and_with_a_substitute(name):
    x = np.array([complex(np.nan, 0), complex(0, np.nan), complex(np.inf, 1), 0, 3 + 4j, 1j])
    for variant in variants(name):
        with variant():
            y = xwave.threshold(x, 2.5)
            assert np.isnan(y[:2]).all()
            np.testing.assert_array_equal(y[2:], [x[2], 0, 1.5 + 2j, 0])
            np.testing.assert_array_equal(xwave.threshold(x[3:], 2.5, substitute=7), [7, 1.5 + 2j, 7])


@pytest.mark.parametrize("dtype", "fd")
@pytest.mark.parametrize("shape", [(9, 1), (9, 31), (40, 5003)])
def test_the_first_sample_of_a_size_is_found(name, shape, dtype, rng):
    x = rng.integers(-shape[1], shape[1], shape).astype(dtype)
    sizes = rng.integers(0, shape[1] + 1, len(x)).astype(dtype) * (np.arange(len(x)) > 0)
    for variant in variants(name):
        with variant():
            np.testing.assert_array_equal(_core.find_sizes(x, sizes, 2), (abs(x) == sizes[:, None]).argmax(axis=1))


@pytest.mark.parametrize("dtype", "fd")
@pytest.mark.parametrize("shape", [(9, 1), (9, 2), (9, 31), (3000, 600), (3, 5000), (1, 300_001)])
@pytest.mark.parametrize("kind", ["noise", "few values", "mostly flat", "sorted", "periodic"])
def test_median_and_mean_square(name, shape, kind, dtype, rng):
    x = rng.standard_normal(shape).astype(dtype)
    match kind:
        case "few values":
            x = np.rint(x)
        case "mostly flat":
            x[:, : shape[1] * 9 // 10] *= 1e-20
        case "sorted":
            x.sort()
        case "periodic":  # fools a sample that is taken at this stride
            x[:, :: int(np.cbrt(shape[1])) | 1] *= 100
    expected = [np.median(kept) if (kept := row[row > 1e-12]).size else 0 for row in np.abs(x)]
    expected = np.array([expected, np.mean(np.abs(x) > 1e-12, axis=1)], dtype)[..., None]
    unit, power = np.full((len(x), 1), 3, dtype), np.mean((x / 3.0) ** 2, 1, float, keepdims=True).astype(dtype)
    for variant in variants(name):
        with variant():
            (median,) = MedianSize((-1,), 1e-12, (0,), (0,))(x, np.ones_like(x))
            assert_same((median, _core.medians(x, np.ones_like(x), 1e-12, 2)[:, 2:]), tuple(expected))
            assert_same(MeanSquare((-1,))(x, unit)[0], power)
