"""Every public function under the real CuPy: on a device that is not current, in a captured graph, and in Dask."""

import gc
from types import SimpleNamespace

import cupy
import numpy as np
import pytest

import xwave
from xwave import design

from ... import calls
from ...backends import assert_same, leaves, tree_map
from .mock import gpu

X, H = np.cos(np.arange(96.0) ** 2).reshape(8, 12), design.daubechies(2).rec_lo
ARRAYS = calls.TRANSFORMS | calls.FORMULAS | calls.SEARCHES


def on_device(number, *arrays):
    with cupy.cuda.Device(number):
        return list(map(cupy.asarray, arrays))


def fetched(result, device):
    assert {(type(y), y.device.id) for y in leaves(result)} == {(cupy.ndarray, device)}
    return tree_map(cupy.ndarray.get, result)


@pytest.mark.filterwarnings("error")  # CuPy warns when it reaches across devices
@pytest.mark.parametrize("peer_access", [False, True])
@pytest.mark.parametrize("name", ARRAYS)
def test_on_another_device(name, peer_access, monkeypatch):
    monkeypatch.setattr(gpu, "peer_access", peer_access)
    assert_same(fetched(ARRAYS[name](*on_device(1, X, H)), 1), tree_map(np.asarray, ARRAYS[name](X, H)))
    assert gpu.device == 0


@pytest.mark.parametrize("name", calls.NUMBERS)
def test_figures_of_taps_on_another_device(name):
    assert calls.NUMBERS[name](*on_device(1, X, H)) == pytest.approx(calls.NUMBERS[name](X, H))


@pytest.mark.parametrize("name", calls.DESIGNS)
def test_designs_land_on_the_current_device(name):
    with cupy.cuda.Device(1):
        ours, theirs = (getattr(design, name)(*calls.DESIGNS[name], xp=xp) for xp in (cupy, np))
    assert_same(fetched(getattr(ours, "coefficients", ours), 1), getattr(theirs, "coefficients", theirs))


def test_integers_out_and_a_scalar_period_on_another_device():
    whole, x, period, out = on_device(1, np.arange(12), X, np.array(0.25), np.zeros(calls.W.size))
    assert_same(fetched(xwave.dwt(whole, "db2"), 1), xwave.dwt(np.arange(12), "db2"))
    assert_same(fetched(xwave.cwt(x, [1], "mexh", period), 1), xwave.cwt(X, [1], "mexh", 0.25))
    assert calls.W.forward(x, out=out) is out
    assert_same(fetched(out, 1), calls.W.forward(X))
    with pytest.raises(ValueError, match="different GPUs"):
        xwave.idwt(x, cupy.asarray(X), "db2")


@pytest.mark.parametrize("name", calls.TRANSFORMS | calls.FORMULAS)
def test_a_warm_call_can_be_captured(name, monkeypatch):
    arrays = on_device(0, X, H)
    expected = fetched(ARRAYS[name](*arrays), 0)
    monkeypatch.setattr(gpu, "events", [])
    monkeypatch.setattr(gpu, "capturing", True)
    result = ARRAYS[name](*arrays)
    gpu.capturing = False
    assert not {"upload", "download", "wait", "free"} & set(gpu.events)
    assert_same(fetched(result, 0), expected)


def test_a_table_outlives_the_graph_that_points_into_it(monkeypatch):
    from xwave._backends import tables

    monkeypatch.setattr(tables, "_MOST_TABLES", 2)
    (x,) = on_device(0, X)
    for gpu.capturing in (False, True, False):
        xwave.threshold(x, [0.123])
    for value in range(9):
        xwave.threshold(x, [value + 0.5])
    monkeypatch.setattr(gpu, "events", [])
    xwave.threshold(x, [0.123])
    assert "upload" not in gpu.events
    assert len(tables._recent) == 2


def test_so_does_that_of_a_bank(monkeypatch):
    (x,), bank = on_device(0, X), xwave.timefreq.ContinuousTransform(12, frequencies=[0.31])
    for gpu.capturing in (False, True):
        result = bank.forward(x)
    gpu.capturing = False
    monkeypatch.setattr(gpu, "events", [])
    del bank
    gc.collect()
    assert "free" not in gpu.events
    assert result.shape == (8, 1, 12)


def test_rocm_is_not_asked_whether_it_captures(monkeypatch):
    (x,) = on_device(0, X)
    monkeypatch.setattr(cupy.cuda.runtime, "is_hip", True)
    monkeypatch.setattr(cupy.cuda, "get_current_stream", lambda: SimpleNamespace(is_capturing=lambda: 1 / 0))
    with xwave.engine("portable"):
        assert_same(fetched(xwave.threshold(x, [0.77]), 0), xwave.threshold(X, 0.77))


@pytest.mark.parametrize("name", calls.TRANSFORMS)
def test_dask_with_cupy_chunks(name):
    import dask
    import dask.array as da

    (x,) = on_device(0, X)
    chunks = (4, 6) if not any(word in name for word in ("swt", "mra", "modwt", "cwt", "denoise")) else -1
    lazy = calls.TRANSFORMS[name](da.from_array(x, chunks, asarray=False), H)
    (result,) = dask.compute(lazy, scheduler="synchronous")
    assert_same(fetched(result, 0), calls.TRANSFORMS[name](X, H))


def test_our_dask_tasks_run_on_the_device_of_their_chunks():
    import dask.array as da

    (x,) = on_device(1, X)
    with cupy.cuda.Device(1):
        chunked = da.from_array(x, (8, 6), asarray=False).persist(scheduler="synchronous")
    first = xwave.dwt(chunked, "db2")[1].to_delayed()[0, 0].compute(scheduler="synchronous")
    assert_same(fetched(first, 1), xwave.dwt(X, "db2")[1][:, : first.shape[1]])


def test_new_numbers_can_be_captured(monkeypatch):
    (x,) = on_device(0, X)
    xwave.denoise(x, "haar", sigma=0.1), xwave.threshold(x, 0.1)
    with monkeypatch.context() as patch:
        patch.setattr(gpu, "capturing", True)
        results = xwave.denoise(x, "haar", sigma=0.234), xwave.threshold(x, 0.234)
    assert_same(fetched(results, 0), (xwave.denoise(X, "haar", sigma=0.234), xwave.threshold(X, 0.234)))
