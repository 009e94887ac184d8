"""Each family of functions from NumPy, from JAX under jit and from PyTorch, on the CPU."""

import numpy as np

import xwave
from xwave import multirate

from .measure import check, leaves, peak_memory, progress, race, table

ROWS, IMAGES, LAST = (256, 4096), (8, 512, 512), (-2, -1)


def _pairs():
    """Yield the shape of the data, and the name and the call of a function and of its inverse."""
    bank = xwave.timefreq.ContinuousTransform(4096, frequencies=np.geomspace(0.4, 0.01, 32))
    bands, h, scales = xwave.design.cosine_modulated(8, 64), np.hanning(48), np.geomspace(2, 64, 32).tolist()
    yield (
        ROWS,
        ("`wavedec`, db4, 5 levels", lambda x: xwave.wavedec(x, "db4", level=5)),
        ("`waverec`", lambda c: xwave.waverec(c, "db4")),
    )
    yield IMAGES, ("`threshold` of images", lambda x: xwave.threshold(x, 0.5))
    yield IMAGES, ("`2 * x`, each library's own", lambda x: 2 * x)
    yield (64, 512, 512), ("`threshold` of 64 images", lambda x: xwave.threshold(x, 0.5))
    yield IMAGES, ("`denoise` of images", lambda x: xwave.denoise(x, axes=LAST))
    yield (
        ROWS,
        ("`wpdec`, db4, 4 levels", lambda x: xwave.wpdec(x, "db4", level=4)),
        ("`wprec`", lambda c: xwave.wprec(c, "db4", shape=ROWS)),
    )
    yield (
        IMAGES,
        ("`lwt` of images, 9/7, 3 levels", lambda x: xwave.lwt(x, "cdf9/7", 3, LAST)),
        ("`ilwt`", lambda c: xwave.ilwt(c, "cdf9/7", LAST)),
    )
    yield IMAGES, ("`dualtree` of images, 3 levels", lambda x: xwave.dualtree(x, 3)), ("`idualtree`", xwave.idualtree)
    yield ROWS, ("`mra`, db4, 4 levels", lambda x: xwave.mra(x, "db4", 4)), ("`imra`", xwave.imra)
    yield (32, 4096), ("`cwt` of 32 rows, 32 scales", lambda x: xwave.cwt(x, scales, "morl")[0])
    yield (32, 4096), ("Time-frequency, 32 rows, 32 frequencies", bank.forward), ("Its `inverse`", bank.inverse)
    yield (
        ROWS,
        ("`analyze`, 8 bands, 64 taps", lambda x: multirate.analyze(x, bands)),
        ("`synthesize`", lambda c: multirate.synthesize(c, bands)),
    )
    yield ROWS, ("`upfirdn`, 48 taps, by 3/2", lambda x: multirate.upfirdn(h, x, 3, 2))
    yield ROWS, ("`upfirdn`, 48 taps, by 1/4", lambda x: multirate.upfirdn(h, x, 1, 4))


def _on_jax(function, x, y):
    """Return the call, and that with its gradient for the cotangents `y`."""
    import jax

    def both(x, y):
        result, backward = jax.vjp(function, x)
        return result, backward(y)

    x, y = jax.tree.map(jax.numpy.asarray, (x, y))
    forward, gradient = jax.jit(function), jax.jit(both)
    return lambda: jax.block_until_ready(forward(x)), lambda: jax.block_until_ready(gradient(x, y))


def _on_torch(function, x, y):
    import torch
    from jax.tree import map as each

    plain, variables = (each(lambda a, grad=grad: torch.tensor(a, requires_grad=grad), x) for grad in (False, True))
    wanted, cotangents = leaves(variables), leaves(each(torch.tensor, y))
    return lambda: function(plain), lambda: torch.autograd.grad(leaves(function(variables)), wanted, cotangents)


def _row(name, function, x):
    progress(name)
    y = function(x)
    sizes = [sum(array.nbytes for array in leaves(side)) for side in (x, y)]
    calls = {"copy": lambda: [array.copy() for array in leaves(y)], "numpy": lambda: function(x)}
    for library, make in (("jax", _on_jax), ("torch", _on_torch)):
        calls[library], calls[library, "gradient"] = make(function, x, y)
        check(f"{name} on {library}", calls[library](), y)
    t = race(calls)
    spare = max(peak_memory(calls["numpy"]) - 1, 0) * sizes[1] / max(sizes)
    ratios = [(t[library] / t["numpy"], t[library, "gradient"] / t[library]) for library in ("jax", "torch")]
    return [name, t["numpy"] / t["copy"], spare, *ratios[0], *ratios[1]], y


def by_library():
    rows = []
    for shape, *functions in _pairs():
        x = np.random.default_rng(0).standard_normal(shape, np.float32)
        for name, function in functions:
            row, x = _row(name, function, x)
            rows.append(row)
    header = ["Function", "NumPy, in copies", "Memory", "JAX over NumPy", "gradient", "PyTorch over NumPy", "gradient"]
    return {"libraries": table(header, rows)}
