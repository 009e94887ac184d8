import os
import signal
import time

import dask
import dask.array as da
import numpy as np
import pytest
import pywt
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st

import xwave
from xwave._backends import workers
from xwave._engines import dispatch

from ...backends import assert_same, leaves, tree_map
from ...processes import script
from ..test_against_portable import problems


@pytest.fixture(autouse=True)
def _one_task_at_a_time():
    with dask.config.set(scheduler="synchronous"):
        yield


def computed(tree):
    """Compute lazy results, checking that each chunk has the shape and dtype that was declared."""
    arrays = leaves(tree)
    blocks = dask.compute(*[x.to_delayed(optimize_graph=False).tolist() for x in arrays])
    results = iter(map(np.block, blocks))
    for x, nested in zip(arrays, blocks, strict=True):
        declared = [(tuple(c[i] for c, i in zip(x.chunks, at, strict=True)), x.dtype) for at in np.ndindex(x.numblocks)]
        assert [(block.shape, block.dtype) for block in leaves(nested)] == declared
    return tree_map(lambda _: next(results), tree)


def scattered(x, rng, most=4):
    cuts = [np.sort(rng.integers(0, n + 1, rng.integers(0, most))) for n in x.shape]
    return da.from_array(x, [tuple(np.diff([0, *c, n]).tolist()) for c, n in zip(cuts, x.shape, strict=True)])


@settings(max_examples=50)
@given(problems(30).filter(lambda problem: problem[0].ndim < 4), st.integers(0, 99))
def test_any_chunking(problem, seed):
    (x, wavelets, modes, level, axes), rng = problem, np.random.default_rng(seed)
    expected = pywt.wavedecn(x, wavelets, modes, level, axes)
    assert_same(computed(xwave.wavedecn(scattered(x, rng, 3), wavelets, modes, level, axes)), expected)
    bands = tree_map(np.tanh, expected)
    lazy = xwave.waverecn(tree_map(lambda c: scattered(c, rng, 3), bands), wavelets, modes, axes)
    assert_same(computed(lazy), pywt.waverecn(bands, wavelets, modes, axes))


@pytest.mark.parametrize("mode", pywt.Modes.modes)
@pytest.mark.parametrize("chunk", [1, 7])
def test_tiny_chunks(mode, chunk, rng):
    x = rng.standard_normal(23)
    coeffs = xwave.wavedec(da.from_array(x, chunk), "db4", mode, 2)
    assert_same(computed(coeffs), pywt.wavedec(x, "db4", mode, 2))
    assert_same(computed(xwave.waverec(coeffs, "db4", mode, shape=x.shape)), x)


def test_building_the_graph_computes_nothing_and_is_linear():
    def tasks(chunks):
        x = da.zeros((chunks * 64, 128), chunks=64, dtype=np.int16).map_blocks(lambda _: 1 / 0, dtype=np.int16)
        approx, *levels = xwave.wavedec2(x, "db2", "periodic", 2)
        y = xwave.waverec2([approx, *(tuple(xwave.threshold(c, 1) for c in v) for v in levels)], "db2", "periodic")
        return len(y.dask)

    assert tasks(40) - tasks(20) == 2 * (tasks(20) - tasks(10))


def test_only_halos_are_fetched_from_neighbours():
    approx, _ = xwave.dwt(da.ones(8000, chunks=1000), "db4")
    halos = [key for key in approx.dask if key[0].startswith("halo")]
    assert len(halos) <= 8
    assert max(sum(part.size for part in dask.get(dict(approx.dask), key).values()) for key in halos) < 16


def test_a_chunk_takes_several_levels_in_one_task_and_chunks_merge_and_stay_regular():
    x = da.ones((8192, 8192), chunks=2048)
    coeffs = xwave.wavedec2(x, "db4", level=6)
    assert sum(key[0].startswith("analysis") and key[0].count("-") == 1 for key in coeffs[0].dask) == 16 + 1
    assert [c.numblocks for c in (coeffs[0], coeffs[-1][0])] == [(1, 1), (4, 4)]
    assert all(len(set(chunks[:-1])) < 2 and chunks[-1] <= chunks[0] for c in leaves(coeffs) for chunks in c.chunks)
    assert xwave.waverec2(coeffs, "db4").chunks == x.chunks


@pytest.mark.parametrize("mode", pywt.Modes.modes)
@pytest.mark.parametrize(("n", "chunk"), [(4096, 1024), (3001, 777), (4096, 256), (600_000, 200_000)])
def test_several_levels_in_a_task(mode, n, chunk, rng):
    x = rng.standard_normal(n)
    coeffs, expected = xwave.wavedec(da.from_array(x, chunk), "db3", mode, 6), pywt.wavedec(x, "db3", mode, 6)
    assert_same(computed(coeffs), expected)
    assert all(len(set(c.chunks[0][:-1])) < 2 and c.chunks[0][-1] <= c.chunks[0][0] for c in coeffs)
    bands = [da.tanh(c) for c in coeffs]
    assert_same(computed(xwave.waverec(bands, "db3", mode)), pywt.waverec(list(map(np.tanh, expected)), "db3", mode))


@pytest.mark.parametrize("mode", pywt.Modes.modes)
def test_several_levels_of_an_image_in_a_task(mode, rng):
    x = rng.standard_normal((2304, 1536), np.float32)
    coeffs = xwave.wavedec2(da.from_array(x, (1536, 1024)).map_blocks(np.copy), "db3", mode, 3)
    assert coeffs[2][0].numblocks == (2, 2)  # the second level came before any merging
    assert_same(computed(coeffs), xwave.wavedec2(x, "db3", mode, 3))
    assert_same(computed(xwave.waverec2(coeffs, "db3", mode)), x)


@pytest.mark.parametrize("seed", range(4))
def test_the_other_transforms_along_chunked_axes(seed):
    def script(x, whole):
        lifted, exact = xwave.lwt(x[:, 1:], "cdf9/7", 2), xwave.lwt(whole[1:], "haar", 3, integer=True)
        operator = xwave.Transform(x.shape, "db2", "periodization" if seed % 2 else "smooth", 2)
        return [
            stationary := xwave.swt2(x, "db2", 2), xwave.iswt2(stationary, "haar"), xwave.modwt(x[:, 3:], "db3", 6),
            xwave.mra(x, "db2", 3), xwave.mra2(x, "haar", 1, transform="dwt2"), lifted, xwave.ilwt(lifted, "cdf9/7"),
            exact, xwave.ilwt(exact, "haar", integer=True), operator.adjoint(operator.inverse_adjoint(x)),
            tree := xwave.dualtree(x, 2, -1), xwave.idualtree(tree, -1),
        ]  # fmt: skip

    rng = np.random.default_rng(seed)
    x, whole = rng.standard_normal((12, 200)), rng.integers(0, 255, (12, 20), np.uint8)
    assert_same(computed(script(scattered(x, rng), scattered(whole, rng))), script(x, whole))


def test_xarray_and_lists_stay_lazy(rng):
    import xarray

    x = rng.standard_normal((3, 40))
    lazy = da.from_array(x, (2, 15))
    for data in (
        xarray.DataArray(lazy),
        xarray.Variable(("a", "b"), lazy),
        list(lazy),
        [x[0], *xarray.DataArray(lazy)[1:]],
    ):
        coeffs = xwave.dwt(data, "db2")
        assert_same(computed(coeffs), pywt.dwt(x, "db2"))
        assert_same(computed(xwave.idwt(*map(xarray.DataArray, coeffs), "db2")), x)


def test_chunks_run_on_the_chosen_engine_with_one_thread(monkeypatch):
    seen, choose = set(), dispatch.choose
    with xwave.engine("portable"):
        lazy = xwave.dwt(da.ones(40, chunks=10), "db2")[0]
    monkeypatch.setattr(
        dispatch, "choose", lambda *a: seen.add(((found := choose(*a))[0], workers.worker_count())) or found
    )
    lazy.compute()
    assert seen == {("portable", 1)}


def test_other_functions_stay_lazy_along_whole_axes(rng):
    operator = xwave.Transform((32,), "db2", level=2)

    def script(x):
        return [
            xwave.iswt(xwave.swt(x, "db2", 2), "db2"), xwave.modwt(x, "db2", 2), xwave.mra(x, "haar", 1),
            xwave.wprec(xwave.wpdec(x, "haar", level=2, order="freq"), "haar"), xwave.cwt(x, [1, 2], "cgau1")[0],
            xwave.denoise(x, "db2", axes=1), xwave.denoise(x, "db2", axes=1, sigma=np.arange(6) / 9),
            xwave.threshold(x, np.ones((6, 1))), xwave.threshold_firm(x, 0.5, 1), xwave.pad(x, 3, "smooth"),
            operator.adjoint(operator.forward(x)), xwave.coeffs_to_array(xwave.wavedec2(x, "haar"))[0],
            xwave.fswavedecn(x, "haar").coeffs, xwave.multirate.upfirdn([1, 2], x, 2, 3), xwave.idwt(None, x, "db2"),
        ]  # fmt: skip

    x = rng.standard_normal((6, 32))
    assert_same(computed(script(da.from_array(x, (4, 32)))), script(x))


def test_cwt_says_what_to_rechunk():
    with pytest.raises(ValueError, match=r"rechunk\(\{0: -1\}\)"):
        xwave.cwt(da.ones(64, chunks=16), [1], "morl")


def test_unknown_chunk_sizes():
    x = da.arange(20.0, chunks=5)
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        xwave.dwt(x[x > 3], "db2")


def _slowly(block):
    time.sleep(0.15)
    return block


def test_a_cluster_that_loses_a_worker(rng):
    import distributed

    x = rng.standard_normal((200, 150))
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        source = da.from_array(x, (67, 53)).map_blocks(_slowly, dtype=float)
        coeffs = xwave.wavedec2(source, "db3", level=2)
        victim, pid = next(iter(client.run(os.getpid).items()))
        futures = client.compute([coeffs[0], xwave.waverec2(coeffs, "db3"), xwave.denoise(source, "db2")])
        deadline = time.monotonic() + 60
        while not client.run(lambda dask_worker: len(dask_worker.data), workers=[victim])[victim]:
            assert time.monotonic() < deadline
        assert not futures[1].done()
        os.kill(pid, signal.SIGKILL)  # it dies holding chunks that the others need
        expected = [pywt.wavedec2(x, "db3", level=2)[0], x, xwave.denoise(x, "db2")]
        assert_same([f.result(timeout=120) for f in futures], expected)
        assert victim not in client.scheduler_info()["workers"]


def test_masked_chunks_count_as_nan():
    masked = da.from_array(np.ma.masked_equal([1, 2, 3, -9999, 5, 6], -9999), 2)
    assert_same(computed(xwave.dwt(masked, "haar")), pywt.dwt([1, 2, 3, np.nan, 5, 6], "haar"))


@pytest.mark.parametrize("chunks", [((1, 0), (4,)), ((0, 1), (0, 4)), ((2, 0, 0), (20,), (5, 2))])
def test_empty_chunks_beside_one_sample(chunks, rng):
    def script(x):
        return [
            xwave.threshold(x, 1),
            xwave.threshold_firm(x, 1, 2),
            lifted := xwave.lwt(x, level=2),
            xwave.ilwt(lifted),
        ]

    x = rng.standard_normal(tuple(map(sum, chunks)))
    assert_same(computed(script(da.from_array(x, chunks))), script(x))


@pytest.mark.parametrize("wavelet", ["haar", "cdf9/7"])
def test_results_keep_the_chunks_that_a_store_wants(wavelet):
    x = da.zeros((400, 304), chunks=100)
    lifted = xwave.lwt(x, wavelet, 3)
    assert all(len(set(chunks[:-1])) < 2 and chunks[-1] <= chunks[0] for c in leaves(lifted) for chunks in c.chunks)
    results = [
        xwave.ilwt(lifted, wavelet), xwave.denoise(x, "db4", level=2, shift_invariant=True), xwave.mra(x, "db4", 2),
        xwave.mra2(x, "db2", 2, transform="dwt2"), xwave.iswt([(None, x)], "db2"),
    ]  # fmt: skip
    assert {y.chunks for y in leaves(results)} == {x.chunks}


@pytest.mark.parametrize(("chunk", "joined"), [(64, 256), (128, 512), (256, 256)])
def test_small_chunks_of_a_volume_are_joined_along_its_last_axis(chunk, joined):
    bands = xwave.dwtn(da.zeros((512, 512, 2048), chunks=chunk), "db2", "periodization")
    assert xwave.idwtn(bands, "db2", "periodization").chunksize == (chunk, chunk, joined)


def test_a_missing_band_that_is_empty():
    coeffs = xwave.lwt(da.ones((1, 5), chunks=3), "cdf5/3", 2)
    coeffs[1]["ad"] = coeffs[1]["da"] = None
    assert_same(xwave.ilwt(coeffs, shape=(1, 5)).compute(), np.ones((1, 5)))


@pytest.mark.parametrize("chunks", [(1, 64), (2, 16)])
@pytest.mark.parametrize(
    "call",
    [
        lambda x: xwave.wavedec(x, "db2", level=2),
        lambda x: xwave.swt(x, "db2", 1),
        lambda x: xwave.lwt(x, level=1, axes=1),
        lambda x: xwave.wpdec(x, "haar", level=2),
        lambda x: xwave.denoise(x, "haar", axes=1),
        lambda x: xwave.multirate.upfirdn([1, 2], x, 2),
    ],
)
def test_masks_that_the_meta_does_not_show(rng, call, chunks):
    x = rng.standard_normal((2, 64))
    x[0, 31] = -9999
    lazy = da.from_array(x, chunks).map_blocks(np.ma.masked_equal, -9999, meta=np.empty((0, 0)))
    assert_same(computed(call(lazy)), computed(call(da.from_array(np.where(x == -9999, np.nan, x), chunks))))


@pytest.mark.skipif(dask.__version__.startswith("2025.1."), reason="that Dask cannot itself import with it")
def test_query_planning_is_refused_by_name():
    code = """
        import dask.array as da
        try:
            print(xwave.dwt(da.ones(8, chunks=4), "haar")[0].compute().size)
        except TypeError as error:
            print(error)
    """
    assert "array.query-planning;" in script(code, DASK_ARRAY__QUERY_PLANNING="True")


@pytest.mark.parametrize("mode", ["constant", "wrap", "smooth"])
def test_resampling_takes_a_task_for_each_chunk(mode, rng):
    for _ in range(40):
        (up, down), h = rng.integers(1, 12, 2), rng.standard_normal(rng.integers(1, 30))
        x = rng.standard_normal((rng.integers(30, 90), 3))
        y = xwave.multirate.upfirdn(h, da.from_array(x, (rng.integers(1, 20), 2)), up, down, 0, mode)
        assert_same(y.compute(), scipy.signal.upfirdn(h, x, up, down, 0, mode), 1e-11)
    y = xwave.multirate.upfirdn(np.hanning(48), da.zeros(10_000, chunks=1000), 3, 2, mode=mode)
    assert y.numblocks == (10,)
    assert len(y.dask) < 80
