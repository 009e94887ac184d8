"""Denoising across chunks gives what it gives in memory, and holds few chunks."""

import dask
import dask.array as da
import numpy as np
import pytest
from dask.callbacks import Callback

import xwave
from xwave._engines.portable.irregular import plugged

from ...backends import assert_same
from .test_dask import _one_task_at_a_time, computed, scattered  # noqa: F401


def noisy(rng, shape):
    return np.sin(np.indices(shape).sum(axis=0) / 9).round() + 0.2 * rng.standard_normal(shape)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "sure"},
        {"method": "visu", "sigma": 0.2},
        {"per_level": True, "level": 2, "method": "sure"},
        {"shift_invariant": True, "level": 2},
        {"axes": (2, 0), "sigma": [0.1, 0.3, 0.2]},
        {"axes": -1},
    ],
    ids=str,
)
@pytest.mark.parametrize("unit", [1, 1e150 + 1e150j])
def test_small_arrays_are_exact(rng, options, unit):
    x = noisy(rng, (50, 3, 71)) * (1 if "sigma" in options else unit)
    lazy = xwave.denoise(scattered(x, rng), "db3", **options)
    assert_same(computed(lazy), xwave.denoise(x, "db3", **options))


@pytest.mark.parametrize(("method", "tolerance"), [("bayes", 1e-4), ("sure", 3e-3)])
@pytest.mark.parametrize(("shape", "chunks"), [((1000, 900), 200), ((400_001,), 30_000), ((90, 100, 80), 45)])
def test_large_arrays_are_close(rng, shape, chunks, method, tolerance):
    x = da.from_array(noisy(rng, shape).astype(np.float32), chunks)
    lazy = xwave.denoise(x, "sym4", method=method)
    assert lazy.chunks == x.chunks
    assert_same(lazy.compute(), xwave.denoise(x.compute(), "sym4", method=method), tolerance)


@pytest.mark.parametrize(("shape", "chunks"), [((22,), 7), ((22,), ((12, 4, 5, 1),)), ((10, 3, 7), 5), ((70, 22), 20)])
def test_halos_longer_than_the_axis(rng, shape, chunks):
    x, options = noisy(rng, shape), {"level": 3, "shift_invariant": True, "axes": range(len(shape))}
    lazy = xwave.denoise(da.from_array(x, chunks), "db2", **options)
    assert len(lazy.dask) < 200
    assert_same(computed(lazy), xwave.denoise(x, "db2", **options))


def test_a_lazy_sigma_is_checked_when_it_is_known():
    x = da.arange(256.0, chunks=64)
    with pytest.raises(ValueError, match="not negative"):
        xwave.denoise(x, sigma=-x.std()).compute()


def test_flat_regions_and_clean_edges(rng):
    x = np.zeros((200, 200))
    x[np.hypot(*(np.indices(x.shape) - 90.0)) < 60] = 1
    for _ in range(2):
        assert_same(xwave.denoise(da.from_array(x, 70), "db2").compute(), xwave.denoise(x, "db2"))
        x[100:] += 0.1 * rng.standard_normal((100, 200))


@pytest.mark.parametrize(("shape", "chunks"), [((200 * 2**14,), 2**14), ((100 * 256, 3 * 256), 256)])
@pytest.mark.parametrize("view", [lambda x: x, lambda x: x[5:], lambda x: 2 * da.concatenate([x[::-1], x[:9] + 1])])
@pytest.mark.sweep
def test_it_holds_few_chunks(shape, chunks, view):
    def nbytes(value):
        items = value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else None
        return sum(map(nbytes, items)) if items is not None else getattr(value, "nbytes", 0)

    x, held = da.random.default_rng(0).standard_normal(shape, chunks=chunks), []
    with Callback(posttask=lambda key, result, graph, state, worker: held.append(nbytes(state["cache"]))):
        dask.compute(xwave.denoise(view(x), "db2", sigma=1).sum())
    assert max(held) < x.nbytes / 8


@pytest.mark.parametrize(("wavelet", "options"), [("sym8", {"per_level": True}), ("db2", {"method": "visu"})])
@pytest.mark.parametrize("value", [np.inf, np.nan])
def test_a_sample_that_is_not_finite_stays_as_it_does_in_memory(rng, value, wavelet, options):
    x = rng.standard_normal((128, 128))
    x[30, 30] = value
    lazy, whole = (np.asarray(xwave.denoise(y, wavelet, **options)) for y in (da.from_array(x, 64), x))
    np.testing.assert_array_equal(lazy[~np.isfinite(lazy)], [value])
    # A chunk fills its gaps by itself, so the two agree only once the filled value is the same.
    x[:64, :64] = plugged(x[:64, :64], ~np.isfinite(x[:64, :64]), (-2, -1))
    assert_same(lazy[np.isfinite(whole)], xwave.denoise(x, wavelet, **options)[np.isfinite(whole)])


def test_a_slice_that_is_computed_again_keeps_its_values(rng):
    x = rng.standard_normal(20_000)
    lazy = da.from_array(x, 3000)
    for given in (lazy, lazy.persist(), lazy.map_blocks(np.copy)):
        assert_same(np.asarray(xwave.denoise((given - given.mean())[5:])), xwave.denoise((x - x.mean())[5:]))
