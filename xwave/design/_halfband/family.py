"""All half-band filters of one length and number of moments, as an affine family in a good basis.

The Bernstein basis has a Gram matrix that is singular in float64 from about 26 taps. This one is built
around the optimum: each function moves the value or the slope of p at one touching point alone. Its Gram
matrix is never formed either; the basis is sampled at Gauss nodes and orthonormalised by QR.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._backends import Array, constant, namespace, to_host
from ..._backends.dense import qr, solve_triangular
from .._qp import QPResult, solve_qp
from .optimum import Band, null_functions
from .pinned import Pinned


class Family:
    """p = centre + basis · c, with the dense algebra on the device of `like`."""

    def __init__(self, centre: Pinned, moments: int, band: Band, like: Array) -> None:
        self.centre, self.moments, self.band, self.like = centre, moments, band, like
        self.size = band.taps // 2 - moments

    def basis(self, u: Array) -> Array:
        others, f = null_functions(self.moments, self.centre.touches, u)
        columns = [others, others * f]
        if self.size % 2:
            columns.append(((1 - 2 * u) * (u * (1 - u)) ** self.moments * np.prod(f**2, axis=1))[:, None])
        return np.hstack(columns)

    def member(self, c: Array) -> Callable[[Array], Array]:
        """Return p as a function of u."""
        return lambda u: self.centre(u) + self.basis(u) @ c

    def bernstein_tail(self) -> tuple[Array, Array]:
        """Return the upper half of the Bernstein coefficients of the centre, and of the basis in columns."""
        degree = self.band.taps - 1
        factors = [np.array([0, 1, 0]) - y * (1 - y) * np.array([1, 2, 1]) for y in self.centre.touches]
        doubled = [f for f in factors for _ in range(2)]
        lists = [doubled[: 2 * i] + doubled[2 * i + skip :] for skip in (2, 1) for i in range(len(factors))]
        terms = [self.centre.bernstein_terms()]
        for listed in (lists + [doubled])[: self.size]:
            product = np.pad([1.0, -1.0], self.moments)
            for f in listed + [np.array([1, 2, 1])] * (self.size - 1 - len(listed)):
                product = np.convolve(product, f)
            terms.append(-product)  # 1 − 2u = x − u
        tails = (np.array(terms) / [float(math.comb(degree, k)) for k in range(degree + 1)])[:, degree // 2 + 1 :]
        return tails[0], tails[1:].T

    def sampled(self, level_at: float | None = None) -> Array:
        """Return [centre, basis] at the nodes, weighted so that norms are energies; less their values at a point."""
        u = self.band.nodes if level_at is None else np.append(self.band.nodes, level_at)
        values = np.column_stack([self.centre(u), self.basis(u)])
        if level_at is not None:
            values = values[:-1] - values[-1]
        return np.sqrt(self.band.weights)[:, None] * values

    def least_squares(self, samples: Array) -> Array:
        """Return the c that makes ``samples @ [1, *c]`` shortest."""
        q, r = qr(constant(samples[:, 1:], self.like))
        return to_host(solve_triangular(r, -(constant(samples[:, 0], r) @ q), lower=False))

    def constrained(self, u: Array, signs: Array, bounds: Array) -> tuple[Array, QPResult]:
        """Return the c of least energy with sign·p ≥ sign·bound at each point u, and the solver's result."""
        samples = self.sampled()
        unit = float(np.linalg.norm(samples[:, 0]))
        q, r = qr(constant(samples[:, 1:] / unit, self.like))
        xp = namespace(q)
        normals = solve_triangular(r.mT, constant(self.basis(u).T * signs, r), lower=True)
        sizes = xp.max(xp.abs(normals), axis=0)
        sizes = xp.where(sizes == 0, xp.ones_like(sizes), sizes)
        result = solve_qp(
            constant(np.eye(self.size), r),
            constant(samples[:, 0] / unit, r) @ q,
            normals / sizes,
            constant(signs * (bounds - self.centre(u)), r) / sizes,
        )
        return to_host(solve_triangular(r, result.x, lower=False)), result


def extrema(p: Callable[[Array], Array], low: float, high: float, taps: int) -> tuple[Array, Array]:
    """Return the points strictly between `low` and `high` at which p has its local minima, and its maxima."""

    def point(angle: Array) -> Array:  # ripples are about evenly spaced in this angle
        return low + (high - low) * np.sin(angle) ** 2

    angles, spacing = np.linspace(0, np.pi / 2, 16 * taps + 1, retstep=True)
    rising = np.diff(p(point(angles))) > 0
    turns = np.flatnonzero(rising[1:] != rising[:-1]) + 1
    found = angles[turns]
    for width in spacing * np.array([1, 3e-2, 1e-3, 1e-3]):  # move to the vertex of ever narrower parabolas
        left, middle, right = p(point(np.concatenate([found - width, found, found + width]))).reshape(3, -1)
        bend = left - 2 * middle + right
        found = found + np.clip(width * (left - right) / np.where(bend == 0, np.inf, 2 * bend), -spacing, spacing)
    return point(found[rising[turns]]), point(found[~rising[turns]])


def turning_points(p: Callable[[Array], Array], band: Band) -> Array:
    """Return every u in [0, 1] at which p may be least or greatest."""
    u = np.concatenate([[0, band.edge], *extrema(p, 0, band.edge, band.taps), *extrema(p, band.edge, 0.5, band.taps)])
    return np.concatenate([u, 1 - u])
