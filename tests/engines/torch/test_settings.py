"""Devices, autocast, uploads and memory, for every function."""

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode

import xwave
from xwave import design, multirate, properties

from ... import calls
from ...backends import BACKENDS, assert_same, leaves
from ...processes import script

X, H = np.cos(np.arange(192.0, dtype="f") ** 2).reshape(2, 8, 12), design.daubechies(2).rec_lo.astype("f")
ROWS = calls.TRANSFORMS | calls.FORMULAS | calls.SEARCHES


@pytest.mark.parametrize("name", calls.TRANSFORMS)
def test_filters_on_the_host_follow_the_data(name):
    results = calls.TRANSFORMS[name](torch.tensor(X, device="meta"), torch.tensor(H))
    assert {y.device.type for y in leaves(results)} == {"meta"}


def test_small_parameters_move_and_mixed_data_is_refused(monkeypatch):
    monkeypatch.setattr("xwave._bridges.torch.on_cuda.has_kernels", lambda _: True)
    with torch._subclasses.FakeTensorMode():
        far, near = torch.empty(4, 12, device="cuda"), torch.empty(4, 12)
        bank = xwave.FilterBank(*torch.empty(4, 4))
        moved = [xwave.dwt(far, bank), xwave.threshold(far, torch.empty(4, 1)), multirate.upfirdn(near[0], far)]
        assert {y.device.type for y in leaves(moved)} == {"cuda"}
        for call in [
            lambda: xwave.idwt(far, near, "db2"),
            lambda: xwave.iswt([(far, near)], "db2"),
            lambda: xwave.ilwt([far, {"d": near}], axes=-1),
            lambda: xwave.ilwt([far.int(), {"d": near.int()}], axes=-1, integer=True),
            lambda: xwave.idualtree([far, near[:, :6] + 0j], -1),
            lambda: xwave.imra([near, far]),
            lambda: calls.BANK.coherence(far, near),
            lambda: calls.BANK.inverse(torch.empty(4, 3, 12, device="cuda"), near),
            lambda: xwave.threshold(torch.empty(2**17, device="cuda"), torch.empty(2**17)),
        ]:
            with pytest.raises(ValueError, match="different devices, cpu and cuda"):
                call()


@pytest.mark.parametrize("route", ["torch", "torch-convolution", "torch-portable"])
@pytest.mark.parametrize("name", ROWS)
def test_autocast_changes_nothing(name, route):
    with BACKENDS[route]():
        expected = leaves(ROWS[name](torch.tensor(X), torch.tensor(H)))
        with torch.autocast("cpu"):
            actual = leaves(ROWS[name](torch.tensor(X), torch.tensor(H)))
    torch.testing.assert_close(actual, expected, rtol=0, atol=0, equal_nan=True)


def test_lower_precision_for_products_is_not_used(request):
    torch.set_float32_matmul_precision("medium")
    request.addfinalizer(lambda: torch.set_float32_matmul_precision("highest"))
    filters, x = design.cosine_modulated(4, 32), torch.tensor(X).reshape(1, -1)
    with xwave.engine("portable"):
        assert_same(multirate.synthesize(multirate.analyze(x, filters), filters).numpy(), x.numpy())
    phi = properties.scaling_function(xwave.FilterBank.orthogonal(torch.tensor(H)), 0)[1]
    assert_same(phi.numpy(), np.float32([0, 1 + 3**0.5, 1 - 3**0.5, 0]) / 2)


class Uploads(TorchDispatchMode):
    count = 0

    def __torch_dispatch__(self, function, types, arguments=(), options=None):
        result = function(*arguments, **(options or {}))
        given, made = (
            [x for x in torch.utils._pytree.tree_leaves(t) if torch.is_tensor(x)] for t in (arguments, result)
        )
        self.count += any(x.is_cpu for x in given) and any(y.is_meta for y in made)
        return result


@pytest.mark.parametrize("name", calls.TRANSFORMS | calls.FORMULAS)
def test_a_warm_call_uploads_nothing(name):
    arrays = torch.tensor(X, device="meta"), torch.tensor(H, device="meta")
    ROWS[name](*arrays)
    with Uploads() as uploads:
        ROWS[name](*arrays)
    assert uploads.count == 0


def test_nor_does_a_new_number():
    x = torch.tensor(X, device="meta")
    xwave.denoise(x, "db2", sigma=0.1)
    with Uploads() as uploads:
        xwave.threshold(x, 0.321, "garrote", 2), xwave.denoise(x, "db2", sigma=0.123)
        assert uploads.count == 0
        xwave.threshold(x, np.random.default_rng().random(12))
    assert uploads.count == 1


@pytest.mark.parametrize("name", calls.TRANSFORMS)
def test_results_and_inputs_can_be_resized(name):
    x, h = torch.tensor(X), torch.tensor(H)
    for y in (*leaves(calls.TRANSFORMS[name](x, h)), x, h):
        first = y.flatten()[0].item()
        assert y.resize_(5000)[0].item() == first


def test_large_results_reuse_only_memory_that_nothing_refers_to():
    x, keepers = torch.ones(2**19), [lambda y: y[5:], torch.Tensor.untyped_storage, torch.Tensor.numpy, np.from_dlpack]
    for keep in keepers:
        y = xwave.threshold(x, 0.5)
        address, kept = y.data_ptr(), keep(y)
        del y
        assert address not in [z.data_ptr() for z in [xwave.threshold(x, 2) for _ in range(4)]]
        del kept
    address = xwave.threshold(x, 0.5).data_ptr()
    y = xwave.threshold(x, 0.5)
    assert y.data_ptr() == address
    assert y.resize_(2**20)[2**19 - 1] == 0.5
    xwave.threshold(x, 0.5).share_memory_()
    assert not xwave.threshold(x, 0.5).is_shared()


def test_tensors_work_without_pytorchs_private_interface(monkeypatch):
    monkeypatch.setattr("xwave._backends.torch_internals.PRESENT", False)
    x = torch.tensor(X, requires_grad=True)
    y = xwave.denoise(x, "db2", axes=(1, 2))
    y.sum().backward()
    assert_same(y.detach().numpy(), xwave.denoise(X, "db2", axes=(1, 2)))
    assert x.grad.isfinite().all()


def test_a_dtensor_keeps_its_shards(tmp_path):
    code = f"""
        import os, torch
        import torch.distributed as dist
        from torch.distributed.tensor import Shard, distribute_tensor

        rank = int(os.fork() == 0)
        os.environ["GLOO_SOCKET_IFNAME"] = "lo"
        dist.init_process_group("gloo", "file://{tmp_path}/store", rank=rank, world_size=2)
        mesh = dist.init_device_mesh("cpu", (2,))
        x = torch.cos(torch.arange(200.0) ** 2).reshape(5, 40).requires_grad_()
        h = torch.tensor([0.5, 0.8, 0.2, -0.1], requires_grad=True)
        work = lambda x: xwave.denoise(xwave.multirate.upfirdn(h, xwave.dwt(x, "db2", "smooth")[1], 2), "db2", axes=-1)
        expected = work(x), *torch.autograd.grad(work(x).square().sum(), (x, h))
        for axis in (0, 1):
            y = work(d := distribute_tensor(x.detach(), mesh, [Shard(axis)]).requires_grad_())
            of_x, of_h = torch.autograd.grad(y.full_tensor().square().sum(), (d, h))
            torch.testing.assert_close((y.full_tensor(), of_x.full_tensor(), of_h), expected, rtol=1e-4, atol=1e-4)
            rank or print(y.placements[0].is_shard(), flush=True)
        dist.barrier()
        os._exit(0)
    """
    assert script(code)[-2:] == ["True", "False"]  # Gloo may greet first
