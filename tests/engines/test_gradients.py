"""Gradients for the data and the taps, against finite differences of PyWavelets."""

import numpy as np
import pytest
import pywt

import xwave


def loss(module, wavelet, x, mode):
    approx, (h, v, d) = module.wavedec2(x, wavelet, mode, 1)
    y = module.waverec2([approx**2, (h, 2 * v, d * approx)], wavelet, mode)
    return (y**2).sum()


def finite_differences(x, taps, mode, dx, dtaps, step=1e-6):
    def value(t):
        return loss(pywt, pywt.Wavelet(filter_bank=taps + t * dtaps), x + t * dx, mode)

    return (value(step) - value(-step)) / (2 * step)


@pytest.fixture
def point(rng):
    taps = np.array(pywt.Wavelet("db2").filter_bank)
    return (rng.standard_normal((2, 7, 6)), taps, rng.standard_normal((2, 7, 6)), rng.standard_normal(taps.shape))


@pytest.mark.parametrize("mode", pywt.Modes.modes)
def test_jax(x64, point, mode):
    x, taps, dx, dtaps = point
    gx, gtaps = x64.jit(x64.grad(lambda x, t: loss(xwave, xwave.FilterBank(*t), x, mode), (0, 1)))(x, taps)
    named = x64.jit(x64.grad(lambda x: loss(xwave, "db2", x, mode)))(x)
    assert np.vdot(gx, dx) == pytest.approx(finite_differences(x, taps, mode, dx, 0), rel=1e-6)
    assert np.vdot(gtaps, dtaps) == pytest.approx(finite_differences(x, taps, mode, 0, dtaps), rel=1e-6)
    np.testing.assert_allclose(named, gx, rtol=1e-10, atol=1e-9)


@pytest.mark.parametrize("mode", ["symmetric", "periodization"])
def test_jax_forward_mode_and_second_order(x64, point, mode):
    from jax.test_util import check_grads

    x, _, dx, _ = point
    check_grads(x64.jit(lambda x: loss(xwave, "db2", x, mode)), (x64.numpy.asarray(x),), order=2)
    z = x64.numpy.asarray(x + 1j * dx)
    check_grads(x64.jit(lambda z: xwave.wavedec(z, "db2", mode, 1)), (z,), order=1)


@pytest.mark.parametrize("mode", ["symmetric", "smooth", "periodization"])
def test_torch(point, mode):
    import torch

    x, taps, dx, dtaps = point
    tx, ttaps = torch.tensor(x, requires_grad=True), torch.tensor(taps, requires_grad=True)
    gx, gtaps = torch.autograd.grad(loss(xwave, xwave.FilterBank(*ttaps), tx, mode), (tx, ttaps))
    assert np.vdot(gx.numpy(), dx) == pytest.approx(finite_differences(x, taps, mode, dx, 0), rel=1e-6)
    assert np.vdot(gtaps.numpy(), dtaps) == pytest.approx(finite_differences(x, taps, mode, 0, dtaps), rel=1e-6)
    np.testing.assert_allclose(torch.autograd.grad(loss(xwave, "db2", tx, mode), tx)[0], gx, rtol=1e-10, atol=1e-9)
    np.testing.assert_allclose(
        torch.func.grad(lambda x: loss(xwave, "db2", x, mode))(tx.detach()), gx, rtol=1e-10, atol=1e-9
    )
