"""PyTorch and JAX on our CUDA kernels. The mock's device memory is the host's, so their CPU arrays can stand in."""

import jax
import numpy as np
import pytest
import pywt
import torch

import xwave

from ... import calls
from ...backends import ON_GPUS, assert_same, leaves, tree_map
from .mock import frameworks, gpu
from .test_every_function import H, X
from .ways import launched


@pytest.fixture
def on_torch():
    with frameworks.torch_on_gpu():
        yield


@pytest.fixture
def on_jax():
    with ON_GPUS["jax-cuda"]():
        yield


def energy(x):
    return sum((y * y).sum() for y in leaves(xwave.wavedec2(x, "db2", "periodization", 2))) / 2


@pytest.mark.parametrize("dtype", [torch.float32, torch.complex128])
def test_kernels_run_in_pytorchs_memory_on_its_stream(on_torch, dtype, monkeypatch):
    x = torch.randn(12, 8, dtype=dtype).T
    xwave.dwt2(x, "db2")
    monkeypatch.setattr(gpu, "events", [])
    monkeypatch.setattr(gpu, "stream", 0)
    results = xwave.dwt2(x, "db2")
    assert (gpu.events, gpu.stream) == (["xwave_analyze_planes"], frameworks.STREAM)
    assert len({y.untyped_storage().data_ptr() for y in leaves(results)}) == 4
    assert_same(tree_map(np.from_dlpack, results), pywt.dwt2(x.numpy(), "db2"))


def check_against_the_cpu(function, monkeypatch):
    def both():
        x, h = torch.tensor(X, requires_grad=True), torch.tensor(H, requires_grad=True)
        results = leaves(function(x, h))
        total = sum(abs(y + 0.25).square().sum() for y in results) + h.sum()
        return results, torch.autograd.grad(total, (x, h))

    expected = both()
    with frameworks.torch_on_gpu():
        xwave.dwt(torch.tensor(X), "haar")
        monkeypatch.setattr(gpu, "events", [])
        torch.testing.assert_close(both(), expected)


@pytest.mark.parametrize("name", calls.TRANSFORMS)
def test_every_function_and_its_gradient_in_pytorch(name, monkeypatch):
    check_against_the_cpu(calls.TRANSFORMS[name], monkeypatch)
    assert gpu.events or not any(word in name for word in ("dwt", "threshold", "denoise"))


@pytest.mark.parametrize("learn", ["taps", "orthogonal"])
def test_learned_layers_in_pytorch(learn, monkeypatch):
    def gradients():
        split, x = xwave.nn.DWT(2, "db2", "symmetric", learn=learn), torch.tensor(X[None, None], requires_grad=True)
        low, highs = split(x)
        y = xwave.nn.IDWT(split)((low * low, [high.abs() for high in highs]))
        return torch.autograd.grad(y.square().sum(), [x, *split.parameters()])

    expected = gradients()
    with frameworks.torch_on_gpu():
        monkeypatch.setattr(gpu, "events", [])
        torch.testing.assert_close(gradients(), expected)
    assert "xwave_correlate" in gpu.events


@pytest.mark.parametrize("rule", ["soft", "garrote", "hard", "greater", "less", "firm"])
def test_learned_thresholds_in_pytorch(rule, monkeypatch):
    def shrunk(x, h):
        return xwave.threshold_firm(x, h[0], h[1]) if rule == "firm" else xwave.threshold(x, x[:, 1:2] ** 2, rule, h[1])

    check_against_the_cpu(shrunk, monkeypatch)
    assert sum(rule in event for event in gpu.events) > 1


@pytest.mark.parametrize("scale", [1e-25, 1e25])
@pytest.mark.parametrize(("high", "slopes"), [(3, [1.5, 0.75, 0.25]), (np.inf, [1, 1, 0])])
def test_the_slopes_of_a_firm_threshold_at_any_scale(on_torch, scale, high, slopes):
    point = [torch.tensor([scale * number], requires_grad=True) for number in (-2, 1, high)]

    def step():
        np.testing.assert_allclose(torch.cat(torch.autograd.grad(xwave.threshold_firm(*point), point)), slopes, 1e-5)

    assert sum("firm" in name for name in launched(step)) > 1


@pytest.mark.parametrize("how", [lambda f: torch.compile(f, backend="aot_eager", fullgraph=True), torch.vmap])
def test_pytorchs_transformations(on_torch, how):
    x, function = torch.tensor(np.stack([X, 2 * X]), requires_grad=True), how(energy)

    def step():
        torch.testing.assert_close(torch.autograd.grad(function(x).sum(), x)[0], x)

    assert launched(step) == ["analyze_planes"] * 2 + ["synthesize_planes"] * 2


@pytest.mark.filterwarnings("error")
def test_rocm_takes_the_few_launches(on_torch, monkeypatch):
    monkeypatch.setattr(torch.version, "hip", "7.0")
    with torch.profiler.profile() as profile:
        assert launched(lambda: xwave.dwt(torch.tensor(X), "db2")) == []
    assert any("conv" in event.name for event in profile.events())


def sharded(function):
    mesh = jax.make_mesh((2,), ("batch",), (jax.sharding.AxisType.Auto,))
    return jax.jit(jax.shard_map(function, mesh=mesh, in_specs=jax.P("batch"), out_specs=jax.P("batch")))


@pytest.mark.parametrize(("how", "devices"), [(lambda f: f, 1), (jax.jit, 1), (jax.vmap, 1), (sharded, 2)])
def test_jaxs_transformations(on_jax, how, devices, monkeypatch):
    x, gradient = jax.numpy.stack([X, 2 * X]), how(jax.grad(energy))
    monkeypatch.setattr(gpu, "stream", 0)
    kernels = launched(lambda: assert_same(np.asarray(gradient(x)), np.asarray(x)))
    assert sorted(kernels) == ["analyze_planes"] * 2 * devices + ["synthesize_planes"] * 2 * devices
    assert gpu.stream == frameworks.STREAM


@pytest.mark.parametrize("name", calls.TRANSFORMS)
def test_every_function_in_jax(on_jax, name):
    function = calls.TRANSFORMS[name]
    assert_same(tree_map(np.asarray, jax.jit(lambda x: function(x, H))(X)), tree_map(np.asarray, function(X, H)))


def test_an_exported_program_has_no_call_of_ours(on_jax):
    assert launched(lambda: jax.export.export(jax.jit(energy))(X).call(X).block_until_ready()) == []
