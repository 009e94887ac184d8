"""PyTorch's memory under our CUDA kernels. The mock's device memory is the host's, so CPU tensors can stand in."""

from types import SimpleNamespace

import cupy
import numpy as np
import pytest
import pywt
import torch

import xwave
from xwave._bridges.torch.on_cuda import Lender

from .mock import gpu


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
