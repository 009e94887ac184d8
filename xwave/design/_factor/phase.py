"""Choose which zeros of a spectral factor to reflect through the unit circle."""

import numpy as np

from ..._backends import Array, constant, namespace, to_host
from ..._filters.moments import count_zeros
from .._extended import all_roots, nearest_solution, without_zeros_at_minus_one

PHASES = ("minimum", "maximum", "least_asymmetric")
_BEAM = 4096
_LONGEST_PLAIN, _LONGEST_POLISHED = 20, 128


def least_asymmetric(zeros: Array) -> Array:
    """Tell which zeros (one of each conjugate pair, all inside the circle) to reflect for near-linear phase.

    Reflection negates a zero's departure from linear phase, so this picks the signs that make the sum of
    the departures smallest in mean square. The search is exhaustive up to 13 zeros, and a beam after.
    """
    omega = np.pi * (np.arange(128) + 0.5) / 128
    z = np.asarray(zeros, complex)[:, None]
    phases = np.angle(1 - z * np.exp(-1j * omega)) + (z.imag != 0) * np.angle(1 - z.conj() * np.exp(-1j * omega))
    flips, totals = np.zeros((1, len(z)), bool), np.zeros((1, omega.size))
    for rank, i in enumerate(np.argsort(-np.linalg.norm(phases, axis=1))):
        if rank == 0:  # reflecting every zero only reverses the filter
            totals = totals + phases[i]
            continue
        flips = np.concatenate([flips, flips | (np.arange(len(z)) == i)])
        totals = np.concatenate([totals + phases[i], totals - phases[i]])
        best = np.argsort((totals**2).sum(axis=1), kind="stable")[:_BEAM]
        flips, totals = flips[best], totals[best]
    return flips[0]


def _zeros(h: Array) -> Array:
    """Return the zeros other than −1 of the nearest filter that has exactly the moments of `h`.

    Each reflection multiplies the error in the next zero, and with zeros from float64 a long filter loses its moments.
    """
    signs, moments = (-1) ** np.arange(len(h)), count_zeros(h, 0)
    exact = nearest_solution((signs * h).tolist(), range(len(h)), [0] * moments) * signs.astype(object)
    rest = without_zeros_at_minus_one(exact, moments)
    return np.array(all_roots(rest, np.roots([float(tap / rest[0]) for tap in rest])), complex)


def _reflect_to_least_asymmetric(h: Array) -> Array:
    """Return the factor of h ⋆ h closest to linear phase, given the minimum-phase one on the host."""
    size = 1 << (4 * len(h)).bit_length()
    delay = np.exp(-2j * np.pi * np.arange(size // 2 + 1) / size)
    spectrum = np.fft.rfft(h, size)
    zeros = _zeros(h) if _LONGEST_PLAIN < len(h) <= _LONGEST_POLISHED and h[0] * h[-1] else np.roots(h).astype(complex)
    zeros = zeros[(zeros.imag >= 0) & (np.abs(zeros) < 1 - 1e-5)]
    # Rounding scatters a multiple zero on the circle into a ring, beside which the response is noise.
    zeros = zeros[np.abs(np.polyval(h, np.exp(1j * np.angle(zeros)))) > 1e-11 * np.abs(h).sum()]
    for z in zeros[least_asymmetric(zeros)]:
        for root in {z, z.conjugate()}:
            spectrum = spectrum * (delay - root.conjugate()) / (1 - root * delay)  # an all-pass factor
    return np.fft.irfft(spectrum, size)[: len(h)]


def with_phase(h: Array, phase: str) -> Array:
    """Turn minimum-phase factors in float64 into factors of the given phase."""
    if phase == "least_asymmetric" and 0 not in h.shape:
        return constant(np.apply_along_axis(_reflect_to_least_asymmetric, -1, to_host(h)), h)
    return namespace(h).flip(h, axis=-1) if phase == "maximum" else h
