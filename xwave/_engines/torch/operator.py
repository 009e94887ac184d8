"""The operator `xwave::plan`, with its kernels, its shape rule and its batching rule.

It takes the inputs, a plan as text, and the direction. A plan of one pass may take its taps as a tensor (2, F).
"""

import json
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import torch

from ..._backends import Array
from .. import dispatch, portable
from ..plan import Pass, Plan, cached_on_host, output_shapes, with_batch_axis
from ..plan.adjoint import run_and_fold
from . import on_cuda

library = torch.library.Library("xwave", "DEF")
library.define(
    "plan(Tensor[] inputs, Tensor? taps, str plan, bool inverse) -> Tensor[]", tags=(torch.Tag.pt2_compliant_tag,)
)
operator = torch.ops.xwave.plan.default


@cached_on_host
def encode(plan: Plan) -> str:
    """Return `plan` as text. Taps that are tensors become zeros."""

    def plain(p: Pass) -> Pass:
        lo, hi = (f if isinstance(f, tuple) else (0.0,) * p.length for f in (p.lo, p.hi))
        return p._replace(lo=lo, hi=hi)

    return json.dumps([list(map(plain, level)) for level in plan])


@lru_cache(maxsize=256)
def decode(text: str) -> Plan:
    return tuple(tuple(Pass(axis, tuple(lo), tuple(hi), *rest) for axis, lo, hi, *rest in v) for v in json.loads(text))


def stacked_taps(p: Pass) -> Array | None:
    return None if isinstance(p.lo, tuple) else torch.stack([p.lo, p.hi])


def with_taps(text: str, taps: Any) -> Plan:
    """Decode a plan, and give its one pass the two filters `taps` unless that is None."""
    plan = decode(text)
    return plan if taps is None else ((plan[0][0]._replace(lo=taps[0], hi=taps[1]),),)


def in_plain_operations(inputs: Sequence[Array], taps: Array | None, text: str, inverse: bool) -> list[Array]:
    return list(run_and_fold(portable.run, inputs, with_taps(text, taps), inverse))


def _on_cpu(inputs: Sequence[Array], taps: Array | None, text: str, inverse: bool) -> list[Array]:
    plan = with_taps(text, None if taps is None else list(map(tuple, taps.tolist())))
    results = dispatch.run([x.numpy(force=True) for x in inputs], plan, inverse)
    return [torch.from_numpy(np.ascontiguousarray(y)) for y in results]


def _on_cuda(inputs: Sequence[Array], taps: Array | None, text: str, inverse: bool) -> list[Array]:
    with on_cuda.Lender(inputs[0].device, torch.cuda.current_stream(inputs[0].device)) as lender:
        plan = with_taps(text, None if taps is None else lender.lend(taps))
        return list(map(lender.take_back, dispatch.run(list(map(lender.lend, inputs)), plan, inverse)))


def _shapes(inputs: Sequence[Array], taps: Array | None, text: str, inverse: bool) -> list[Array]:
    return [inputs[0].new_empty(shape) for shape in output_shapes(inputs[0].shape, decode(text), inverse)]


def batched(run: Any, size: int, dims: Any, inputs: Sequence[Array], taps: Any, text: str, inverse: bool) -> Any:
    """Return the results of `run` for a batch of `size`, on their first axis. `dims` is that of (inputs, taps)."""
    if dims[1] is not None:  # a bank for each item
        return torch.vmap(in_plain_operations, (list(dims[0]), dims[1], None, None))(list(inputs), taps, text, inverse)
    first = [x.expand(size, *x.shape) if d is None else x.movedim(d, 0) for x, d in zip(inputs, dims[0], strict=True)]
    return run(first, taps, encode(with_batch_axis(decode(text))), inverse)


def _batch(info: Any, dims: Any, *arguments: Any) -> tuple[list[Array], list[int]]:
    results = batched(operator, info.batch_size, dims, *arguments)
    return results, [0] * len(results)


library.impl("plan", _on_cpu, "CPU")
library.impl("plan", _on_cuda, "CUDA")
torch.library.register_fake(operator, _shapes, lib=library)
torch.library.register_vmap(operator, _batch, lib=library)
