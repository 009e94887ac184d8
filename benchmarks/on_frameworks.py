"""JAX under jit, PyTorch on the CPU, and CuPy where there is a GPU."""

import time
from functools import partial

import numpy as np
import pywt

import xwave

from . import cases
from .contenders import checked, jaxwavelets_pair, jaxwt_pair, ours, ptwt_pair, pywt_style, under
from .measure import check, leaves, peer, progress, race, table

# jaxwavelets has no biorthogonal wavelets, and jaxwt's 3-D inverse of F exhausts 24 GB of memory.
_JAX_PEERS = {"D": [jaxwt_pair], "F": [jaxwavelets_pair]}


def _flatten(calls):
    return {(name, way): call for name, both in calls.items() for way, call in enumerate(both)}


def on_jax():
    import jax

    jax.config.update("jax_enable_x64", True)

    def compiled(function):
        jitted = jax.jit(function)
        return lambda argument: jax.block_until_ready(jitted(argument))

    rows = []
    for case in cases.LARGE:
        progress(f"JAX {case.name}")
        x = jax.numpy.asarray(case.data())
        forward, inverse = ours(case)
        seconds = []
        for function, argument in ((forward, x), (inverse, jax.eval_shape(forward, x))):
            jax.clear_caches()
            start = time.perf_counter()
            jax.jit(function).lower(argument).compile()
            seconds.append(time.perf_counter() - start)
        peers = _JAX_PEERS.get(case.name, [jaxwt_pair, jaxwavelets_pair])
        calls = {make: checked(make.__name__, case, map(compiled, make(case)), x, same_layout=False) for make in peers}
        calls["xwave"] = checked("xwave", case, map(compiled, (forward, inverse)), x)
        flat = _flatten(calls)
        if case.name == "F":
            alone = compiled(jaxwt_pair(case)[0])
            flat[jaxwt_pair, 0] = lambda alone=alone, x=x: alone(x)
        gradient = compiled(jax.grad(lambda x, forward=forward: sum((c**2).sum() for c in leaves(forward(x)))))
        along_x = np.vdot(gradient(x), x) / 2  # for this loss, the loss itself
        check("gradient", along_x, np.asarray(sum((c**2).sum() for c in leaves(forward(x)))))
        times = race(flat | {("gradient", None): lambda gradient=gradient, x=x: gradient(x)})
        fastest = [min(t for (name, way), t in times.items() if name != "xwave" and way == i) for i in range(2)]
        speedups = [fastest[i] / times["xwave", i] for i in range(2)]
        rows.append([case.name, *speedups, *seconds, times["gradient", None] / times["xwave", 0]])
    header = ["Case", "× faster peer", "inverse", "Compilation, s", "inverse", "Gradient, in forward passes"]
    return {"jax": table(header, rows, mean=True)}


def on_torch():
    import torch

    rows = []
    for case in cases.LARGE:
        progress(f"PyTorch {case.name}")
        x, pair = torch.from_numpy(case.data()), pywt_style(xwave, case, "reflect")
        pairs = {"ptwt": ptwt_pair(case), "xwave": pair}
        pairs |= {name: under(pair, xwave.engine, name) for name in ("numpy", "portable")}
        times = race(_flatten({name: checked(name, case, pair, x, mode="reflect") for name, pair in pairs.items()}))
        rows.append([case.name, *(times["ptwt", i] / times[name, i] for name in list(pairs)[1:] for i in range(2))])
    return {"torch": table(["Case", "× ptwt", "inverse", "Without the core", "inverse", "Portable", "inverse"], rows)}


def training():
    import torch

    torchwavelets = peer("torchwavelets")

    def step(forward, x):
        x.grad = None
        sum((band**2).sum() for band in leaves(forward(x))).backward()
        return x.grad

    rows = []
    for case in cases.TRAINING:
        progress(f"training, {case.name}")
        forwards = {"xwave": ours(case)[0], "ptwt": ptwt_pair(case)[0]}
        if torchwavelets and len(case.axes) < 3:
            forwards["torchwavelets"] = getattr(torchwavelets, f"DWT{len(case.axes)}D")(
                case.level, case.wavelet, case.mode
            )
        x = torch.from_numpy(case.data()).requires_grad_()
        calls = {name: partial(step, forward, x) for name, forward in forwards.items()}
        for name, call in calls.items():
            check(f"{name}, gradient of {case.name}", call(), calls["ptwt"]().numpy())
        times = race(calls)
        rows.append(
            [str(case), *(times[n] / times["xwave"] if n in times else None for n in ("ptwt", "torchwavelets"))]
        )
    return {"training": table(["Data and transform", "× ptwt", "× torchwavelets"], rows)}


def on_cupy():
    try:
        import cupy

        device = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.Device().id)["name"].decode()
    except Exception:
        progress("CuPy: skipped, no GPU")
        return {"cupy": "Skipped: the machine of this run has no GPU."}

    def waiting(function):
        return lambda *arguments: (function(*arguments), cupy.cuda.get_current_stream().synchronize())[0]

    rows = []
    for case in cases.LARGE:
        progress(f"CuPy {case.name}")
        x = cupy.asarray(case.data())
        pairs = {"xwave": ours(case), "portable": under(ours(case), xwave.engine, "portable")}
        calls = {name: checked(name, case, map(waiting, pair), x) for name, pair in pairs.items()}
        calls["pywt"] = checked("pywt", case, pywt_style(pywt, case), case.data())
        times = race(_flatten(calls) | {("copy", 0): waiting(x.copy), ("copy", 1): waiting(x.copy)})
        speedups = [times[name, i] / times["xwave", i] for name in ("pywt", "portable") for i in range(2)]
        rows.append([case.name, *speedups, *(times["xwave", i] / times["copy", i] for i in range(2))])
    header = ["Case", "× PyWavelets", "inverse", "× portable", "inverse", "Device copies", "inverse"]
    return {"cupy": f"On {device}:\n\n{table(header, rows, mean=True)}"}
