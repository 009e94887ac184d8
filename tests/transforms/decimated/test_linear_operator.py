import numpy as np
import pytest
import pywt
import pywt.data
import scipy.sparse.linalg

import xwave

from ...backends import assert_same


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
