"""The time-frequency transform and `cwt`, beside fCWT and ssqueezepy."""

import os
from functools import partial

import numpy as np

import xwave
from xwave.timefreq import ContinuousTransform, Morlet

from .measure import peer, progress, race, table

FS, LOWEST, HIGHEST = 1000, 1, 400
CASES = [((100_000,), 300), ((4096,), 64), ((32, 4096), 64)]


def _fcwt(module, x, count, threads):
    """Its wavelet and scales are built once, and it writes into one array."""
    wavelet = module.Morlet(2.0)
    scales = module.Scales(wavelet, module.FCWT_LOGSCALES, FS, LOWEST, HIGHEST, count)
    plan, rows = module.FCWT(wavelet, threads, False, True), x.reshape(-1, x.shape[-1])

    def call(wavelet=wavelet):  # the plan does not keep its wavelet alive
        out = np.empty((len(rows), count, x.shape[-1]), np.complex64)
        for row, target in zip(rows, out, strict=True):
            plan.cwt(row, scales, target)
        return out

    return call


def _check_tone(name, call, x, row):
    """Each contender has its own scaling, but must find a tone in the same row."""
    kept, x[...] = x.copy(), np.cos(2 * np.pi * row[1] / FS * np.arange(x.shape[-1]))
    sizes = np.abs(call())
    x[...] = kept
    found = (np.moveaxis(sizes, 0, -2) if name == "cwt" else sizes)[..., x.shape[-1] // 2].argmax(axis=-1)
    if np.abs(found - row[0]).max() > 2:
        raise SystemExit(f"{name}: wrong values")


def continuous():
    fcwt, ssqueezepy, rows = peer("fcwt"), peer("ssqueezepy"), []
    for shape, count in CASES:
        progress(f"continuous, {shape}")
        x, hertz = np.random.default_rng(0).standard_normal(shape, np.float32), np.geomspace(HIGHEST, LOWEST, count)
        build = partial(ContinuousTransform, shape[-1], Morlet(), fs=FS, frequencies=hertz)
        calls = {
            "kept": partial(build().forward, x),
            "built": lambda build=build, x=x: build().forward(x),
            "cwt": lambda x=x, hertz=hertz: xwave.cwt(x, FS / hertz, "cmor2.0-1.0")[0],
        }
        if fcwt:
            calls |= {("fcwt", threads): _fcwt(fcwt, x, count, threads) for threads in (1, os.cpu_count())}
        if ssqueezepy:
            scales, wavelet = 6 * FS / (2 * np.pi * hertz), ssqueezepy.Wavelet(("morlet", {"mu": 6}))
            calls["ssq"] = lambda x=x, s=scales, w=wavelet: ssqueezepy.cwt(x, w, s, cache_wavelet=True)[0]
        for name, call in calls.items():
            _check_tone(name, call, x, (count // 2, hertz[count // 2]))
        times = race(calls, rounds=4)
        fastest = min((t for name, t in times.items() if name[0] == "fcwt"), default=None)
        ratios = [fastest and fastest / times[name] for name in ("kept", "built")]
        ratios += [ssqueezepy and times["ssq"] / times[name] for name in ("kept", "cwt")]
        progress({name: round(t * 1e3, 2) for name, t in times.items()})
        rows.append([" × ".join(f"{n:,}" for n in shape), str(count), *(ratio or "skipped" for ratio in ratios)])
    header = ["Samples", "Rows", "`forward` × fCWT", "building the bank too", "× ssqueezepy", "`cwt` × ssqueezepy"]
    return {"continuous": table(header, rows)}
