"""Factor a product from its zeros on the unit circle, on the host.

Rounding splits a double zero by its square root, and a higher one by more, so Newton's method on the taps of h finds
h only that well. With the zeros as the unknowns, and their multiplicities fixed, the problem is well conditioned.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.polynomial import Chebyshev

from ..._backends import Array
from ..._filters.moments import convolution_matrix
from .._halfband.optimum import even_touches, touch_slopes
from .._halfband.pinned import Pinned
from .estimates import response
from .wilson import correlation_jacobian, count_moments, factor_error, residual

LONGEST_FACTOR = 128
_MOST_STEPS = 40


def _cosine_series(product: Array) -> Chebyshev:
    """Return the response of symmetric taps as a polynomial in cos ω."""
    n = (len(product) + 1) // 2
    return Chebyshev(np.concatenate([product[n - 1 : n], 2 * product[n:]])).trim()


def _descend(misfit: Callable[[Array], Array], slopes: Callable[[Array], Array], x: Array) -> tuple[Array, float]:
    """Make ``misfit(x)`` small by Gauss–Newton steps, damped where they fail. Also return its largest entry."""
    errors = misfit(x)
    for _ in range(_MOST_STEPS if len(x) else 0):
        jacobian, size = slopes(x), np.linalg.norm(errors)
        if not np.isfinite(jacobian).all():
            break
        units = np.linalg.norm(jacobian, axis=0)
        left, values, right = np.linalg.svd(jacobian / units, full_matrices=False)
        for damping, length in [(1e-14, 1), *((d, 1) for d in (1e-10, 1e-8, 1e-6, 1e-4, 1e-2)), (1e-2, 0.1)]:
            trial = x + length * (errors @ left * values / (values**2 + damping**2)) @ right / units
            if np.linalg.norm(trial_errors := misfit(trial)) < 0.98 * size:
                x, errors = trial, trial_errors
                break
        else:
            break
    return x, float(np.abs(errors).max())


def _fit_touches(moments: int, pairs: int, u: Array, p: Array, dips: Array) -> tuple[Array, float]:
    """Fit a `Pinned` filter to the values `p` at falling points `u`, given the `dips` that stand out from rounding."""

    def misfit(touches: Array) -> Array:
        inside = ((touches >= 0) & (touches < 0.5)).all()
        return p - Pinned(moments, touches)(u) if inside else np.full(len(u), np.inf)

    start, low, high = dips[:pairs], 0.0, 0.5
    if len(start) < pairs:  # the wider the stop band, the lower p is beside ½, so its width can be bisected
        for _ in range(12):
            start = even_touches(moments, pairs, edge := (low + high) / 2)
            low, high = (edge, high) if misfit(start)[0] < 0 else (low, edge)
    starts = [start]
    if pairs / 2 < len(dips) < pairs:  # the rest are hidden in rounding, nearer to 0
        starts.append(np.concatenate([start[: -len(dips)] * dips[-1] / start[-len(dips)], dips]))
    fits = (_descend(misfit, lambda touches: touch_slopes(Pinned(moments, touches), u)[0], x) for x in starts)
    return min(fits, key=lambda fit: fit[1])


def _pinned(product: Array, eps: float) -> Iterator[Array]:
    """Yield the factor if the product is half-band with half of its zeros on the circle, as every optimum is."""
    n = (len(product) + 1) // 2
    if n % 2 or np.abs(product[n + 1 :: 2]).max(initial=0) > 8 * eps:
        return
    p = response(product) / 2
    u, p = np.cos(np.linspace(0, np.pi / 2, len(p)))[len(p) // 2 :] ** 2, p[len(p) // 2 :]
    at = 1 + np.flatnonzero((p[1:-1] < np.minimum(p[:-2], p[2:])) & (p[:-2] + p[2:] > 64 * eps))
    vertices = at + (p[at - 1] - p[at + 1]) / (2 * (p[at - 1] - 2 * p[at] + p[at + 1]))
    dips = np.interp(vertices, np.arange(len(u)), u)
    chosen = slice(len(p) // (2 * n), None, len(p) // n)
    most = int(count_moments(product, eps, n // 2))
    # A deep stop band looks like more moments than it has. Of the filters that fit, take the simplest.
    for moments in range(most - (n // 2 - most) % 2, -1, -2):
        touches, error = _fit_touches(moments, (n // 2 - moments) // 2, u[chosen], p[chosen], dips)
        if error < (16 + n) * eps:
            yield Pinned(moments, np.sort(touches)).factor()


def _clusters(product: Array, noise: float, ends: tuple[int, int]) -> tuple[Array, list[int]]:
    """Return the cosines of the other zeros on the circle, and the multiplicity of each in the factor."""
    series = _cosine_series(product)
    roots = series.roots().astype(complex)
    for end, count in zip((-1, 1), ends, strict=True):
        roots = roots[np.argsort(np.abs(roots - end))[count:]]
    # Rounding scatters a multiple root over a disc in which the response is noise, its centre included.
    roots = np.sort_complex(roots[(np.abs(roots.real) < 1) & (np.abs(series(roots.real + 0.5j * roots.imag)) < noise)])
    roots = roots[np.abs(series(roots.real)) < noise]
    apart = np.abs(series((roots.real[1:] + roots.real[:-1]) / 2)) > noise
    groups = [group for group in np.split(roots.real, np.flatnonzero(apart) + 1) if len(group) > 1]
    return np.array([group.mean() for group in groups]), [len(group) // 2 for group in groups]


def _with_multiplicities(
    product: Array, eps: float, ends: tuple[int, int], estimate: Callable[[Array], Array]
) -> Iterator[Array]:
    """Yield h = (1 + 1/z)^L (1 − 1/z)^M Π (1 − 2c/z + 1/z²)^m Q, fitted over the cosines c and the taps of Q."""
    n = (len(product) + 1) // 2
    cosines, orders = _clusters(product, 16 * eps * np.abs(product).sum(), ends)
    free = n - sum(ends) - 2 * sum(orders)
    if not orders or free < 1:
        return
    delay = np.exp(-2j * np.pi * np.arange(n) / n)
    fixed, powers = (1 + delay) ** ends[0] * (1 - delay) ** ends[1], np.array(orders)[:, None]

    def factors(x: Array) -> Array:  # multiplied on a grid, where they do not cancel
        return 1 - 2 * x[: len(orders), None] * delay + delay**2

    def on_circle(x: Array) -> Array:
        return np.fft.ifft(fixed * np.prod(factors(x) ** powers, axis=0)).real[: n - free + 1]

    def factor(x: Array) -> Array:
        return np.convolve(on_circle(x), x[len(orders) :])

    def slopes(x: Array) -> Array:
        f, rest = factors(x), fixed * np.fft.fft(x[len(orders) :], n)
        moved = [
            -2 * m * delay * rest * np.prod(f ** (powers - np.eye(len(orders), dtype=int)[:, [i]]), axis=0)
            for i, m in enumerate(orders)
        ]
        return correlation_jacobian(factor(x)) @ np.hstack(
            [np.fft.ifft(moved).real.T, convolution_matrix(on_circle(x), free)]
        )

    known = on_circle(cosines)
    quotient = np.linalg.lstsq(
        convolution_matrix(np.convolve(known, known[::-1]), 2 * free - 1), product, rcond=1e-300
    )[0]
    x = np.concatenate([cosines, estimate((quotient + quotient[::-1]) / 2)])
    if np.isfinite(x).all():
        x = _descend(lambda x: residual(factor(x), product), slopes, x)[0]
        if np.abs(x[: len(orders)]).max() <= 1 and np.abs(np.roots(x[len(orders) :])).max(initial=0) < 1:
            yield factor(x)


@np.errstate(all="ignore")
def from_zeros(product: Array, eps: float, ends: tuple[int, int], estimate: Callable[[Array], Array]) -> Array | None:
    """Return the minimum-phase factor of taps with centre 1, or None if no zeros on the circle explain them.

    `ends` counts the factor's zeros at −1 and at 1.
    """
    signs = (-1.0) ** np.arange((len(product) + 1) // 2)
    mirrored = product * np.concatenate([signs[:0:-1], signs])
    searches = (
        (h * signs for h in _pinned(mirrored, eps)) if mirrored.sum() > product.sum() else _pinned(product, eps),
        _with_multiplicities(product, eps, ends, estimate),
    )
    return next((h for search in searches for h in search if factor_error(h, product) < 16 * eps), None)
