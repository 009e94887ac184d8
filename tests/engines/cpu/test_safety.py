"""The fast path is safe to live with: imports, caches, threads, forks and compiled programs."""

import os
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import pywt

import xwave
from xwave._engines.workers import worker_count

from ...backends import assert_same, leaves

pytest.importorskip("numba")


def script(code, **environment):
    command = [sys.executable, "-c", "import sys, numpy as np, xwave\n" + textwrap.dedent(code)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_small_scripts_load_nothing_heavy():
    code = """
        xwave.waverec(xwave.wavedec(np.ones(1024), "db4"), "db4"), xwave.wavedec2(np.ones((256, 256)), "db4")
        print(*{"scipy", "jax", "cupy", "torch", "numba", "dask", "matplotlib", "mpmath"} & set(sys.modules))
    """
    assert script(code) == []


def test_large_or_repeated_calls_choose_numba():
    assert script('xwave.dwt(np.ones(2**20), "db4"); print("numba" in sys.modules)') == ["True"]
    assert script('[xwave.dwt(np.ones(64), "db4") for _ in range(3000)]; print("numba" in sys.modules)') == ["True"]


def test_everything_works_without_numba():
    code = """
        sys.modules["numba"] = None
        x = np.random.default_rng(0).random((1024, 1024))
        print(abs(xwave.waverec2(xwave.wavedec2(x, "db4"), "db4") - x).max() < 1e-13)
    """
    assert script(code) == ["True"]


_COUNT_CACHE_HITS = """
    from xwave._engines.cpu.compiled import kernel
    with xwave.engine("cpu"):
        print(round(xwave.dwt(np.ones((4096, 64)), "haar", axis=0)[0].max() ** 2))
    print(sum(kernel("columns", False, np.dtype(float)).stats.cache_hits.values()))
"""


def test_kernels_are_cached_on_disk(tmp_path):
    assert [script(_COUNT_CACHE_HITS, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)] == [["2", "0"], ["2", "1"]]


def test_nowhere_to_write_a_cache():
    read_only = """
    from numba.core import caching
    def refuse(self):
        raise PermissionError
    caching._CacheLocator.ensure_cache_path = refuse
    """
    assert script(read_only + _COUNT_CACHE_HITS) == ["2", "0"]


def test_kernels_stay_in_bounds(tmp_path):
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        str(Path(__file__).parents[1] / "test_against_portable.py"),
        "-k",
        "numba",
    ]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_bounds_checks_cover_vector_loads():
    import numba

    from xwave._engines.cpu import simd

    @numba.njit(boundscheck=True)
    def copy(x, at, count):
        simd.store_some(x, 0, simd.load_some(x, at, count), count)

    copy(x := np.arange(5.0), 3, 2)
    assert x.tolist() == [3, 4, 2, 3, 4]
    with pytest.raises(IndexError):
        copy(x, 3, 3)


@pytest.mark.parametrize("shape", [(1_200_001,), (1100, 1101), (111, 112, 113)])
def test_results_do_not_depend_on_the_thread_count(shape, rng):
    x, results = rng.standard_normal(shape), []
    for workers in (1, 2, 7):
        with xwave.engine("cpu"), xwave.set_workers(workers):
            coeffs = xwave.wavedecn(x, "db3", level=2)
            results.append([*leaves(coeffs), xwave.waverecn(coeffs, "db3")])
    assert all(np.array_equal(a, b) for other in results[1:] for a, b in zip(results[0], other, strict=True))


def test_many_callers_at_once(rng):
    arrays = list(rng.standard_normal((16, 128, 2048)))

    def transform(x):
        with xwave.engine("cpu"), xwave.set_workers(3):
            return xwave.wavedec(x, "db4", level=3)

    with ThreadPoolExecutor(8) as pool:
        assert_same(list(pool.map(transform, arrays)), [pywt.wavedec(x, "db4", level=3) for x in arrays])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_forked_workers_and_calls_at_exit():
    code = """
        import atexit, multiprocessing, threading
        x = np.random.default_rng(0).random((512, 4096))
        def work(_=None):
            with xwave.set_workers(2):
                return xwave.wavedec(x, "db4")[0].sum(), threading.active_count()
        expected = work()
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(all(total == expected[0] and threads > 1 for total, threads in pool.map(work, range(4))))
        atexit.register(lambda: print(work()[0] == expected[0]))
    """
    assert script(code) == ["True", "True"]


def test_default_thread_count(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 2, 5}, raising=False)
    for setting, expected in (("", 3), ("2,1", 2), ("64", 3), ("0", 3), ("many", 3)):
        monkeypatch.setenv("OMP_NUM_THREADS", setting)
        assert worker_count() == expected


@pytest.mark.parametrize("engine", ["cpu", "numpy"])
@pytest.mark.parametrize("shape", [(2**22,), (2048, 2048), (160, 160, 160)])
def test_peak_memory(engine, shape):
    from benchmarks.measure import peak_memory

    x = np.ones(shape)
    with xwave.engine(engine), xwave.set_workers(2):
        coeffs = xwave.wavedecn(x, "db2", level=3)
        xwave.waverecn(coeffs, "db2")
        assert peak_memory(lambda: xwave.wavedecn(x, "db2", level=3)) < 1.5
        assert peak_memory(lambda: xwave.waverecn(coeffs, "db2")) < 1.5
