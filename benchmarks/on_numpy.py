"""NumPy arrays: in the core, without it, on other shapes, at ten times the size, and in a fresh process."""

import os
import subprocess
import sys
from contextlib import contextmanager
from functools import partial

import pywt

import xwave
from xwave._engines.cpu import _core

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
    return race(flat | {"copy": x.copy}, rounds=16, seconds=0.05), flat


def _speedups(times, name, over="pywt"):
    return [times[over, way] / times[name, way] for way in BOTH]


@contextmanager
def _instruction_set(name):
    before = _core.use(name)
    yield
    _core.use(before)


def main_cases():
    results, memory, sets = {}, [], _core.instruction_sets()[::-1]
    for case in cases.LARGE:
        variants = {"plain": (xwave.engine, "numpy"), "single": (xwave.set_workers, 1)}
        variants |= {name: (_instruction_set, name) for name in sets}
        results[case], calls = _times(case, ndwt=True, **{k: under(ours(case), *v) for k, v in variants.items()})
        memory.append([case.name, *(peak_memory(calls[name, way]) for name in ("xwave", "plain") for way in BOTH)])
    draw_speedups({case.name: times for case, times in results.items()})

    def copies(t, name):
        return [t[name, way] / t["copy"] for way in BOTH]

    core = [
        [
            case.name,
            *_speedups(t, "xwave"),
            *_speedups(t, "xwave", "ndwt"),
            *copies(t, "xwave"),
            _speedups(t, "single")[0],
            _speedups(t, "single", "ndwt")[0],
        ]
        for case, t in results.items()
    ]
    by_set = [
        [case.name, *(value for name in sets for value in (*_speedups(t, name), copies(t, name)[0]))]
        for case, t in results.items()
    ]
    header = ["Case", "× PyWavelets", "inverse", "× ndwt", "inverse", "Copies", "inverse"]
    return {
        "cases": table(
            ["Case", "Data and transform", "Axes"], [[c.name, str(c), str(c.axes)] for c in [*results, cases.G]]
        ).replace("--:", "---"),
        "core": table([*header, "One thread: × PyWavelets", "× ndwt"], core, mean=True),
        "sets": table(["Case", *(title for name in sets for title in (name, "inverse", "Copies"))], by_set, mean=True),
        "plain": table(header[:3], [[case.name, *_speedups(t, "plain")] for case, t in results.items()]),
        "memory": table(["Case", "Core", "inverse", "Without it", "inverse"], memory),
    }


def general():
    rows = [[case.name, str(case), *_speedups(_times(case)[0], "xwave")] for case in [cases.G, *cases.GENERAL]]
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


_SCRIPT = """
import numpy as np, {library} as library
x = np.random.default_rng(0).random(({n}, {n}))
assert np.allclose(library.waverec2(library.wavedec2(x, "db4", level=4), "db4")[::50], x[::50])
"""


def whole_script():
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}  # as when installed
    rows = []
    for n in (256, 1024, 3000):
        progress(f"a whole script at {n}²")
        commands = {name: [sys.executable, "-c", _SCRIPT.format(library=name, n=n)] for name in ("pywt", "xwave")}
        times = race({k: partial(subprocess.run, c, env=environment, check=True) for k, c in commands.items()}, 9)
        rows.append([f"{n:,} × {n:,}", *(1000 * t for t in times.values()), times["xwave"] / times["pywt"]])
    return {"script": table(["Image", "PyWavelets, ms", "xwave, ms", "Ratio"], rows)}
