from functools import partial

import numpy as np
import pytest
import pywt
import pywt.data
import scipy.sparse.linalg
from hypothesis import given
from hypothesis import strategies as st

import xwave

from ...backends import BACKENDS, CORES, assert_same
from ...engines.test_against_portable import problems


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


MAPS = {"forward": 0, "inverse": 1, "adjoint": 1, "inverse_adjoint": 0}


def check_all_maps(name, operator, x, rng):
    arguments = x, rng.standard_normal((*x.shape[: x.ndim - len(operator.shape)], operator.size)).astype(x.dtype)
    for method, i in MAPS.items():
        with xwave.engine("portable"):
            expected = getattr(operator, method)(arguments[i])
        for out in (np.full_like(expected, np.nan), np.repeat(expected * np.nan, 2, -1)[..., ::2]):
            with BACKENDS[name]():
                assert getattr(operator, method)(arguments[i], out=out) is out
            assert_same(out, expected)


@pytest.mark.parametrize("name", ["numpy-blas", *CORES])
@given(problem=problems(150), batch=st.sampled_from([(), (2, 1, 3), (17,)]))
def test_all_maps_into_out(name, problem, batch):
    x, rng = problem[0], np.random.default_rng(0)
    items = x * rng.random(batch + (1,) * x.ndim).astype(x.real.dtype)
    check_all_maps(name, xwave.Transform(x.shape, *problem[1:]), items, rng)


@pytest.mark.parametrize("mode", pywt.Modes.modes)
@pytest.mark.parametrize(
    ("shape", "wavelet", "level"), [((140_001,), "db3", 7), ((401, 333), "bior4.4", 2), ((999,), "db70", 1)]
)
def test_all_maps_in_tiles_and_threads(mode, shape, wavelet, level, rng):
    check_all_maps("numpy", xwave.Transform(shape, wavelet, mode, level), rng.standard_normal((2, *shape)), rng)


@pytest.mark.parametrize("mode", ["symmetric", "periodization", "antireflect"])
def test_adjoints_keep_nan_in_its_window(mode):
    operator = xwave.Transform((41,), "db4", mode, 1)
    for method, n in (("adjoint", operator.size), ("inverse_adjoint", 41)):
        units = np.eye(n)
        reached = getattr(operator, method)(units) != 0
        spoiled = np.isnan(getattr(operator, method)(np.where(units, np.nan, 0)))
        np.testing.assert_array_equal(spoiled, reached)


@pytest.mark.parametrize("shape", [(2**21,), (1024, 1025), (96, 97, 98)])
@pytest.mark.parametrize("mode", ["symmetric", "periodization"])
def test_out_allocates_less_than_the_data(shape, mode):
    from benchmarks.measure import peak_memory

    operator, x = xwave.Transform(shape, "db4", mode, 3), np.ones(shape)
    arrays = x, operator.forward(x)
    with xwave.set_workers(2):
        for method, i in MAPS.items():
            assert peak_memory(partial(getattr(operator, method), arrays[i], out=arrays[1 - i])) < 0.5


def test_bad_out(x64):
    operator, x = xwave.Transform((8,), "haar"), np.ones(8)
    for error, words, out in [
        (ValueError, r"shape \(8,\), not \(9,\)", np.zeros(9)),
        (TypeError, "dtype float64, not float32", np.zeros(8, "f")),
        (TypeError, "not a list", [0.0] * 8),
        (ValueError, "read-only", np.broadcast_to(0.0, 8)),
        (ValueError, "shares memory", x[::-1]),
    ]:
        for method in MAPS:
            with pytest.raises(error, match=words):
                getattr(operator, method)(x, out=out)
    assert (x == 1).all()
    with pytest.raises(TypeError, match="NumPy and CuPy"):
        operator.forward(x64.numpy.asarray(x), out=np.zeros(8))
