"""The three ways to run our kernels, on the mock."""

from contextlib import contextmanager

import pytest

from ...backends import ON_GPUS
from .mock import gpu

each_way = pytest.mark.parametrize("way", ON_GPUS)


def launched(call):
    """Return the names of our kernels that a call launches, without their prefix."""
    call()  # the first may check the kernels
    before = len(gpu.events)
    call()
    return [event.removeprefix("xwave_") for event in gpu.events[before:] if event.startswith("xwave_")]


def _forget():
    import jax

    from xwave import _kept
    from xwave._bridges import cupy
    from xwave._bridges.jax import on_cuda as of_jax
    from xwave._bridges.torch import on_cuda as of_torch
    from xwave._engines.cuda import compiler

    for cached in (cupy.way, of_jax.way, of_torch.way, compiler.version):
        cached.cache_clear()
    _kept.forget()
    jax.clear_caches()


@contextmanager
def afresh():
    """Let the next call be the first, and again afterwards."""
    _forget()
    try:
        yield
    finally:
        _forget()
