"""Remember how a call on NumPy arrays or tensors was prepared. On a short signal that costs more than the work."""

import operator
from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from .. import _checks
from .._backends import Array, on_its_device
from .._backends.dtypes import cast
from .._kept import keep, new_table
from .._operations import Job, call_signature, tensor_signature
from .._wavelets.discrete import Wavelet, as_filters

# prepare(arrays, *arguments) checks all of them, and returns a job and the arrays converted for it.
Prepare: TypeAlias = Callable[..., tuple[Job, Sequence[Array]]]


def _is_constant(value: Any) -> bool:
    """Tell whether `value` means the same each time that it compares equal."""
    if type(value) is tuple:
        return all(map(_is_constant, value))
    return value is None or isinstance(value, str | Integral | Wavelet)


def remembered(prepare: Prepare) -> Callable[[Sequence[Any], tuple[Any, ...]], Sequence[Array]]:
    """Return a function of (arrays, arguments) that prepares a job and runs it.

    The job serves later calls of the same signature, unless preparing it warned or converted an array.
    """
    jobs: dict[Any, Job] = new_table()
    placed = on_its_device(prepare)

    def run(arrays: Sequence[Any], arguments: tuple[Any, ...]) -> Sequence[Array]:
        key = call_signature(arrays, arguments)
        try:
            job = jobs.get(key)
        except TypeError:  # an argument that cannot be hashed
            job = key = None
        if job:
            return job(arrays, None)
        if (tensors := key and tensor_signature(arrays)) and (job := jobs.get(key := (key, tensors))):
            return job(arrays, None)
        warned = _checks.last_warning
        job, inputs = placed(arrays, *arguments)
        untouched = all(map(operator.is_, inputs, arrays)) and (tensors or all(type(x) is np.ndarray for x in arrays))
        if key and untouched and warned is _checks.last_warning and _is_constant(arguments):
            keep(jobs, key, job, [as_filters(each) for each in arguments if isinstance(each, Wavelet)])
        return job(inputs, None)

    return run


def delivering(job: Job, dtype: str | None) -> Job:
    """Return a job whose results have the `dtype` that a user asked for, if any."""
    return (lambda inputs, _: [cast(y, dtype) for y in job(inputs, None)]) if dtype else job
