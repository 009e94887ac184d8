"""Thresholds and their statistics, each by the fastest engine that takes its arrays.

portable/shrinkage.py says what they compute.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._backends import Array
from .dispatch import runs_on_core
from .portable import shrinkage as portable


def _dispatched(reference: Callable[..., Array]) -> Callable[..., Array]:
    @np.errstate(all="ignore")
    def call(x: Array, *arguments: Any) -> Array:
        if runs_on_core(x):
            from .cpu import shrinkage

            if (result := getattr(shrinkage, reference.__name__)(x, *arguments)) is not None:
                return result
        return reference(x, *arguments)

    return call


shrink = _dispatched(portable.shrink)
mean_square = _dispatched(portable.mean_square)
median_magnitude = _dispatched(portable.median_magnitude)
