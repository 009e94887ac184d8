"""Filtering by FFT in the core, which writes each block where it belongs. See portable/spectra.py."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..._backends import Array
from ..plan.spectra import Spectra
from ..workers import worker_count
from . import _core


@lru_cache(maxsize=16)
def _roots(size: int, dtype: np.dtype[Any]) -> Array:
    return np.exp(2j * np.pi / size * np.arange(size)).astype(dtype)


def _run(blocks: Array, values: Array, table: Array, size: int, valid: int, out: Array) -> None:
    blocks = np.ascontiguousarray(blocks).reshape(-1, *blocks.shape[-2:])
    _core.filter_blocks(blocks, values, table, _roots(size, blocks.dtype), out, valid, worker_count())


def filter_blocks(blocks: Array, filters: Spectra, out: Array) -> None:
    _run(blocks, filters.values[None], filters.table, filters.size, filters.valid, out)


def filter_fixed_blocks(blocks: Array, filters: Array, valid: int, rows: Array, out: Array) -> None:
    size = filters.shape[-1]
    table = np.array([(row, i * size, 0, size) for i, row in enumerate(rows)], np.int64)
    _run(blocks, np.ascontiguousarray(filters).reshape(len(out), -1), table, size, valid, out)
