"""The core is safe to live with: imports, threads, forks, exit and memory."""

import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import pywt

import xwave
from xwave._backends.limits import cgroup_cpus
from xwave._backends.workers import threads_for, worker_count
from xwave._engines.cpu import _core
from xwave._operations.filtering import Filtering
from xwave._operations.plans import Pass

from ...backends import CORES, assert_same, leaves
from ...processes import script


def test_the_first_call_runs_on_the_core_and_loads_nothing_heavy():
    code = """
        xwave.waverec(xwave.wavedec(np.ones(8), "haar"), "haar")
        print(*(name for name in ("cpu", "numpy") if f"xwave._engines.{name}" in sys.modules))
        xwave.denoise(np.ones((1024, 1024)))
        print(*{"scipy", "jax", "cupy", "torch", "numba", "dask", "matplotlib", "mpmath"} & set(sys.modules))
    """
    assert script(code) == ["cpu"]


def test_everything_works_without_the_core():
    code = """
        import warnings
        sys.modules["xwave._engines.cpu._core"] = None
        x = np.random.default_rng(0).random((512, 512))
        with warnings.catch_warnings(record=True) as caught, xwave.engine("cpu"):
            print(abs(xwave.waverec2(xwave.wavedec2(x, "db4"), "db4") - x).max() < 1e-13)
            W = xwave.Transform(x.shape, "db2")
            print(np.isclose(np.vdot(W.adjoint(c := W.forward(x), out=x.copy()), x), c @ c))
            print(xwave.denoise(x).std() < 0.05)
        print([("was not built" in str(w.message), w.filename) for w in caught] == [(True, "<string>")])
    """
    assert script(code) == ["True"] * 4


def test_the_gil_is_released(rng):
    x, finished, ticks = rng.standard_normal((64, 2**16)), threading.Event(), []
    job = Filtering(((Pass(1, (1.0,) * 600, (1.0,) * 600, "zero", 1, 2**15),),), False).prepare(x)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)  # so that the other thread runs only if this one lets go
    try:
        other = threading.Thread(target=lambda: ticks.append(started.wait() and not finished.is_set()))
        started = threading.Event()
        other.start()
        with xwave.set_workers(1):
            started.set()
            job([x], None)
            finished.set()
    finally:
        sys.setswitchinterval(interval)
    other.join()
    assert ticks == [True]


@pytest.mark.parametrize("name", CORES)
@pytest.mark.parametrize(("shape", "axes"), [((70, 30), [1]), ((70, 9, 11), [1, 2]), ((9, 70_000), [1])])
def test_results_do_not_depend_on_the_batch(name, shape, axes, rng):
    def round_trip(x):
        coeffs = xwave.wavedecn(x, "db3", "smooth", 2, axes)
        return leaves([coeffs, xwave.waverecn(coeffs, "db3", "smooth", axes)])

    x = rng.standard_normal(shape)
    with CORES[name]():
        assert all(np.array_equal(a[5:6], b) for a, b in zip(round_trip(x), round_trip(x[5:6]), strict=True))


@pytest.mark.parametrize("shape", [(1_200_001,), (1100, 1101), (111, 112, 113)])
def test_results_do_not_depend_on_the_thread_count(shape, rng):
    x, results = rng.standard_normal(shape), []
    operator = xwave.Transform(shape, "db3", "antireflect", 1)
    for workers in (1, 2, 7):
        with xwave.engine("cpu"), xwave.set_workers(workers):
            coeffs = xwave.wavedecn(x, "db3", level=2)
            results.append([*leaves(coeffs), xwave.waverecn(coeffs, "db3"), xwave.denoise(x)])
            results[-1].append(operator.adjoint(operator.forward(x)))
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
        import atexit, multiprocessing, psutil
        x = np.random.default_rng(0).random((512, 4096))
        def work(_=None):
            with xwave.set_workers(2):
                return xwave.wavedec(x, "db4")[0].sum(), psutil.Process().num_threads()
        expected = work()
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(all(total == expected[0] and threads > 1 for total, threads in pool.map(work, range(4))))
        atexit.register(lambda: print(work()[0] == expected[0]))
    """
    assert script(code) == ["True", "True"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_forking_while_another_thread_takes_a_spectrum():
    code = """
        import os, signal, threading, warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        x, bank = np.ones((8, 100_000)), xwave.timefreq.ContinuousTransform(100_000, frequencies=[1e-4])
        bank.forward(x)
        codes, stop = [], threading.Event()
        def work():
            while not stop.is_set():
                bank.forward(x)
        (thread := threading.Thread(target=work)).start()
        for _ in range(12):
            if not (child := os.fork()):
                signal.alarm(20), bank.forward(x), os._exit(0)
            codes.append(os.waitpid(child, 0)[1])
        print(any(codes), thread.is_alive())
        stop.set()
    """
    assert script(code) == ["False", "True"]


def test_exit_while_a_daemon_thread_computes():
    code = """
        import threading
        x, running = np.ones((64, 4096)), threading.Event()
        def work():
            while True:
                xwave.wavedec(x, "db4"), running.set()
        threading.Thread(target=work, daemon=True).start()
        print(running.wait())
    """
    assert script(code) == ["True"]


def test_recycled_memory_is_bounded_and_never_shared():
    code = """
        import psutil
        x = np.ones(2**22)
        first, before = xwave.dwt(x, "haar")[0], psutil.Process().memory_info().rss
        for n in range(2**21, 2**22, 2**15):
            xwave.dwt(-x[:n], "haar")
        xwave.dwt(-x, "haar")
        print((first > 0).all(), psutil.Process().memory_info().rss - before < 2**28)
    """
    assert script(code) == ["True", "True"]


def test_a_job_recycles_numpys_arrays_and_then_restores_its_allocator():
    def job(inputs, _):
        np.ones(2**16)  # so that the zeros get a block that was used
        grown = np.arange(9.0)
        grown.resize(2**16, refcheck=False)
        return [np.zeros(2**16), grown, np.empty(0), np.ones(inputs[0])]

    name = np._core.multiarray.get_handler_name
    zeros, grown, *_ = results = _core.recycling(job, [3], None)
    assert [name(y) for y in results] == ["xwave"] * 4
    assert (zeros.sum(), grown.sum()) == (0, 36)
    with pytest.raises(ValueError, match="negative"):
        _core.recycling(job, [-1], None)
    assert name() == "default_allocator"


def test_default_thread_count(monkeypatch):
    for other in ("torch", "threadpoolctl"):
        monkeypatch.delitem(sys.modules, other, raising=False)
    monkeypatch.setattr("xwave._backends.limits.cgroup_cpus", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 2, 5}, raising=False)
    for setting, expected in (("", 3), ("2,1", 2), ("64", 3), ("0", 3), ("many", 3)):
        monkeypatch.setenv("OMP_NUM_THREADS", setting)
        assert worker_count() == threads_for(2**21) == expected
        time.sleep(0.002)
        assert threads_for(2**19) == expected
        with xwave.set_workers(5):
            assert threads_for(2**19) == 5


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


def test_the_main_job_loads_no_other_transform():
    code = """
        xwave.waverec2(xwave.wavedec2(np.ones((64, 64)), xwave.Wavelet("db4")), "db4"), xwave.dwt([1, 2], "haar")
        parts = ("_api", "multirate", "_engines.chunked", "_transforms.continuous", "_transforms.decimated")
        print(*(part for part in parts if f"xwave.{part}" in sys.modules))
    """
    assert script(code) == ["_transforms.decimated"]


def test_other_libraries_limit_the_threads():
    pytest.importorskip("torch")
    code = """
        import os
        os.sched_getaffinity = lambda _: range(2)
        os.environ.pop("OMP_NUM_THREADS", None)
        import threadpoolctl
        from xwave._backends.workers import worker_count
        xwave.dwt(np.ones(2**16), "haar")
        with threadpoolctl.threadpool_limits(1):
            print(worker_count())
        print(worker_count())
        import torch
        torch.set_num_threads(1)
        print(worker_count())
        with xwave.set_workers(2):
            print(worker_count())
    """
    assert script(code) == ["1", "2", "1", "2"]


def test_a_limit_of_threadpoolctl_holds_from_the_first_call():
    code = """
        import os, psutil, threadpoolctl
        os.environ.pop("OPENBLAS_NUM_THREADS", None)
        with threadpoolctl.threadpool_limits(1):
            before = psutil.Process().num_threads()
            xwave.dwt(np.ones((256, 4096)), "haar")
            print(psutil.Process().num_threads() - before)
    """
    assert script(code) == ["0"]


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/a/b", {"cpu.max": "max 100000", "a/cpu.max": "300000 100000", "a/b/cpu.max": "800000 100000"}, 3),
        ("3:cpuset:/\n2:cpu,cpuacct:/docker/x", {"cpu/cpu.cfs_quota_us": "50", "cpu/cpu.cfs_period_us": "100"}, 1),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, sys.maxsize),
        ("nonsense", {}, sys.maxsize),
    ],
)
def test_the_quota_of_a_cgroup(groups, files, expected, tmp_path):
    for name, text in {"../../../proc/self/cgroup": groups, **files}.items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n")
    assert cgroup_cpus(str(tmp_path)) == expected


def test_flushing_subnormal_numbers_does_not_depend_on_the_threads():
    pytest.importorskip("torch")
    code = """
        import torch
        x = np.random.default_rng(0).random((16, 128, 512), np.float32) * 3e-38
        def work(workers):
            with xwave.set_workers(workers):
                return *xwave.dwt(x, "db2"), *xwave.dualtree(x, 1), xwave.cwt(x, [2], "mexh")[0]
        for flush in (False, True, False):
            torch.set_flush_denormal(flush)
            print(all(a.tobytes() == b.tobytes() for a, b in zip(work(1), work(3))))
    """
    assert script(code) == ["True"] * 3


@pytest.mark.skipif(sys.platform == "win32", reason="it has no interval timer")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_signal_stops_the_core_and_leaves_it_usable(workers):
    """Each call would outlast the patience of `script`. The handler uses the core too."""
    code = f"""
        import signal
        def stop(*_):
            print(xwave.dwt(np.ones((2, 2**17)), "haar")[0].round(2).max())
            raise KeyboardInterrupt
        signal.signal(signal.SIGALRM, stop)
        bank, x = xwave.FilterBank(*[np.ones(2**16)] * 4), np.ones(2**24)
        for call in (lambda: xwave.swt(x, bank, 4), lambda: xwave.swt(x.reshape(16, -1), bank, 4)):
            with xwave.set_workers({workers}):
                signal.setitimer(signal.ITIMER_REAL, 1)
                try:
                    call()
                except KeyboardInterrupt:
                    print(xwave.idwt(*xwave.dwt(x, "db2"), "db2").round(2).max())
    """
    assert script(code) == ["1.41", "1.0"] * 2
