"""Sharded JAX arrays, on four CPU devices."""

import re

import jax
import numpy as np
import pytest
import pywt

import xwave

from ... import calls
from ...backends import assert_same, leaves, tree_map

COLLECTIVES = "all-gather|all-reduce|all-to-all|collective-permute|reduce-scatter"


@pytest.fixture(params=["Auto", "Explicit"])
def shard(request):
    kind = getattr(jax.sharding.AxisType, request.param)
    mesh = jax.make_mesh((4,), ("devices",), (kind,), devices=jax.devices("cpu")[:4])
    with jax.set_mesh(mesh):
        yield lambda x, *spec: jax.device_put(x, jax.NamedSharding(mesh, jax.P(*spec)))


@pytest.mark.parametrize("spec", [("devices",), (None, "devices"), ()])
def test_a_large_eager_threshold_keeps_its_sharding(shard, rng, spec):
    data = rng.standard_normal((4, 2**21), np.float32)
    y = xwave.threshold(x := shard(data, *spec), 0.5, "hard")
    assert y.sharding.is_equivalent_to(x.sharding, 2)
    assert np.array_equal(y, np.where(abs(data) < 0.5, 0, data))


@pytest.mark.parametrize(
    ("mode", "shape"), [("smooth", (8, 21, 30)), ("periodization", (8, 21, 30)), ("symmetric", (4, 512, 520))]
)
def test_a_sharded_batch_needs_no_communication(shard, rng, mode, shape):
    def work(x):
        coeffs = xwave.wavedec2(x, "db2", mode, 1)
        gradient = jax.vjp(lambda x: xwave.wavedec2(x, "db2", mode, 1), x)[1](coeffs)
        return coeffs, xwave.waverec2(coeffs, "db2", mode, shape=shape), gradient

    data = rng.standard_normal(shape, np.float32)
    x = shard(data, "devices")
    compiled = jax.jit(work).lower(x).compile()
    assert not re.search(COLLECTIVES, compiled.as_text())
    results = compiled(x)
    assert all(y.sharding.is_equivalent_to(x.sharding, 3) for y in leaves([results, xwave.dwt(x, "haar")]))
    assert_same(tree_map(np.asarray, results[:2]), (pywt.wavedec2(data, "db2", mode, 1), data))


def test_a_sharded_transformed_axis_gives_the_right_values(shard, rng):
    data = rng.standard_normal((3, 400), np.float32)
    coeffs = xwave.wavedec(shard(data, None, "devices"), "db3", level=2)
    assert_same(tree_map(np.asarray, coeffs), pywt.wavedec(data, "db3", level=2))
    assert_same(np.asarray(xwave.waverec(coeffs, "db3")), data)


def test_learning_taps_on_a_sharded_batch(shard, rng):
    gradient = jax.jit(jax.grad(lambda h, x: (xwave.dwt(x, xwave.FilterBank.orthogonal(h))[1] ** 2).sum()))
    h, data = np.float32(pywt.Wavelet("db2").rec_lo), rng.standard_normal((8, 20), np.float32)
    assert_same(np.asarray(gradient(h, shard(data, "devices"))), np.asarray(gradient(h, data)))


def test_gradients_under_shard_map_with_a_bank_for_each_device(rng):
    def energy(h, x):
        return sum((band**2).sum() for band in xwave.dwt(x, xwave.FilterBank.orthogonal(h), "periodization"))

    mesh = jax.sharding.Mesh(jax.devices("cpu")[:4], "devices")
    each = jax.shard_map(
        lambda h, x: energy(h[0], x)[None], mesh=mesh, in_specs=(jax.P("devices"), jax.P()), out_specs=jax.P("devices")
    )
    banks, x = np.float32(np.outer([1, 2, 3, 4], pywt.Wavelet("db2").rec_lo)), rng.standard_normal(16, np.float32)
    of_banks, of_x = jax.jit(jax.grad(lambda h, x: each(h, x).sum(), (0, 1)))(banks, x)
    np.testing.assert_allclose(of_x, (1 + 4 + 9 + 16) * 2 * x, atol=1e-4)  # k times an orthonormal bank has gain k²
    np.testing.assert_allclose(of_banks, [jax.grad(energy)(h, jax.numpy.asarray(x)) for h in banks], atol=1e-3)


def test_the_gradient_of_a_missing_band_under_shard_map(rng):
    mesh = jax.sharding.Mesh(jax.devices("cpu")[:4], "devices")
    specs = {"mesh": mesh, "in_specs": jax.P("devices"), "out_specs": jax.P("devices")}
    signals = jax.shard_map(lambda x: xwave.idwt(None, x, "db2", "periodization"), **specs)
    x = rng.standard_normal((4, 8), np.float32)
    np.testing.assert_allclose(jax.jit(jax.grad(lambda x: (signals(x) ** 2).sum()))(x), 2 * x, atol=1e-5)


@pytest.mark.parametrize(
    "name", ["pad", "cwt", "multirate.upfirdn", "timefreq.ContinuousTransform", "denoise", "Transform"]
)
@pytest.mark.sweep
def test_other_functions_along_a_sharded_axis(name, shard, rng):
    data, h = rng.standard_normal((8, 12), np.float32), np.float32([1, 2])
    results = jax.jit(calls.TRANSFORMS[name])(shard(data, None, "devices"), h)
    for actual, expected in zip(leaves(results), leaves(calls.TRANSFORMS[name](data, h)), strict=True):
        np.testing.assert_allclose(actual, expected, atol=1e-4)


@pytest.mark.parametrize("kinds", ["Explicit Explicit", "Explicit Auto", "Auto Explicit"])
@pytest.mark.parametrize("mapped", [False, True])
@pytest.mark.parametrize(
    "name",
    ["dwt", "waverec2", "swt iswt", "lwt ilwt", "wpdec wprec", "dualtree idualtree", "threshold", "multirate.upfirdn"],
)
@pytest.mark.sweep
def test_a_batch_on_two_axes_of_a_mesh(name, mapped, kinds, rng):
    types = tuple(getattr(jax.sharding.AxisType, kind) for kind in kinds.split())
    mesh = jax.make_mesh((2, 2), ("a", "b"), types, devices=jax.devices("cpu")[:4])
    data, h = rng.standard_normal((4, 2, 8, 12), np.float32), np.float32([1, 2, 3, 1])

    def work(x):
        return leaves(calls.TRANSFORMS[name](x, h))

    with jax.set_mesh(mesh):
        x = jax.device_put(data, jax.NamedSharding(mesh, jax.P("a", "b")))
        compiled = jax.jit(jax.vmap(work) if mapped else work).lower(x).compile()
        results = compiled(x)
    assert not re.search(COLLECTIVES, compiled.as_text())
    assert_same(tree_map(np.asarray, results), work(data))


@pytest.mark.parametrize("method", ["bayes", "sure"])
@pytest.mark.sweep
def test_gradients_of_denoise_for_each_item(shard, method, rng):
    each = jax.jit(jax.vmap(jax.grad(lambda x: (xwave.denoise(x, "db2", method=method, level=1) ** 2).sum())))
    data = rng.standard_normal((4, 16, 16), np.float32) ** 3
    assert_same(np.asarray(each(shard(data, "devices"))), np.asarray(each(data)), 1e-4)


@pytest.mark.parametrize("kinds", [("Explicit", "Auto"), ("Auto", "Auto")], ids=" and ".join)
@pytest.mark.parametrize("method", ["bayes", "sure"])
@pytest.mark.sweep
def test_denoising_two_sharded_axes_of_a_batch(kinds, method, rng):
    types = tuple(getattr(jax.sharding.AxisType, kind) for kind in kinds)
    mesh = jax.make_mesh((2, 2), ("a", "b"), types, devices=jax.devices("cpu")[:4])
    x = jax.device_put(data := rng.standard_normal((4, 4, 64), "f"), jax.NamedSharding(mesh, jax.P("a", "b")))

    def work(x):
        return xwave.denoise(x, "db2", method=method, axes=-1, level=1)

    compiled = jax.jit(work).lower(x).compile()
    assert not re.search(COLLECTIVES, compiled.as_text())
    assert_same(np.asarray(compiled(x)), work(data), 1e-4)
