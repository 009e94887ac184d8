"""Lifting, the dual tree and M-band banks, beside their peers."""

from functools import partial

import numpy as np
from scipy.signal import upfirdn

import xwave

from . import cases
from .measure import check, peer, progress, race, table


def _lifting():
    ndwt = peer("ndwt")
    for case in (cases.A, cases.D, cases.E):
        x, axes = case.data(), list(case.axes)
        forward = partial(xwave.lwt, x, "cdf9/7", case.level, axes)
        theirs = partial(ndwt.lwt, ndwt.Wavelet.Bior4_4, x, axes=axes, level=case.level)
        back = partial(ndwt.ilwt, ndwt.Wavelet.Bior4_4, theirs(), axes=axes, level=case.level)
        yield (
            f"`lwt`, 9/7, on the data of {case.name}",
            "ndwt",
            x,
            (forward, partial(xwave.ilwt, forward(), "cdf9/7", axes)),
            (theirs, back),
        )


def _dual_tree():
    if torchwavelets := peer("torchwavelets"):
        import torch

        x = cases.D.data()
        forward, theirs = (
            partial(xwave.dualtree, x, 3),
            partial(torchwavelets.DTCWT2D(J=3), torch.from_numpy(x)[:, None]),
        )
        back = partial(torchwavelets.IDTCWT2D(), theirs())
        yield (
            "`dualtree`, on the data of D",
            "torchwavelets",
            x,
            (forward, partial(xwave.idualtree, forward())),
            (theirs, back),
        )


def _bands():
    for count, taps, shape in ((2, 16, (8, 2**18)), (4, 64, (8, 2**18)), (32, 512, (2**20,))):
        x, filters = (
            np.random.default_rng(0).standard_normal(shape, np.float32),
            xwave.design.cosine_modulated(count, taps),
        )
        forward, single = partial(xwave.multirate.analyze, x, filters), filters.astype(np.float32)

        def theirs(x=x, single=single, count=count):
            return [upfirdn(h, x, down=count) for h in single]

        def back(bands=theirs(), single=single, count=count, n=shape[-1], taps=taps):  # noqa: B008
            return sum(upfirdn(h[::-1], y, up=count) for h, y in zip(single, bands, strict=True))[..., taps - 1 :][
                ..., :n
            ]

        ours = forward, partial(xwave.multirate.synthesize, forward(), filters)
        yield (
            f"`analyze`, {count} bands of {taps} taps, {x.size:,} float32",
            "`upfirdn`, band by band",
            x,
            ours,
            (theirs, back),
        )


def banks():
    rows = []
    for name, other, x, ours, theirs in (*_lifting(), *_dual_tree(), *_bands()):
        progress(name)
        for label, inverse in ((name, ours[1]), (other, theirs[1])):
            check(label, inverse(), x)
        times = race(dict(enumerate([*ours, *theirs])), rounds=3)
        rows.append([name, other, times[2] / times[0], times[3] / times[1]])
    return {"banks": table(["Transform", "Peer", "× peer", "inverse"], rows)}


def quincunx():
    rows = []
    for shape, dtype in [(case.shape, case.dtype) for case in (cases.D, cases.E)] + [
        ((2048, 2048), "float32"),
        ((2047, 1533), "float64"),
        ((1024, 1024), "float32"),
        ((512, 512), "float64"),
        ((512, 512), "float32"),
        ((256, 256), "float32"),
        ((4096, 32, 32), "float32"),
    ]:
        x = np.random.default_rng(0).standard_normal(shape, dtype)
        progress(f"quincunx, {shape}")
        back = partial(xwave.iquincunx, coeffs := xwave.quincunx(x))
        check("quincunx", back(), x)
        copy, *times = race(dict(enumerate([x.copy, partial(xwave.quincunx, x), back]))).values()
        rows.append(
            [f"{' × '.join(map('{:,}'.format, shape))} {dtype}", str(len(coeffs) - 1), *(t / copy for t in times)]
        )
    return {"quincunx": table(["Data", "Levels", "`quincunx`, in copies", "`iquincunx`"], rows)}
