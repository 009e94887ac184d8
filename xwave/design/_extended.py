"""Polynomials in extended precision. Coefficients run from the highest power."""

import itertools
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from .._checks import DesignError


@cache
def context() -> Any:
    """Return a private mpmath context, so that the user's precision is neither read nor changed."""
    import mpmath

    mp = mpmath.MPContext()
    mp.dps = 90
    return mp


def convolve(a: Any, b: Any) -> list[Any]:
    """Multiply two polynomials whose coefficients are exact or of extended precision."""
    return list(np.convolve(np.array(a, object), np.array(b, object)))


def newton_step(coefficients: Sequence[Any], x: Any) -> Any:
    """Return p(x)/p′(x)."""
    value = slope = 0
    for c in coefficients:  # Horner's rule; mpmath's own changes its argument order between versions
        value, slope = value * x + c, slope * x + value
    return value / slope if value else value


def all_roots(coefficients: Sequence[Any], guesses: Any) -> list[Any]:
    """Take rough guesses of all roots to 25 digits, by Aberth's method. Real roots come back as real numbers."""
    mp = context()
    # Conjugate or equal guesses would stay so, and could not become two real roots.
    near = np.asarray(guesses, complex) + 1e-9 * np.exp(1j * np.arange(1, len(guesses) + 1))
    roots, unsettled = list(map(mp.mpc, near)), list(range(len(near)))
    for _ in range(300):
        for i in list(unsettled):
            gaps = np.delete(near[i] - near, i)
            step = newton_step(coefficients, roots[i])
            step /= 1 - step * complex(np.sum(1 / gaps[gaps != 0]))
            roots[i] -= step
            near[i] = complex(roots[i])
            if abs(step) <= 1e-25 * abs(roots[i]):
                unsettled.remove(i)
        if not unsettled:
            return [root.real if abs(root.imag) <= 1e-22 * abs(root) else root for root in roots]
    raise DesignError("the zeros of this filter cannot be told apart; use a shorter filter")


def nearest_solution(
    x: Sequence[Any], nodes: Sequence[int], targets: Sequence[Any], scales: Sequence[float] | None = None
) -> list[Any]:
    """Return the y nearest to `x` for which Σ_k y_k · nodes_k^j = targets_j, with the digits that this costs.

    Each change counts relative to its entry of `scales`.
    """
    mp, powers = context(), np.array([[node**j for node in nodes] for j in range(len(targets))], object)
    if not len(targets):
        return list(map(mp.mpmathify, x))
    with mp.workdps(mp.dps + 2 * len(str(powers[-1, -1]))):
        y = np.array(list(map(mp.mpmathify, x)), object)
        moves = powers if scales is None else powers * np.array([mp.mpf(s) ** 2 for s in scales], object)
        weights = mp.lu_solve(mp.matrix((powers @ moves.T).tolist()), mp.matrix((powers @ y - targets).tolist()))
        return list(y - np.array(list(weights), object) @ moves)


def without_zeros_at_minus_one(taps: Sequence[Any], count: int) -> list[Any]:
    """Divide by (1 + 1/z)^count, of which the taps must be an exact multiple."""
    with context().workdps(context().dps + count):
        for _ in range(count):
            taps = list(itertools.accumulate(taps[:-1], lambda previous, tap: tap - previous))
    return list(taps)
