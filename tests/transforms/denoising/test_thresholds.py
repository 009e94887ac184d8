import numpy as np
import pytest

import xwave

from ...backends import assert_same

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


@pytest.mark.parametrize("dtype", "dD")
def test_firm_with_equal_thresholds_is_hard(library, dtype):
    x = np.array([0, 0.5, 1, -1, 1.5, -3], dtype)
    assert_same(library.call(lambda x: xwave.threshold_firm(x, 1, 1), x), np.array([0, 0, 1, -1, 1.5, -3], dtype))
