"""NumPy arrays: with Numba, without it, on other shapes, at ten times the size, and at start-up."""

import os
import subprocess
import sys
import tempfile

import pywt

import xwave

from . import cases
from .chart import draw_speedups
from .contenders import checked, ndwt_calls, ours, pywt_style, under
from .measure import peak_memory, progress, race, table

BOTH = ["forward", "inverse"]


def _times(case, **others):
    """Return {(contender, direction): seconds}, and the calls, for PyWavelets, xwave and `others`."""
    progress(f"{case.name}: {case}")
    x = case.data()
    pairs = {"pywt": pywt_style(pywt, case), "xwave": ours(case)} | {k: v for k, v in others.items() if k != "ndwt"}
    calls = {name: checked(name, case, pair, x) for name, pair in pairs.items()}
    if others.get("ndwt"):
        calls["ndwt"] = ndwt_calls(case, x)
    flat = {(name, way): call for name, both in calls.items() for way, call in zip(BOTH, both, strict=True)}
    return race(flat | {"copy": x.copy}), flat


def _speedups(times, name, over="pywt"):
    return [times[over, way] / times[name, way] for way in BOTH]


def main_cases():
    results, memory = {}, []
    for case in [*cases.LARGE, cases.G]:
        plain, single = under(ours(case), xwave.engine, "numpy"), under(ours(case), xwave.set_workers, 1)
        results[case], calls = _times(case, plain=plain, single=single, ndwt=True)
        if case is not cases.G:
            memory.append([case.name, *(peak_memory(calls[name, way]) for name in ("xwave", "plain") for way in BOTH)])
    small = results.pop(cases.G)
    draw_speedups({case.name: times for case, times in results.items()})
    numba = [
        [
            case.name,
            *_speedups(t, "xwave"),
            *_speedups(t, "xwave", "ndwt"),
            *(t["xwave", way] / t["copy"] for way in BOTH),
            _speedups(t, "single")[0],
            _speedups(t, "single", "ndwt")[0],
        ]
        for case, t in results.items()
    ]
    header = ["Case", "× PyWavelets", "inverse", "× ndwt", "inverse", "Copies", "inverse"]
    return {
        "cases": table(
            ["Case", "Data and transform", "Axes"], [[c.name, str(c), str(c.axes)] for c in [*results, cases.G]]
        ).replace("--:", "---"),
        "numba": table([*header, "One thread: × PyWavelets", "× ndwt"], numba, mean=True),
        "small": table(
            header[:3], [["G", *_speedups(small, "xwave")], ["G without Numba", *_speedups(small, "plain")]]
        ),
        "plain": table(header[:3], [[case.name, *_speedups(t, "plain")] for case, t in results.items()]),
        "memory": table(["Case", "With Numba", "inverse", "Without", "inverse"], memory),
    }


def general():
    rows = [[case.name, str(case), *_speedups(_times(case)[0], "xwave")] for case in cases.GENERAL]
    return {"general": table(["Case", "Data and transform", "× PyWavelets", "inverse"], rows)}


def tenfold():
    rows = []
    for pair in cases.TENFOLD:
        progress(f"{pair[0].name}, ten times the size")
        small, large = (checked("xwave", case, ours(case), x) + (x.copy,) for case in pair for x in [case.data()])
        times = race(dict(enumerate(small + large)))
        growth = large[2].__self__.size / small[2].__self__.size
        memory = [peak_memory(large[i]) / peak_memory(small[i]) for i in range(2)]
        rows.append([pair[0].name, *(times[3 + i] / times[i] / growth for i in range(3)), *memory])
    return {"tenfold": table(["Case", "Time", "inverse", "`x.copy()`", "Memory", "inverse"], rows)}


def _fresh_process(statement, setup="", **environment):
    code = f"import time, numpy as np\n{setup}\nt = time.perf_counter()\n{statement}\nprint(time.perf_counter() - t)"
    inherited = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}  # as when installed
    done = subprocess.run([sys.executable, "-c", code], env=inherited | environment, capture_output=True, check=True)
    return 1000 * float(done.stdout)


def startup():
    progress("start-up costs")
    call = "xwave.wavedec(np.ones({}), 'db4', level=4)"
    with tempfile.TemporaryDirectory() as cache:
        large = [_fresh_process(call.format(2**20), "import xwave", NUMBA_CACHE_DIR=cache) for _ in range(2)]
    rows = [
        ["`import xwave`, after NumPy", min(_fresh_process("import xwave") for _ in range(5))],
        [
            "First call on a small array: loads the rest of xwave",
            min(_fresh_process(call.format(1024), "import xwave") for _ in range(5)),
        ],
        ["First large call after installing: imports Numba and compiles", large[0]],
        ["First large call in each later process: imports Numba and reads the cache", large[1]],
    ]
    return {"startup": table(["Step", "ms"], rows)}
