"""Timing, value checks and table cells."""

import importlib
import statistics
import sys
import time
import tracemalloc

import numpy as np

from xwave._engines.cpu import _core


def progress(text):
    print(f"  {text}", file=sys.stderr, flush=True)


def peer(name):
    """Import a peer that does not install everywhere, or report it as skipped and return None."""
    try:
        return importlib.import_module(name)
    except (ImportError, OSError) as error:
        progress(f"{name}: skipped ({error})")
        return None


def race(calls, rounds=6, seconds=0.08):
    """Return the median seconds of each call.

    The calls take turns, in rounds, so that a slow spell of the machine falls on all of them.
    """
    samples = {name: [] for name in calls}
    for call in calls.values():
        call()
    for _ in range(rounds):
        for name, call in calls.items():
            deadline = time.perf_counter() + seconds
            while (start := time.perf_counter()) < deadline:
                call()
                samples[name].append(time.perf_counter() - start)
    return {name: statistics.median(times) for name, times in samples.items()}


def leaves(tree):
    if isinstance(tree, dict):
        tree = [tree[key] for key in sorted(tree)]
    if isinstance(tree, list | tuple):
        return [leaf for branch in tree for leaf in leaves(branch)]
    return [tree]


def check(label, actual, expected):
    """Stop the run unless the arrays in two results agree to rounding."""
    for ours, theirs in zip(leaves(actual), leaves(expected), strict=True):
        ours = ours.get() if hasattr(ours, "get") else np.asarray(ours)
        tolerance = (1e-4 if theirs.dtype.char in "fF" else 1e-9) * max(np.abs(theirs).max(), 1)
        if not np.abs(ours.reshape(theirs.shape) - theirs).max() <= tolerance:
            raise SystemExit(f"{label}: wrong values")


def peak_memory(call):
    """Return the most memory that `call` holds at once, over the size of its result."""
    _core.scratch_peak()
    tracemalloc.start()
    result = call()
    peak = tracemalloc.get_traced_memory()[1] + _core.scratch_peak()
    tracemalloc.stop()
    return peak / sum(array.nbytes for array in leaves(result))


def cell(value):
    """Show a number to two or three figures."""
    if value is None or isinstance(value, str):
        return value or "–"
    return f"{value:.0f}" if value >= 100 else f"{value:.1f}" if value >= 3 else f"{value:.2f}"


def table(header, rows, mean=False):
    """Return a Markdown table. With `mean`, add the geometric mean of each full column."""
    if mean:
        columns = list(zip(*rows, strict=True))[1:]
        rows = [*rows, ["**geometric mean**", *(None if None in c else statistics.geometric_mean(c) for c in columns)]]
    lines = [header, ["---"] + ["--:"] * (len(header) - 1), *([cell(value) for value in row] for row in rows)]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)
