"""Dask: chunks in memory against the whole array, and Zarr to Zarr on a cluster with a quarter of its size."""

import os
import shutil
import tempfile
import threading
import time
from functools import partial
from unittest.mock import patch

import numpy as np
import pywt

import xwave

from .measure import check, leaves, progress, race, table

_WORKER_MIB = 640
_SHAPE, _CHUNK = (81_920, 16_384), 2048  # 5 GiB of float32
_TRANSFORM = {"wavelet": "db4", "level": 3}


def in_memory():
    import dask
    import dask.array as da

    rows = []
    for shape, chunk, wavelet in (((8192, 8192), 2048, "db4"), ((384,) * 3, 128, "db2"), ((384,) * 3, 128, "db4")):
        progress(f"chunks of {shape}")
        x = np.random.default_rng(0).standard_normal(shape, np.float32)
        (chunked,) = dask.persist(da.from_array(x, chunk).map_blocks(np.ascontiguousarray))
        forward, inverse = partial(xwave.wavedecn, wavelet=wavelet, level=3), partial(xwave.waverecn, wavelet=wavelet)
        coeffs, (bands,) = forward(x), dask.persist(forward(chunked))
        check("Dask", [bands, inverse(bands)], [coeffs, x])
        calls = [partial(forward, x), lambda x=chunked, f=forward: dask.persist(f(x))]
        calls += [partial(inverse, coeffs), lambda c=bands, f=inverse: dask.persist(f(c))]
        times = race(dict(enumerate(calls)), rounds=21)
        tasks = len({key for band in leaves(forward(chunked)) for key in band.dask}) / chunked.npartitions - 1
        name = f"{' × '.join(map(str, shape))} in chunks of {chunk}, {wavelet}"
        rows.append([name, times[1] / times[0], times[3] / times[2], f"{tasks:.0f}"])
    return {"dask-memory": table(["Float32, 3 levels", "Time over NumPy's", "inverse", "Tasks for each chunk"], rows)}


def _watch(pids, peaks, done):
    import psutil

    processes = list(map(psutil.Process, pids))
    while not done.wait(0.1):
        peaks.append(sum(process.memory_info().rss for process in processes))


def _store(client, arrays, folder):
    """Return the seconds that writing lazy arrays to new stores takes, and the peak memory of the workers."""
    import dask

    peaks, done = [], threading.Event()
    watcher = threading.Thread(target=_watch, args=(client.run(os.getpid).values(), peaks, done))
    watcher.start()
    start = time.perf_counter()
    try:
        dask.compute([x.to_zarr(f"{folder}/{i}", compute=False) for i, x in enumerate(leaves(arrays()))])
    finally:
        seconds = time.perf_counter() - start
        done.set()
        watcher.join()
    return seconds, max(peaks)


def out_of_core():
    import dask.array as da
    from distributed import Client, LocalCluster

    options = {
        "threads_per_worker": 1,
        "memory_limit": f"{_WORKER_MIB}MiB",
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        patch.dict(os.environ),  # a cluster sets OMP_NUM_THREADS=1 here too, which would slow all later suites
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster) as client,
    ):
        progress("writing the array")
        (5 + da.random.default_rng(0).standard_normal(_SHAPE, chunks=_CHUNK, dtype=np.float32)).to_zarr(f"{folder}/x")
        x, out, rows = da.from_zarr(f"{folder}/x"), f"{folder}/out", []
        corner = x[:3000, :3000].compute()
        jobs = {
            "A copy": (lambda: x, corner),
            "`wavedec2`, db4, 3 levels": (
                partial(xwave.wavedec2, x, **_TRANSFORM),
                pywt.wavedec2(corner, **_TRANSFORM)[0],
            ),
            "`denoise`": (partial(xwave.denoise, x), None),
        }
        for name, (arrays, expected) in jobs.items():
            progress(name)
            seconds, peak = _store(client, arrays, out)
            stored = da.from_zarr(f"{out}/0")[:300, :300].compute()
            if expected is not None:
                check(name, stored, expected[:300, :300])
            elif not abs(stored - 5).max() < 0.1:
                raise SystemExit(f"{name}: wrong values")
            shutil.rmtree(out)
            speed = x.nbytes / seconds / 2**20
            rows.append([name, speed, speed / rows[0][1] if rows else 1, peak / 2**20])
    return {"dask": table(["Job", "MiB/s", "Over the copy", "Peak memory of both workers, MiB"], rows)}
