"""JAX's strict settings and export."""

import jax
import numpy as np
import pytest

import xwave

from ... import calls


@pytest.mark.parametrize(
    ("name", "dtype"),
    [(name, "float32") for name in calls.TRANSFORMS]
    + [(name, "complex64") for name in calls.TRANSFORMS if "dualtree" not in name and "variance" not in name],
)  # those two are for real data
def test_no_implicit_promotion(name, dtype):
    def shapes():
        arguments = jax.ShapeDtypeStruct((8, 12), dtype), jax.ShapeDtypeStruct((4,), "float32")
        return jax.eval_shape(lambda x, h: jax.tree.leaves(calls.TRANSFORMS[name](x, h)), *arguments)

    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        strict = shapes()
    assert strict == shapes()


def test_cwt_makes_nan_only_from_nan(rng):
    x = rng.standard_normal(64, np.float32)
    with jax.debug_nans(True):
        clean = xwave.cwt(jax.numpy.asarray(x), [1, 2], "morl")[0]
    np.testing.assert_allclose(clean, xwave.cwt(x, [1, 2], "morl")[0], atol=1e-5)
    x[3] = np.nan
    marked = jax.jit(lambda x: xwave.cwt(x, [1, 2], "morl")[0])(x)
    np.testing.assert_array_equal(np.isnan(marked), np.isnan(xwave.cwt(x, [1, 2], "morl")[0]))
