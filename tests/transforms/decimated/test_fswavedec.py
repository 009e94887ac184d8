import numpy as np

import xwave


def test_separable_result_crosses_jit(x64, rng):
    x = rng.random((6, 7))
    result = x64.jit(lambda x: xwave.fswavedecn(x, ("haar", xwave.design.daubechies(2)), levels=1))(x)
    np.testing.assert_allclose(x64.jit(lambda r: xwave.fswaverecn(r, shape=x.shape))(result), x)
