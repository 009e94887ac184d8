"""Each public function that takes an array, under each of JAX's and PyTorch's program transformations.

Values are compared with NumPy's, and derivatives with its finite differences. docs/backends.md lists the pairs
that refuse.
"""

import jax
import numpy as np
import pytest
import torch

import xwave
from xwave import design, multirate, properties, timefreq
from xwave._backends.dynamo import READS_OBJECTS

from . import calls
from .backends import leaves

ROWS = calls.TRANSFORMS | calls.FORMULAS | calls.SEARCHES | calls.NUMBERS
X, DX = np.random.default_rng(5).standard_normal((2, 4, 8, 12))
H, DH = design.daubechies(2).rec_lo, np.array([0.3, -0.2, 0.5, 0.1])


def test_no_public_function_is_missing():
    modules = {"": xwave, "design.": design, "properties.": properties, "multirate.": multirate, "timefreq.": timefreq}
    public = {prefix + name for prefix, module in modules.items() for name in module.__all__}
    listed = {*" ".join(ROWS).split(), *calls.WITHOUT_ARRAYS, *(f"design.{name}" for name in calls.DESIGNS)}
    assert (
        public - {"Stream", "InverseStream"} <= listed
    )  # they hold state, and have tests of their own on each library


def check(actual, expected):
    for ours, theirs in zip(actual, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-11 * np.abs(theirs).max(initial=1), strict=True)


def for_each_item(f):
    return [np.stack(results) for results in zip(*(f(x, H) for x in X), strict=True)]


def energy(f):
    return lambda x, h: sum((abs(y + 0.25) ** 2).sum() for y in f(x, h))


def check_gradient(f, of_x, of_h, step=1e-6):
    dh = 0 * DH if getattr(f, "numbers", False) else DH  # a plain number has no gradient
    change = energy(f)(X + step * DX, H + step * dh) - energy(f)(X - step * DX, H - step * dh)
    assert (np.asarray(of_x) * DX).sum() + np.asarray(of_h) @ DH == pytest.approx(
        change / (2 * step), rel=1e-5, abs=1e-5
    )


def jax_jit(f):
    check(jax.jit(f)(X, H), f(X, H))


def jax_vmap(f):
    check(jax.jit(jax.vmap(f))(X, np.stack([H] * len(X))), for_each_item(f))


def jax_grad(f):
    check_gradient(f, *jax.jit(jax.grad(energy(f), (0, 1)))(X, H))


def jax_shard_map(f):
    each = jax.shard_map(
        lambda x, h: [jax.numpy.asarray(y)[None] for y in f(x[0], h)],
        mesh=jax.sharding.Mesh(jax.devices("cpu")[:4], "devices"),
        in_specs=(jax.P("devices"), jax.P()),
        out_specs=jax.P("devices"),
    )
    results, gradients = jax.jit(lambda x, h: (each(x, h), jax.grad(energy(each), (0, 1))(x, h)))(X, H)
    check(results, for_each_item(f))
    check_gradient(lambda x, h: [y for item in x for y in f(item, h)], *gradients)


def jax_explicit_mesh(f):
    mesh = jax.make_mesh((4,), ("devices",), (jax.sharding.AxisType.Explicit,), devices=jax.devices("cpu")[:4])
    with jax.set_mesh(mesh):
        results = jax.jit(f)(jax.device_put(X, jax.P("devices")), H)
    check(results, f(X, H))


def jax_export(f):
    batch = jax.ShapeDtypeStruct(jax.export.symbolic_shape("batch, 8, 12"), X.dtype)
    check(jax.export.export(jax.jit(f))(batch, H).call(X, H), f(X, H))


def tensors(*arrays, **options):
    return [torch.tensor(x, **options) for x in arrays]


def torch_autograd(f):
    x, h = tensors(X, H, requires_grad=True)
    loss = energy(f)(x, h) + 0 * h.sum()
    check_gradient(f, *(g.detach() for g in torch.autograd.grad(loss, (x, h), materialize_grads=True)))


def torch_vmap(f):
    check(torch.vmap(f)(*tensors(X, np.stack([H] * len(X)))), for_each_item(f))


def torch_functionalize(f):
    check(torch.func.functionalize(f)(*tensors(X, H)), f(X, H))


def torch_compile(f):
    torch.compiler.reset()
    x, h = tensors(X, H)
    torch._dynamo.maybe_mark_dynamic(x, 0)
    check(torch.compile(f, fullgraph=f.whole, backend="aot_eager")(x, h), f(X, H))


def torch_export(f):
    model = type("Model", (torch.nn.Module,), {"forward": lambda _, x, h: f(x, h)})()
    shapes = {0: torch.export.Dim("batch", max=2**20)}, None
    program = torch.export.export(model, tuple(tensors(DX[:3], DH)), dynamic_shapes=shapes)
    check(program.module()(*tensors(X, H)), f(X, H))


JAX = [jax_jit, jax_vmap, jax_grad, jax_shard_map, jax_explicit_mesh, jax_export]
TORCH = [torch_autograd, torch_vmap, torch_functionalize, torch_compile, torch_export]
_HIDDEN = [torch_vmap, torch_functionalize, torch_compile, torch_export]
REFUSED = {
    "design.spectral_factor": _HIDDEN,
    "design.split": JAX + TORCH,
    "design.dual": JAX + TORCH,
    "design.lattice_angles": JAX + TORCH,
    "design.solve_qp design.QPResult": JAX + TORCH,
    "properties.rate_distortion": JAX + TORCH,
    "properties.sobolev": [jax_grad, jax_shard_map, jax_export, *_HIDDEN],
    "properties.vanishing_moments": [jax_grad, jax_shard_map, jax_export, *_HIDDEN],
    "properties.report": JAX + _HIDDEN,
    "Wavelet DiscreteContinuousWavelet": JAX + _HIDDEN,
    "central_frequency integrate_wavelet": JAX + _HIDDEN,
}


@pytest.mark.parametrize("transformation", JAX + TORCH)
@pytest.mark.parametrize("name", ROWS)
@pytest.mark.sweep
def test_pair(name, transformation, x64):
    row, numbers = ROWS[name], name in calls.NUMBERS

    def f(x, h):
        results = leaves(row(x, h))
        return [x * y for y in results] if numbers else results

    f.numbers, f.whole = numbers, READS_OBJECTS or not calls.has_objects(name) or name in REFUSED
    if transformation not in REFUSED.get(name, ()):
        return transformation(f)
    with pytest.raises(
        Exception, match=r"cannot be traced|cannot hold traced|has no gradient|host_callbacks|before PyTorch"
    ):
        transformation(f)
