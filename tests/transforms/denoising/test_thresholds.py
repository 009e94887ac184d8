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


@pytest.mark.parametrize("dtype", "fF")
@pytest.mark.parametrize("high", [1e38, float(np.finfo("f").max), np.inf])
def test_firm_with_a_huge_upper_threshold_is_soft(library, dtype, high):
    x = np.array([0, 0.5, 3, -50], dtype)
    assert_same(library.call(lambda x: xwave.threshold_firm(x, 1, high), x), np.array([0, 0, 2, -49], dtype))


def torch_slopes(function, point):
    torch = pytest.importorskip("torch")
    arrays = [torch.tensor([number], requires_grad=True) for number in point]
    return torch.cat(torch.autograd.grad(function(*arrays, torch.complex).real.sum(), arrays))


def jax_slopes(function, point):
    jax = pytest.importorskip("jax")
    return jax.grad(lambda p: function(*p, jax.lax.complex).real)(np.array(point, "f"))


@pytest.mark.parametrize("slopes", [torch_slopes, jax_slopes])
@pytest.mark.parametrize("scale", [1e-25, 1, 1e25])
@pytest.mark.parametrize(
    ("function", "point", "expected"),
    [
        (lambda a, t, u, _: xwave.threshold_firm(a, t, u), [-2, 1, 3], [1.5, 0.75, 0.25]),
        (lambda a, b, t, join: xwave.threshold(join(a, b), t), [3, 4, 1], [0.872, 0.096, -0.6]),
        (lambda a, b, t, join: xwave.threshold(join(a, b), t, "garrote"), [3, 4, 1], [0.9888, 0.0384, -0.24]),
        (
            lambda a, b, t, u, join: xwave.threshold_firm(join(a, b), t, u),
            [3, 4, 2, 10],
            [0.93, 0.24, -0.46875, -0.05625],
        ),
    ],
)
def test_slopes_do_not_depend_on_the_scale(slopes, scale, function, point, expected):
    np.testing.assert_allclose(slopes(function, [float(scale * number) for number in point]), expected, 1e-5)
