"""Polynomials in Bernstein form."""

from typing import Any

import numpy as np

from ..._backends import Array, common, constant, entry, namespace, repeat


@entry
def bernstein(coefficients: Any, x: Any) -> Array:
    """Evaluate Σ_k e_k C(N, k) x^k (1 − x)^(N−k).

    Parameters
    ----------
    coefficients : array, shape (..., N + 1)
    x : array, shape (M,)

    Returns
    -------
    array, shape (..., M)

    Notes
    -----
    The basis is built by the recurrence b_k ← (1 − x) b_k + x b_(k−1). On [0, 1] it adds only positive
    terms and forms no binomial coefficient, so it is stable at any degree.

    Examples
    --------
    >>> xwave.design.bernstein([1, 1, 0, 0], [0, 0.25, 0.5, 1])
    array([1.     , 0.84375, 0.5    , 0.     ])
    """
    e, x = common([coefficients, x], "coefficients and x")
    if e.ndim == 0 or e.shape[-1] == 0:
        raise ValueError(f"coefficients must have shape (..., N + 1), not {tuple(e.shape)}")
    xp, count = namespace(e), e.shape[-1]
    points = xp.reshape(x, (-1,))

    def raise_degree(_: Any, basis: Array) -> Array:
        return (1 - points) * basis + points * xp.roll(basis, 1, axis=0)  # the row that wraps is still zero

    basis = repeat(count - 1, raise_degree, constant(np.eye(count, 1), x, x.dtype) * xp.ones_like(points))
    return xp.reshape(xp.sum(e[..., None] * basis, axis=-2), tuple(e.shape[:-1]) + tuple(x.shape))
