"""Strictly convex quadratic programs, by the dual method of Goldfarb and Idnani.

See their "A Numerically Stable Dual Method for Solving Strictly Convex Quadratic Programs".
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._backends import Array, as_real, common, constant, entry, namespace, to_host
from .._backends.dense import cholesky, solve_triangular
from .._backends.precision import deliver, in_double
from .._backends.tracing import eager, refuse_gradient
from .._checks import DesignError

_ROUNDING = 4e-15  # of a slack, relative to the terms that make it
_VERIFIED = 1e-9
_DEPENDENT = 1e-12  # a normal this close to the span of the active ones lies in it


class QPResult(NamedTuple):
    """The solution of a quadratic program."""

    x: Array
    multipliers: Array  # one for each constraint, zero unless it is active
    active: Array  # indices, in the order the constraints were added
    iterations: int  # constraints added plus constraints dropped


class InfeasibleError(DesignError):
    """No point satisfies all the constraints."""


class _Factors:
    """J = L⁻ᵀQ and R, where G = LLᵀ and L⁻¹N = QR for the matrix N of active normals.

    R is padded with the identity to n × n. Fixed shapes keep JAX from compiling each step anew.
    """

    def __init__(self, lower: Array) -> None:
        self.xp, self.eye = namespace(lower), np.eye(lower.shape[0])
        self.R = constant(self.eye, lower)
        self.J = solve_triangular(lower, self.R, lower=True).mT
        self.count = 0

    def _host(self, values: Array) -> Array:
        return constant(np.asarray(values, float), self.J)

    def directions(self, normal: Array) -> tuple[Array, Array, Array]:
        """Split Jᵀ·normal into its parts along and across the active normals; also return the dual step."""
        d = normal @ self.J
        along = d * self._host(np.arange(len(self.eye)) < self.count)
        return along, d - along, solve_triangular(self.R, along, lower=False)

    def optimum(self, a: Array, normals: Array, limits: Array) -> tuple[Array, Array]:
        """Return the minimum on the active constraints, and their multipliers; both arguments are padded with zeros.

        Adding up steps would keep the rounding of the largest point on the way, which may dwarf this one.
        """
        active = self._host(np.arange(len(self.eye)) < self.count)
        slope = a @ self.J
        x = -(self.J @ (slope * (1 - active)))
        for _ in range(2):
            x = x + self.J @ solve_triangular(self.R.mT, limits - x @ normals, lower=True)
        pull = solve_triangular(self.R.mT, limits, lower=True) + slope * active
        return x, solve_triangular(self.R, pull, lower=False)

    def add(self, along: Array, across: Array) -> None:
        """Append a normal: one Householder reflection turns `across` into a multiple of the next axis."""
        axis = self._host(self.eye[self.count])
        pivot = -math.copysign(math.sqrt(float(across @ across)), float(across @ axis))
        mirror = across - pivot * axis
        self.J = self.J - (self.J @ mirror)[:, None] * (2 * mirror / (mirror @ mirror))
        self.R = self.R * (1 - axis) + (along + pivot * axis)[:, None] * axis
        self.count += 1

    def drop(self, position: int) -> None:
        """Remove a normal, and restore the triangle by Givens rotations.

        Their product has a closed form: its last column is w, the vector orthogonal to the other normals,
        and column j rotates w[:j + 1] against w[j + 1].
        """
        xp, last, j = self.xp, self.count - 1, np.arange(len(self.eye))
        w = solve_triangular(self.R.mT, self._host(self.eye[position]), lower=True)
        rotated = (j >= position) & (j < last)
        norms = xp.sqrt(xp.cumulative_sum(w**2)) + self._host(j < position)
        next_w, next_norms = xp.roll(w, -1), xp.roll(norms, -1)
        q = (w[:, None] * (next_w / next_norms * self._host(rotated) + self._host(j == last)) / norms) * self._host(
            j[:, None] <= j
        )
        q = q - self._host(np.eye(len(j), k=-1) * rotated) * (norms / next_norms)
        q = q + self._host(np.diag((j < position) | (j > last)))
        kept = q.mT @ xp.take(self.R, constant(np.where(rotated, j + 1, j), q), axis=1)
        self.J, self.count = self.J @ q, last
        self.R = kept * self._host((j[:, None] <= j) & (j < last)) + self._host(np.diag(j >= last))


def _solve(factors: _Factors, a: Array, C: Array, b: Array) -> QPResult:
    xp, m = namespace(a), b.shape[0]
    x = -(factors.J @ (a @ factors.J))
    sizes, limits = to_host(xp.sqrt(xp.sum(C**2, axis=0))), np.abs(to_host(b))
    magnitudes, multipliers, iterations = xp.abs(C), np.zeros(m), 0
    active: list[int] = []
    implied: list[int] = []  # they follow from the active constraints, and are violated only by rounding
    while True:
        slack, noise = to_host(x @ C - b), _ROUNDING * (limits + sizes * math.sqrt(float(x @ x)))
        violation = np.where(slack < -_ROUNDING * (limits + to_host(xp.abs(x) @ magnitudes)), -slack, 0)
        violation[active + implied] = 0
        if not violation.any():
            return QPResult(x, multipliers, np.array(active, int), iterations)
        p = int(violation.argmax())
        normal = xp.take(C, constant([p], C), axis=1)[:, 0]
        missing = float(violation[p])
        while p not in active:
            along, across, dual_step = factors.directions(normal)
            r, curvature = to_host(dual_step)[: len(active)], float(across @ across)
            dependent = curvature <= _DEPENDENT**2 * float(along @ along)
            if dependent and multipliers[p] == 0 and missing <= 100 * (noise[p] + np.abs(r) @ noise[active]):
                implied.append(p)
                break
            # The full step satisfies the constraint; the partial one stops where a multiplier reaches zero.
            full = math.inf if dependent else missing / curvature
            falling = r * sizes[active] > _DEPENDENT * sizes[p]
            ratios = np.where(falling, multipliers[active] / np.where(falling, r, 1), math.inf)
            step = min(full, float(ratios.min(initial=math.inf)))
            if step == math.inf:
                raise InfeasibleError(f"the problem is infeasible: constraint {p} contradicts {active or 'itself'}")
            if (iterations := iterations + 1) > 50 * (m + len(factors.eye)):
                raise DesignError("the quadratic program cycles among nearly parallel constraints; rescale it")
            if not dependent:
                missing -= step * curvature
            multipliers[active] = np.maximum(multipliers[active] - step * r, 0)
            multipliers[p] += step
            implied.clear()
            if step == full:
                factors.add(along, across)
                active.append(p)
                padding = len(factors.eye) - len(active)
                index, used = constant(active + [p] * padding, C), constant([1.0] * len(active) + [0.0] * padding, C)
                x, pulls = factors.optimum(a, xp.take(C, index, axis=1) * used, xp.take(b, index) * used)
                multipliers[active] = np.maximum(to_host(pulls)[: len(active)], 0)
            else:
                factors.drop(position := int(ratios.argmin()))
                multipliers[active.pop(position)] = 0


def _verify(result: QPResult, G: Array, a: Array, C: Array, b: Array) -> None:
    """Raise unless the Karush–Kuhn–Tucker conditions hold, relative to the terms of each."""
    xp, x, pulls = namespace(a), result.x, constant(result.multipliers, a)
    slack, reach = to_host(x @ C - b), float(xp.max(xp.abs(x)))
    scale = to_host(xp.abs(b) + xp.abs(x) @ xp.abs(C) + 1e-3 * reach * xp.sum(xp.abs(C), axis=0))
    broken = np.where(result.multipliers > 0, np.abs(slack), -slack) > _VERIFIED * scale
    terms = xp.max(xp.abs(G) @ xp.abs(x) + xp.abs(a) + xp.abs(C) @ pulls)
    if broken.any() or not xp.max(xp.abs(G @ x + a - C @ pulls)) <= _VERIFIED * terms:
        what = f"constraint {broken.argmax()}" if broken.any() else "the condition for a minimum"
        raise DesignError(
            f"the quadratic program is too ill-conditioned: its solution misses {what}; "
            "rescale the variables, or add a multiple of the identity to G"
        )


@entry
@eager
def solve_qp(G: Any, a: Any, C: Any, b: Any) -> QPResult:
    """Minimise ½ xᵀGx + aᵀx subject to Cᵀx ≥ b.

    The matrices stay on their device; the host reads only the vectors that steer the search. It cannot be
    traced by JAX.

    Parameters
    ----------
    G : array, shape (n, n)
        Symmetric and positive definite.
    a : array, shape (n,)
    C : array, shape (n, m)
        One constraint in each column.
    b : array, shape (m,)

    Returns
    -------
    QPResult
        With `x`, `multipliers`, `active` and `iterations`.

    Raises
    ------
    DesignError
        If the constraints are infeasible, or the solution misses the Karush–Kuhn–Tucker conditions by more than
        1e-9 of their terms.
    ValueError
        If `G` is not positive definite.

    Notes
    -----
    Starts from the unconstrained minimum and adds the most violated constraint, dropping any whose
    multiplier reaches zero. Each step updates a QR factorization of the active normals.

    Examples
    --------
    >>> xwave.design.solve_qp(np.eye(2), [0, 0], [[1], [1]], [2]).x
    array([1., 1.])
    """
    given = [as_real(array, name) for array, name in zip(common([G, a, C, b], "G, a, C and b"), "GaCb", strict=True)]
    for array in given:
        refuse_gradient(array, "solve_qp")
    G, a, C, b = map(in_double, given)
    shapes = [tuple(array.shape) for array in given]
    if a.ndim != 1 or b.ndim != 1 or a.shape[0] == 0 or shapes[::2] != [shapes[1] * 2, shapes[1] + shapes[3]]:
        raise ValueError(f"G, a, C and b must have shapes (n, n), (n,), (n, m) and (m,), not {shapes}")
    xp = namespace(G)
    if not all(xp.all(xp.isfinite(array)) for array in (G, a, C, b)):
        raise ValueError("G, a, C and b must be finite, but one holds NaN or infinity")
    if xp.max(xp.abs(G - G.mT)) > 1e-6 * xp.max(xp.abs(G)):
        raise ValueError("G must be symmetric; pass (G + G.T) / 2")
    lower = cholesky((G + G.mT) / 2)
    if not xp.all(xp.linalg.diagonal(lower) ** 2 > 4e-16 * xp.linalg.diagonal(G)):
        raise ValueError("G is not positive definite, so there is no unique minimum; add a multiple of the identity")
    x, multipliers, active, iterations = result = _solve(_Factors(lower), a, C, b)
    _verify(result, (G + G.mT) / 2, a, C, b)
    like = given[1]
    return QPResult(deliver(x, like), deliver(multipliers, like), constant(active, like), iterations)
