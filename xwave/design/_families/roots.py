"""Filters built from the roots of B_p in extended precision, then rounded once to float64."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._backends import Array
from ..._kept import kept
from .._extended import context, convolve, newton_step

# Up to here, float64 gives Newton's method a safe start for every root.
MAX_ROOT_ORDER = 64


@kept
def inner_zeros(p: int) -> tuple[Any, ...]:
    """Return the zeros z of B_p(x(z)) inside the unit circle, one of each conjugate pair, by rising Re x."""
    mp = context()
    b = [math.comb(p + k - 1, k) for k in reversed(range(p))]
    guesses = np.roots([c / 4 ** (p - 1 - i) for i, c in enumerate(b)]) / 4  # in 4x the roots are well conditioned
    zeros = []
    for guess in sorted(guesses[guesses.imag >= 0], key=lambda x: x.real):
        x = mp.mpc(guess) if guess.imag else mp.mpf(guess.real)
        for _ in range(6):
            x -= newton_step(b, x)
        cosine = 1 - 2 * x
        zeros.append(min((cosine + s * mp.sqrt(cosine**2 - 1) for s in (1, -1)), key=abs))
    return tuple(zeros)


def lowpass(moments: int, zeros: Iterable[Any]) -> Array:
    """Return the filter of sum √2 with `moments` zeros at −1, the given zeros, and their conjugates."""
    mp = context()
    taps = [math.comb(moments, k) for k in range(moments + 1)]
    for z in zeros:
        taps = convolve(taps, [1, -2 * z.real, abs(z) ** 2] if z.imag else [1, -z])
    scale = mp.sqrt(2) / mp.fsum(taps)
    return np.array([float(scale * tap) for tap in taps])
