"""PyTorch's program transformations must see the work, which therefore cannot borrow a tensor's memory."""

import numpy as np
import pytest
import pywt

import xwave

torch = pytest.importorskip("torch")


def traced(function):
    from torch.fx.experimental.proxy_tensor import make_fx

    return make_fx(function)(torch.zeros(2, 16, dtype=torch.float64))


@pytest.mark.parametrize("transformed", [torch.func.functionalize, traced])
def test_transformed_programs_use_their_input(transformed, rng):
    x = rng.standard_normal((2, 16))
    for function, expected in [
        (lambda x: xwave.dwt(x, "db2")[1], pywt.dwt(x, "db2")[1]),
        (lambda x: xwave.idwt(None, x, "db2"), pywt.idwt(None, x, "db2")),
        (lambda x: xwave.wpdec(x, "db2", level=2), xwave.wpdec(x, "db2", level=2)),
    ]:
        np.testing.assert_allclose(transformed(function)(torch.from_numpy(x)), expected, atol=1e-14)


def test_a_search_on_the_host_refuses_functional_tensors():
    with pytest.raises(TypeError, match="outside functionalize"):
        torch.func.functionalize(lambda h: xwave.design.dual(h, 5).dec_lo)(torch.tensor([1.0, 2, 1]))
