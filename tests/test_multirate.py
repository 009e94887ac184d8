import pytest
import scipy.linalg
import scipy.signal

from xwave import multirate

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
