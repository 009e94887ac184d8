"""Transform an array on disk that is four times the memory of a two-worker Dask cluster, and store the result."""

import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import pywt

import xwave

from .measure import check, leaves, progress, race, table

_WORKER_MIB = 640
_SHAPE, _CHUNK = (81_920, 16_384), 2048  # 5 GiB of float32
_TRANSFORM = {"wavelet": "db4", "level": 3}


def _path(folder, name, block):
    return Path(folder, f"{name}-{block[0]}-{block[1]}.npy")


def _load(folder, block_id=None):
    return np.load(_path(folder, "x", block_id))


def _save(chunk, folder, band, block_id=None):
    np.save(_path(folder, band, block_id), chunk)
    return np.zeros((1, 1), bool)


def _watch(pids, peaks, done):
    import psutil

    processes = list(map(psutil.Process, pids))
    while not done.wait(0.05):
        peaks.append(sum(process.memory_info().rss for process in processes))


def out_of_core():
    import os

    import dask
    import dask.array as da
    from distributed import Client, LocalCluster

    progress("writing the array")
    grid, tile = [n // _CHUNK for n in _SHAPE], np.random.default_rng(0).standard_normal((_CHUNK, _CHUNK), np.float32)
    options = {
        "threads_per_worker": 1,
        "memory_limit": f"{_WORKER_MIB}MiB",
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster) as client,
    ):
        for i, block in enumerate(np.ndindex(*grid)):
            np.save(_path(folder, "x", block), tile + i % 7)
        x = da.map_blocks(_load, folder, chunks=[(_CHUNK,) * n for n in grid], meta=tile[:0, :0])
        dask.compute(xwave.wavedec2(x[: 2 * _CHUNK, : 2 * _CHUNK], **_TRANSFORM)[0].sum())  # loads the kernels
        progress("transforming it")
        peaks, done = [], threading.Event()
        watcher = threading.Thread(target=_watch, args=(client.run(os.getpid).values(), peaks, done))
        watcher.start()
        start = time.perf_counter()
        try:
            bands = leaves(xwave.wavedec2(x, **_TRANSFORM))
            dask.compute(
                [
                    c.map_blocks(_save, folder, i, chunks=(1, 1), meta=np.zeros((0, 0), bool))
                    for i, c in enumerate(bands)
                ]
            )
        finally:
            seconds = time.perf_counter() - start
            done.set()
            watcher.join()
        corner = np.block([[_load(folder, (i, j)) for j in range(3)] for i in range(3)])
        stored, first = np.load(_path(folder, 0, (1, 1))), [c[0] for c in bands[0].chunks]
        expected = pywt.wavedec2(corner, **_TRANSFORM)[0][first[0] :, first[1] :]
        check("Dask", stored, expected[: stored.shape[0], : stored.shape[1]])
    in_memory = corner.nbytes / race({0: lambda: xwave.wavedec2(corner, **_TRANSFORM)})[0]
    rows = [
        ["Array on disk, MiB", x.nbytes / 2**20],
        ["Memory limit of both workers, MiB", 2 * _WORKER_MIB],
        ["Their peak resident memory, MiB", max(peaks) / 2**20],
        ["Throughput from disk to disk, MiB/s", x.nbytes / seconds / 2**20],
        ["Throughput in memory on the same cores, MiB/s", in_memory / 2**20],
        ["Ratio", x.nbytes / seconds / in_memory],
    ]
    return {"dask": table(["Measure", "Value"], rows)}
