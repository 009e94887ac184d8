"""The half-band filter that is pinned down by its zeros in the stop band.

Here p = P/2, x = sin²(ω/2) and u = 1 − x. A half-band p of degree 2n − 1 is fixed by n zeros u = y_j < ½:
p = W·R with W = Π(u − y_j), where R interpolates 1/W at the mirror images x = y_j. All divided differences
of 1/W there are positive, so Newton's form of R adds only positive terms on x ≥ ½. The stop band is thus
known to full relative accuracy at any depth, and R has no zero on the unit circle to upset its cepstrum.
With every y_j = 0, R is Daubechies' B_n.
"""

import numpy as np

from ..._backends import Array
from .._factor.cepstrum import from_amplitude, grid_size


class Pinned:
    """The filter with `moments` zeros at u = 0 and a double zero at each u in `touches`."""

    def __init__(self, moments: int, touches: Array) -> None:
        self.moments, self.touches = moments, np.asarray(touches, float)
        self.nodes = np.concatenate([np.zeros(moments), np.repeat(self.touches, 2)])
        nodes = self.nodes.tolist()
        differences = [1.0] + [0.0] * (len(nodes) - 1)
        for y in nodes:  # Leibniz's rule for dividing by one factor of W
            previous = 0.0
            for k, node in enumerate(nodes):
                previous = differences[k] = (differences[k] + previous) / (1 - y - node)
        self.differences = np.array(differences)

    def rest(self, x: Array) -> Array:
        """Return R(x), for x ≥ ½."""
        products = np.cumprod(x[:, None] - self.nodes[:-1], axis=1)
        return self.differences[0] + products @ self.differences[1:]

    def _zeros(self, u: Array) -> Array:
        return np.prod(u[:, None] - self.nodes, axis=1)

    def __call__(self, u: Array) -> Array:
        """Return p(u), for u in [0, 1]."""
        near = np.minimum(u, 1 - u)
        low = self._zeros(near) * self.rest(1 - near)
        return np.where(u <= 0.5, low, 1 - low)

    def bernstein_terms(self) -> Array:
        """Return the coefficients of x^k u^(N−k) in p. Since x + u = 1, each constant c is c·(x + u)."""
        terms, ones = self.differences[-1:], np.ones(1)
        for y, difference in zip(self.nodes[-2::-1], self.differences[-2::-1], strict=True):
            ones = np.convolve(ones, [1, 1])
            terms = np.convolve(terms, [-y, 1 - y]) + difference * ones
        for y in self.nodes:
            terms = np.convolve(terms, [1 - y, -y])
        return terms

    def factor(self) -> Array:
        """Return the minimum-phase filter h of sum √2 with |H|² = 2p."""
        n = len(self.nodes)
        size = grid_size(2 * n)
        x = np.sin(np.pi * np.arange(size // 2 + 1) / size) ** 2
        u, passing = x[::-1], x < 0.5
        p = self(u)
        rest = np.concatenate([p[passing] / self._zeros(u[passing]), self.rest(x[~passing])])
        signs = np.prod(np.sign(u[:, None] - self.touches), axis=1)  # H changes sign at each touch
        return from_amplitude(signs * np.sqrt(2 * p), np.log(rest), n)
