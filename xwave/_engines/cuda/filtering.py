"""Filtering by a plan, on kernels that are checked before their first use."""

import warnings
from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from ..._backends import Array
from ..._backends.gpu import is_out_of_memory
from ..._operations.filtering import Filtering, LearnedPass
from ..._operations.plans import Pass, Plan
from ..portable import filtering as portable
from ..shared.folding import run_and_fold
from ..shared.levels import in_groups
from . import rows
from .device import Device, device_of
from .levels import run_level


def _on_kernels(device: Device, inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    if rows.suits(inputs[-1], plan, inverse):
        return rows.run(device, inputs, plan, inverse)
    return in_groups(partial(run_level, device), inputs, plan, inverse)


def _self_test(device: Device) -> None:
    """Raise unless each kind of kernel agrees with the portable engine, over several tiles and both edges."""
    rng = np.random.default_rng(0)
    lo, hi = map(tuple, rng.standard_normal((2, 4)).tolist())
    down, across = Pass(0, lo, hi, "antireflect", 1, 36), Pass(1, lo, hi, "periodic", 2, 130)
    for level in ((down,), (across,), (down, across), (Pass(0, lo, hi, "periodic", 9, 70, 1, 3),)):
        for inverse in (False, True):
            inputs = list(rng.standard_normal((2 ** len(level) if inverse else 1, 70, 259)).astype(device.real))
            results = _on_kernels(device, [device.cupy.asarray(x) for x in inputs], (level,), inverse)
            for actual, expected in zip(results, portable.run(inputs, (level,), inverse), strict=True):
                error = np.abs(device.cupy.asnumpy(actual) - expected).max() / np.abs(expected).max()
                if not error < 200 * np.finfo(device.real).eps:
                    raise ArithmeticError(f"they disagree with the portable engine by {error:.1e}")


@cache
def _trusted(device: Device) -> bool:
    try:
        _self_test(device)
    except MemoryError:  # that says nothing about the kernels, so the next call tries again
        raise
    except Exception as error:  # the compiler and the driver raise types of their own
        if is_out_of_memory(error):
            raise MemoryError("the GPU has no room to load xwave's kernels") from error
        message = f"xwave's CUDA kernels for {device.real} are unusable, so it uses the slower portable engine: {error}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
        return False
    return True


def trusted_device(arrays: Sequence[Array]) -> Device | None:
    """Return the device of these arrays, which must be the current one, unless its kernels do not work."""
    device = device_of(arrays)
    return device if _trusted(device) else None


def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    device = trusted_device([*inputs, *(f for p in plan[0] for f in (p.lo, p.hi) if not isinstance(f, tuple))])
    return _on_kernels(device, inputs, plan, inverse) if device else portable.run(inputs, plan, inverse)


def filtering(op: Filtering, *inputs: Array) -> Sequence[Array]:
    return run_and_fold(run, inputs, op.plan, op.inverse)


def learned_pass(op: LearnedPass, taps: Array, *inputs: Array) -> Sequence[Array]:
    return run_and_fold(run, inputs, op.with_taps(taps), op.inverse)
