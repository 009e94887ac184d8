"""The undecimated, packet and continuous transforms, `Transform`, thresholds and denoising."""

from functools import partial

import numpy as np
import pywt

import xwave

from . import cases
from .contenders import ours
from .measure import check, progress, race, table


def _packets(x):
    return list(xwave.wpdec(x, "db4", level=5).swapaxes(0, 1))


def _tree(x):
    return [node.data for node in pywt.WaveletPacket(x, "db4").get_level(5)]


def other_transforms():
    rng = np.random.default_rng(0)
    rows, image, few = (
        rng.standard_normal((256, 4096)),
        rng.standard_normal((1024, 1024)),
        rng.standard_normal((64, 4096)),
    )
    one, two, scales = pywt.swt(rows, "db4", 5), pywt.swt2(image, "db4", 3), np.geomspace(2, 128, 32)
    calls = {
        "`swt`, 256 × 4,096, 5 levels": lambda m: m.swt(rows, "db4", 5),
        "`iswt`": lambda m: m.iswt(one, "db4"),
        "`swt2`, 1,024 × 1,024, 3 levels": lambda m: m.swt2(image, "db4", 3),
        "`iswt2`": lambda m: m.iswt2(two, "db4"),
    }
    contests = {name: (partial(call, xwave), partial(call, pywt)) for name, call in calls.items()}
    batch = cases.B.data()
    for case in (cases.A, cases.B):
        contests[f"`swt`, case {case.name}"] = [partial(m.swt, case.data(), "db4", 5) for m in (xwave, pywt)]
    contests["`wpdec`, case B, against the tree"] = (partial(_packets, batch), partial(_tree, batch))
    for name in ("morl", "cmor1.5-1.0"):
        theirs = [partial(pywt.cwt, few, scales, name, method=method) for method in ("fft", "conv")]
        contests[f"`cwt`, 64 × 4,096, 32 scales, {name}, against the faster method"] = (
            partial(xwave.cwt, few, scales, name),
            *theirs,
        )
    results = []
    for name, (call, *theirs) in contests.items():
        progress(name)
        check(name, call(precision=12) if call.func is xwave.cwt else call(), theirs[0]())
        mine, *others = race(dict(enumerate([call, *theirs])), rounds=2).values()
        results.append([name, min(others) / mine])
    levels = race({j: partial(xwave.swt, rows, "db4", 1, j - 1) for j in (1, 4, 8, 12)})
    return {
        "others": table(["Transform, in float64 but for case A", "× PyWavelets"], results),
        "swt-levels": table(
            ["Level", *map(str, levels)], [["Time over that of level 1", *(t / levels[1] for t in levels.values())]]
        ),
    }


def operators():
    rows = []
    for case in cases.LARGE:
        progress(f"Transform on {case.name}")
        operator = xwave.Transform(case.shape[case.axes[0] :], case.wavelet, case.mode, case.level)
        x = case.data()
        c = operator.forward(x)
        check(
            "adjoint", np.vdot(operator.adjoint(c).astype(float), x), np.asarray(np.vdot(c.astype(float), c), x.dtype)
        )
        arguments = {"forward": (x, c), "inverse": (c, x), "adjoint": (c, x), "inverse_adjoint": (x, c)}
        calls = {name: partial(getattr(operator, name), a, out=b.copy()) for name, (a, b) in arguments.items()}
        plain = partial(xwave.wavedecn, x, case.wavelet, case.mode, case.level, case.axes)
        times = race(
            calls | {"plain": plain}, rounds=30, seconds=0.04
        )  # differences of a tenth take many turns to show
        rows.append([case.name, *(times[name] / times["plain"] for name in calls)])
    return {"operators": table(["Case", *(f"`{name}`" for name in calls)], rows)}


def shrinkage():
    progress("thresholds")
    x = np.random.default_rng(0).standard_normal((2048, 2048), np.float32)
    calls = {mode: lambda m, mode=mode: m.threshold(x, 0.5, mode) for mode in ("soft", "hard", "garrote")}
    speedups = []
    for name, call in (calls | {"firm": lambda m: m.threshold_firm(x, 0.5, 1)}).items():
        check(name, call(xwave), call(pywt))
        times = race({m: partial(call, m) for m in (xwave, pywt)})
        speedups.append(times[pywt] / times[xwave])
    costs = []
    for case in cases.LARGE:
        progress(f"denoise on {case.name}")
        x, (forward, inverse) = case.data(), ours(case)
        denoise = partial(xwave.denoise, x, case.wavelet, level=case.level, axes=case.axes)
        times = race({"denoise": denoise, "trip": lambda x=x, forward=forward, inverse=inverse: inverse(forward(x))})
        costs.append(times["denoise"] / times["trip"])
    return {
        "thresholds": table(["Rule", *calls, "firm"], [["× PyWavelets", *speedups]]),
        "denoise": table(["Case", *(case.name for case in cases.LARGE)], [["Round trips", *costs]]),
    }
