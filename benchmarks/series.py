"""Streams, the starlet, synchrosqueezing and coherence."""

from functools import partial

import numpy as np

import xwave

from .measure import leaves, peak_memory, progress, race, table


def in_blocks(x, length, **options):
    stream = xwave.Stream("db4", 5, **options)
    for start in range(0, len(x), length):
        stream.push(x[start : start + length])


def on_one_thread(call):
    with xwave.set_workers(1):
        call()


def streams(rng):
    x = rng.standard_normal(2**22, "f")
    whole = {
        True: partial(xwave.wavedec, x, "db4", "zero", 5),
        False: partial(xwave.modwt, x, "db4", 5, mode="zero", causal=True),
    }
    for decimated, at_once in whole.items():
        progress(name := f"`Stream`, db4, 5 levels, {'decimated' if decimated else 'undecimated'}")
        calls = {"long": partial(in_blocks, x, 2**16, decimated=decimated), "whole": at_once}
        calls["short"] = partial(xwave.Stream("db4", 5, decimated=decimated).push, x[:256])
        times = race(calls | {"alone": partial(on_one_thread, at_once)})
        yield [f"{name}: a block of 256", 1e6 * times["short"], "µs", None]
        yield ["The same, 2²² samples in blocks of 65,536", times["long"] / times["whole"], "times one call", None]
        yield ["The same", times["long"] / times["alone"], "times one call on one thread", None]


def starlets(rng):
    for batch, *shape in [(1, 2**21), (1, 2048, 2048), (1, 128, 128, 128), (8, 512, 512), (1, 512, 512)]:
        size = " × ".join(map("{:,}".format, shape))
        progress(name := f"`starlet`, 4 levels of {f'{batch} images of ' * (batch > 1)}{size}")
        call = partial(xwave.starlet, rng.standard_normal((batch, *shape), "f"), 4, tuple(range(-len(shape), 0)))
        times = race({"ours": call, "copy": partial(lambda ys: [y.copy() for y in ys], leaves(call()))})
        yield [name, times["ours"] / times["copy"], "copies of the output", peak_memory(call)]


def of_rows(rng):
    for n in (10_000, 100_000):
        (x, y), bank = rng.standard_normal((2, n), "f"), xwave.timefreq.ContinuousTransform(n)
        calls = {"`synchrosqueeze`": partial(bank.synchrosqueeze, x), "`coherence`": partial(bank.coherence, x, y)}
        times = race(calls | {"forward": partial(bank.forward, x)})
        for name, call in calls.items():
            yield [f"{name} of {n:,} samples", times[name] / times["forward"], "times `forward`", peak_memory(call)]


def series():
    rng = np.random.default_rng(0)
    return {
        "series": table(
            ["In float32", "Time", "Unit", "Memory over the output"], [*streams(rng), *starlets(rng), *of_rows(rng)]
        )
    }
