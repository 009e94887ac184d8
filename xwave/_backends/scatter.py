"""Add values at computed places, which the Array API cannot."""

import numpy as np

from .arrays import Array, is_complex, kind, namespace, zeros


def sum_into_rows(values: Array, target: Array) -> Array:
    """Return y with y[..., k, t] = Σ values[..., r, t] over the r whose ``target[..., r, t]`` is k."""
    xp, library, rows = namespace(values), kind(values), values.shape[-2]
    if library == "torch":
        return zeros(values.shape, values).scatter_add(-2, target, values)
    if library == "jax":
        return xp.vectorize(
            lambda v, k: xp.zeros_like(v).at[k, np.arange(v.shape[1])[None]].add(v), signature="(r,t),(r,t)->(r,t)"
        )(values, target)
    if library not in ("numpy", "cupy"):
        nothing = zeros((), values)
        return xp.stack([xp.sum(xp.where(target == k, values, nothing), axis=-2) for k in range(rows)], axis=-2)
    if library == "cupy" and is_complex(values):  # its atomic sums are real
        return sum_into_rows(values.real, target) + 1j * sum_into_rows(values.imag, target)
    columns = values.shape[-1]
    firsts = xp.arange(0, values.size, max(rows * columns, 1)).reshape(*values.shape[:-2], 1, 1) + xp.arange(columns)
    sums = xp.zeros(values.size, dtype=values.dtype)
    xp.add.at(sums, (firsts + target * columns).ravel(), values.ravel())
    return sums.reshape(values.shape)
