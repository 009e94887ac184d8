"""Maximally flat half-band filters and Daubechies' wavelets, on any backend."""

import math
from typing import Any

import numpy as np

from ..._backends import (
    Array,
    Namespace,
    as_array,
    as_real,
    constant,
    entry,
    is_traced,
    kind,
    namespace,
    repeat,
    to_host,
)
from ..._backends.precision import deliver, double_prototype, in_double, prototype
from ..._backends.tracing import eager
from ..._checks import choice, integer
from ..._filters.bank import FilterBank
from .._factor.cepstrum import from_amplitude, grid_size

MAX_ORDER = 1000


def _scaled_b(p: int, x: Array, decay: Any) -> Array:
    """Return decay^p · B_p(x), where B_p(x) = Σ_{k<p} C(p + k − 1, k) x^k.

    Horner's rule in x adds only positive terms. One factor of `decay` per step keeps them in the range of float64.
    """

    def step(i: Any, state: tuple[Array, Array]) -> tuple[Array, Array]:
        (total, one), k = state, p - 1 - i
        return (one + total * x * ((p + k - 1) / k)) * decay, one * decay

    start = namespace(x).ones_like(x) * decay
    return repeat(p - 1, step, (start, start))[0]


def _daubechies_form(p: Array, most: int, omega: Array) -> Array:
    """Return 2(1 − x)^p B_p(x) in the stop band, and 2 less its mirror image in the pass band.

    There the last term of B_p is the largest. Summed relative to it, nothing leaves the range of float32.
    """
    xp = namespace(omega)
    sine, cosine, passing = xp.sin(omega) ** 2, xp.cos(omega) ** 2, xp.cos(omega) > 0
    halves = xp.sin(omega / 2) ** 2, xp.cos(omega / 2) ** 2
    x, rest = xp.where(passing, halves[1], halves[0]), xp.where(passing, *halves)

    def step(i: Any, state: tuple[Array, Array]) -> tuple[Array, Array]:
        (last, total), k = state, i + 1
        # last = C(2k, k)(sin²ω/4)^k. Near π/2 the cosine is the one that is known precisely.
        smaller = xp.where(cosine < 0.5, last - last * cosine, last * sine) * (2 * k - 1) / (2 * k)
        return xp.where(p > k, smaller, last), xp.where(p > k, 1 + total * k / ((p + k - 1) * x), total)

    ones = xp.ones_like(x * p)
    last, total = repeat(most - 1, step, (ones, ones))
    return xp.where(passing, 2 - 2 * rest * last * total, 2 * rest * last * total)


def _meyer_form(p: Array, most: Any, omega: Array) -> Array:
    """Return 2 − c∫sin^(2p−1), which integration by parts makes 1 + cos ω Σ_{k<p} C(2k, k) (sin²ω/4)^k."""
    xp = namespace(omega)
    sine = xp.sin(omega) ** 2

    def step(i: Any, total: Array) -> Array:
        k = most - 1 - i
        return xp.where(p > k, 1 + total * sine * (2 * k - 1) / (2 * k), total)

    return 1 + xp.cos(omega) * repeat(most - 1, step, xp.ones_like(sine * p))


@entry
@eager
def maxflat_response(p: Any, omega: Any, *, formula: str = "daubechies") -> Array:
    """Return the response P(ω) of the maximally flat half-band filter with 2p zeros at ω = π.

    Parameters
    ----------
    p : int or integer array
        From 1 to 1000. An array broadcasts with `omega`. A traced one outside that range gives NaN.
    omega : array
        Frequencies in radians per sample.
    formula : {"daubechies", "meyer"}
        P = 2(1 − x)^p B_p(x) with x = sin²(ω/2), which keeps its relative accuracy deep in the stop
        band; or P = 2 − c∫₀^ω sin^(2p−1).

    Examples
    --------
    >>> xwave.design.maxflat_response(2, [0, np.pi / 3, np.pi / 2])
    array([2.    , 1.6875, 1.    ])
    """
    choice("formula", formula, ("daubechies", "meyer"))
    p, omega = as_array(p, "p"), as_real(omega, "omega")
    if not namespace(p).isdtype(p.dtype, "integral"):
        raise TypeError(f"p must be an integer or an array of integers, not {p.dtype}")
    if kind(omega) == "numpy" and kind(p) != "numpy":
        omega = constant(omega, p, prototype(namespace(p)).dtype)
    elif kind(p) not in ("numpy", kind(omega)):
        raise TypeError(f"p and omega are arrays of two backends, {kind(p)} and {kind(omega)}; convert them to one")
    xp = namespace(omega)
    if is_traced(p):
        most = MAX_ORDER  # JAX cannot differentiate a loop of traced length
    else:
        orders = to_host(p)
        integer("p", orders.min(initial=1), 1)
        most = integer("p", orders.max(initial=1), 1, MAX_ORDER)
    w = omega if is_traced(omega) or is_traced(p) else in_double(omega)
    xp = namespace(w)
    p = xp.astype(p, w.dtype) if is_traced(p) else constant(orders, w, w.dtype)
    response = (_meyer_form if formula == "meyer" else _daubechies_form)(p, most, w)
    return deliver(xp.where((p >= 1) & (p <= MAX_ORDER), response, xp.full_like(response, xp.nan)), omega)


def maxflat(p: int, *, xp: Namespace | None = None) -> Array:
    """Return the 4p − 1 taps of the maximally flat half-band filter, with centre tap 1.

    The odd taps are the weights that interpolate the midpoint of 2p equally spaced samples.

    Examples
    --------
    >>> 16 * xwave.design.maxflat(2)
    array([-1.,  0.,  9., 16.,  9.,  0., -1.])
    """
    p = integer("p", p, 1, MAX_ORDER)
    scale = p * math.comb(2 * p, p)
    # Integer arithmetic makes each tap the nearest float to its true value.
    side = [(-1) ** k * scale * math.comb(2 * p - 1, p + k) / ((2 * k + 1) << (4 * p - 2)) for k in range(p)]
    taps = np.zeros(4 * p - 1)
    taps[::2] = side[::-1] + side
    taps[2 * p - 1] = 1
    return deliver(taps, prototype(xp))


def daubechies(p: int, *, xp: Namespace | None = None) -> FilterBank:
    """Return Daubechies' orthonormal bank with `p` vanishing moments and 2p taps, for p up to 1000.

    Notes
    -----
    H = √2 ((1 + e^(−iω))/2)^p Q, where Q is the minimum-phase factor of B_p, found from the cepstrum.
    The zeros at −1 stay out of the logarithm.

    Examples
    --------
    >>> xwave.design.daubechies(2).rec_lo
    array([ 0.48296291,  0.8365163 ,  0.22414387, -0.12940952])
    """
    p = integer("p", p, 1, MAX_ORDER)
    like = prototype(xp)
    work = double_prototype(like)
    ns, size = namespace(work), grid_size(2 * p)
    x = constant(np.sin(np.pi * np.arange(size // 2 + 1) / size) ** 2, work)
    log_b = ns.log(_scaled_b(p, x, 0.5))  # B_p itself overflows near p = 500
    h = from_amplitude(ns.sqrt(2 * _scaled_b(p, x, 1 - x)), log_b, p)
    return FilterBank.orthogonal(deliver(h, like))
