"""Thresholds and their statistics, each by the fastest engine that takes its arrays.

portable/shrinkage.py says what they compute.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._backends import Array, beside, real_dtype
from .dispatch import engine_for_array, load
from .portable import shrinkage as portable


def _dispatched(reference: Callable[..., Array]) -> Callable[..., Array]:
    @np.errstate(all="ignore")
    def call(x: Array, *arguments: Any) -> Array:
        engine = engine_for_array(x)
        function = engine and getattr(load(f"{engine}.shrinkage"), reference.__name__, None)
        result = function(x, *arguments) if function else None
        return reference(x, *arguments) if result is None else result

    return call


def parameter(value: Any, x: Array, name: str) -> Array:
    """Return a threshold or a substitute as `shrink` takes it: beside `x`, or as a number that a GPU gets by value."""
    if isinstance(value, int | float | np.integer | np.floating) and engine_for_array(x) == "cuda":
        return real_dtype(x)(value)
    return beside(value, x, name)


def bayes_shrink(x: Array, sigma: Array, axes: tuple[int, ...]) -> Array | None:
    """Measure a band and overwrite it by its BayesShrink in one sweep, or return None if its engine cannot."""
    return load("cpu.shrinkage").bayes_shrink(x, sigma, axes) if engine_for_array(x) == "cpu" else None


shrink = _dispatched(portable.shrink)
mean_square = _dispatched(portable.mean_square)
median_magnitude = _dispatched(portable.median_magnitude)
