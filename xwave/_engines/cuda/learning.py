"""Taps that are on the device: a level pass by pass, and kernels/correlation.cu for their gradient."""

import math
from collections.abc import Sequence
from typing import Any

from ..._operations import Job, Spec, resized
from ..._operations.derivatives import Gradient
from ..._operations.learning import Learned, as_analysis, halves_along
from ..._operations.plans import Level, Pass
from . import formulas, generic
from .buffers import Buffer, Dims, signal_and_bands
from .edges import Tables, kind_of
from .programs import THREADS, Divisor, blocks_for, launch, listing, walk

_TAPS_AT_ONCE, _POINTS_IN_A_THREAD, _MOST_PARTS = 8, 16, 1024


def _reversed(taps: Buffer, flipped: bool) -> Buffer:
    return taps.part(1, taps.shape[1] - 1, taps.shape[1], -1) if flipped else taps


def _passes(signal: Buffer, bands: Sequence[Buffer], level: Level, taps: Sequence[Buffer], inverse: bool) -> None:
    p, rest = level[0], level[1:]
    shape = resized(signal.shape, [p.axis], [bands[0].shape[p.axis]])
    halves = [signal.scratch(shape) for _ in range(2)] if rest else bands
    if not inverse:
        generic.run(signal, halves, p, False, taps[0])
    for half, its in zip(halves, halves_along(bands, 0), strict=True) if rest else ():
        _passes(half, its, rest, taps[1:], inverse)
    if inverse:
        generic.run(signal, halves, p, True, taps[0])


def run(op: Learned, inputs: Sequence[Buffer], out: Sequence[Buffer]) -> None:
    signal, *bands = signal_and_bands(op.of, inputs[op.shared :], out)
    _passes(signal, bands, op.of.plan[0], [_reversed(x, op.flipped) for x in inputs[: op.shared]], op.of.inverse)


def prepare_learned(op: Learned, *_: Spec) -> Job:
    return listing(run, op)


def _correlate(signal: Buffer, bands: Sequence[Buffer], p: Pass, result: Buffer, flipped: bool) -> None:
    dims, tables, n = Dims([signal, *bands], signal.order, [p.axis]), Tables(), signal.shape[p.axis]
    extents, window = dims.extents({p.axis: p.size}), p.window(False)
    parts = min(blocks_for(math.prod(extents), _POINTS_IN_A_THREAD * THREADS), _MOST_PARTS)
    partial = signal.scratch((parts, 2, p.length), order=range(3))
    arguments: list[Any] = [
        signal,
        list(bands),
        partial,
        walk(extents),
        Divisor(parts),
        tables.edges(p.mode, n, *window),
    ]
    arguments += [p.length, p.offset, list(map(dims.strides, (signal, *bands))), tables.terms]
    constants = {"real": signal.dtype, "kParts": 1, "kAtOnce": min(p.length, _TAPS_AT_ONCE), "kDims": dims.count}
    constants |= {"kPlace": dims.place(p.axis), "kKind": kind_of(p.mode, n, *window), **tables.constants}
    blocks = parts * blocks_for(p.length, _TAPS_AT_ONCE)
    launch("correlate", ("blocks", "edges", "correlation"), constants, arguments, blocks)
    terms = partial.part(2, p.length - 1, p.length, -1) if flipped else partial
    formulas.run("sum", "x", [terms], result._replace(shape=(1, *result.shape), strides=(0, *result.strides)))


def _gradient(gradient: Gradient, inputs: Sequence[Buffer], out: Sequence[Buffer]) -> None:
    op = gradient.of
    signal, bands, analysis, synthesis = as_analysis(op.of, inputs[op.shared :], Buffer.select)
    flipped = op.flipped != op.of.inverse
    taps = [_reversed(x, not flipped) for x in inputs[: op.shared]]
    results = dict(zip(gradient.wanted, out, strict=True))
    if of_data := [results.pop(i) for i in gradient.wanted if i >= op.shared]:
        adjoint, cotangents = op.adjoint(*inputs[: gradient.count]), op.reordered(inputs[gradient.count :])
        run(adjoint, [*inputs[: op.shared], *cotangents], op.reordered(of_data))
    for i, result in results.items():
        p, halves = analysis[i], bands
        if others := (*synthesis[:i], *synthesis[i + 1 :]):
            halves = [signal.scratch(resized(signal.shape, [p.axis], [p.size])) for _ in range(2)]
            for half, its in zip(halves, halves_along(bands, i), strict=True):
                _passes(half, its, others, [*taps[:i], *taps[i + 1 :]], True)
        _correlate(signal, halves, p, result, flipped)


def prepare_learned_gradient(op: Gradient, *inputs: Spec) -> Job | None:
    return listing(_gradient, op) if inputs[-1].dtype.kind == "f" and op.of.of.plan[0][0].step == 2 else None
