"""PyTorch's memory under our CUDA kernels. The mock's device memory is the host's, so CPU tensors can stand in."""

from types import SimpleNamespace

import cupy
import numpy as np
import pytest
import pywt
import torch

import xwave
from xwave._bridges.torch.on_cuda import Lender

from ... import calls
from ...backends import leaves
from .mock import gpu
from .test_every_function import H, X


@pytest.mark.parametrize("dtype", [torch.float32, torch.complex128])
def test_kernels_run_in_pytorchs_memory_on_its_stream(dtype, monkeypatch):
    x = torch.randn(12, 8, dtype=dtype).T
    xwave.dwt2(cupy.asarray(x.numpy()), "db2")
    monkeypatch.setattr(gpu, "events", [])
    with Lender(x.device, SimpleNamespace(cuda_stream=1234)) as lender:
        assert cupy.cuda.get_current_stream().ptr == 1234
        approx, details = xwave.dwt2(lender.lend(x), "db2")
        results = list(map(lender.take_back, (approx, *details)))
    assert not {"malloc", "upload", "download", "wait"} & set(gpu.events)
    assert cupy.cuda.get_current_stream().ptr == 0
    assert len({y.untyped_storage().data_ptr() for y in results}) == 4
    approx, details = pywt.dwt2(x.numpy(), "db2")
    np.testing.assert_allclose(results, [approx, *details], atol=1e-5)


def check_on_lent_memory(function, monkeypatch):
    def both():
        x, h = torch.tensor(X, requires_grad=True), torch.tensor(H, requires_grad=True)
        results = leaves(function(x, h))
        energy = sum(abs(y + 0.25).square().sum() for y in results) + h.sum()
        return results, torch.autograd.grad(energy, (x, h))

    expected = both()
    for module in ("xwave._bridges.torch", "xwave._bridges.torch.memory"):
        monkeypatch.setattr(f"{module}.memory_of", lambda _: "cupy")
    monkeypatch.setattr(torch.cuda, "current_stream", lambda _: SimpleNamespace(cuda_stream=1234))
    monkeypatch.setattr(gpu, "events", [])
    torch.testing.assert_close(both(), expected)


@pytest.mark.parametrize("name", calls.TRANSFORMS)
def test_every_function_and_its_gradient_on_lent_memory(name, monkeypatch):
    check_on_lent_memory(calls.TRANSFORMS[name], monkeypatch)
    assert gpu.events or not any(word in name for word in ("dwt", "threshold", "denoise"))


@pytest.mark.parametrize("rule", ["soft", "garrote", "hard", "greater", "less", "firm"])
def test_learned_thresholds_on_lent_memory(rule, monkeypatch):
    def shrunk(x, h):
        return xwave.threshold_firm(x, h[0], h[1]) if rule == "firm" else xwave.threshold(x, x[:, 1:2] ** 2, rule, h[1])

    check_on_lent_memory(shrunk, monkeypatch)
    assert any(f"xwave_{rule}_1" in event for event in gpu.events)
