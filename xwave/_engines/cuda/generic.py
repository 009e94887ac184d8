"""Launch kernels/generic.cu: one pass of any kind."""

import math
from collections.abc import Sequence

import numpy as np

from ..._operations.plans import Pass
from .buffers import Buffer, Dims
from .edges import UNREAD, Tables, kind_of, read_for, written
from .programs import blocks_for, launch, sum_type, walk

_TAPS_IN_A_STEP = 32  # filters whose lengths round up alike share a kernel


def run(signal: Buffer, bands: Sequence[Buffer], p: Pass, inverse: bool, learned: Buffer | None = None) -> None:
    """Split a signal into two bands, or merge those. The rows of `learned` stand in for the taps."""
    source, tables, decimated = bands[0] if inverse else signal, Tables(), p.step == 2
    n, dims = source.shape[p.axis], Dims([signal, *bands], source.order, [p.axis])
    span = read_for(p, *(written(p, n) if inverse else (0, p.size)), inverse) if decimated else (0, n)
    extents, longest = dims.extents({p.axis: p.size}), 1 if learned else p.length + -p.length % _TAPS_IN_A_STEP
    given = np.zeros((2, 1)) if learned else np.pad(np.array([p.lo, p.hi], float), [(0, 0), (0, longest - p.length)])
    arguments = [
        *(signal, list(bands), [learned and learned.part(0, i, 1) for i in (0, 1)], given, walk(extents)),
        *(tables.edges(p.mode, n, *span), tables.folds(p, n), p.length, learned.strides[1] if learned else 0),
        *(p.offset if decimated else p.offset % n, p.dilation % n, list(map(dims.strides, (signal, *bands)))),
    ]
    constants = {
        **{"real": sum_type(signal.dtype), "Signal": signal.dtype, "Band": bands[0].dtype, "kInverse": inverse},
        **{"kDecimated": decimated, "kLearned": learned is not None, "kLongest": longest, "kDims": dims.count},
        **{
            "kPlace": dims.place(p.axis),
            "kKind": kind_of(p.mode, n, *span) if decimated else UNREAD,
            **tables.constants,
        },
    }
    name, blocks = "synthesize" if inverse else "analyze", blocks_for(math.prod(extents))
    launch(name, ("sums", "edges", "generic"), constants, [*arguments, tables.terms], blocks)
