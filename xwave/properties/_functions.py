"""The scaling function φ and the wavelet ψ, from the two-scale equations."""

import math

import numpy as np

from .._backends import Array, Namespace, constant, entry, has_values, namespace
from .._backends.dense import pseudoinverse
from .._checks import choice
from .._filters.bank import FilterBank, padded, pick
from .._wavelets.discrete import WaveletLike
from .._wavelets.refinement import cascade, filtered, refinement_level
from ._sides import placed_bank, side


def _at_integers(h: Array) -> Array:
    """Return φ(0), φ(1), ...: the eigenvector of √2 h[2j − k] for eigenvalue 1, scaled to sum to 1."""
    xp, k = namespace(h), np.arange(h.shape[-1])
    two_scale = math.sqrt(2) * pick(h, 2 * k[:, None] - k) - constant(np.eye(len(k)), h)
    # φ is continuous from the right, so it is 0 from the last non-zero tap on. For Haar's box this picks
    # one of two eigenvectors.
    later = (k[:, None] > k).reshape(*(1,) * (h.ndim - 1), len(k), -1) * 1.0
    ended = xp.astype(xp.sum(xp.abs(h)[..., None] * constant(later, h), axis=-2) == 0, h.dtype)[..., None, :]
    system = xp.concat([two_scale, ended * constant(np.eye(len(k)), h), xp.ones_like(ended)], axis=-2)
    values = pseudoinverse(system)[..., -1]
    miss = xp.sum(system * values[..., None, :], axis=-1) - constant(np.eye(system.shape[-2])[-1], h)
    if has_values(values) and not xp.all(xp.abs(miss) < 1e-2):
        raise ValueError("this φ has no finite values at dyadic points; use method='cascade' to see it diverge")
    return values


def _sample(bank: FilterBank, level: int, method: str, dual: bool, band: int) -> tuple[Array, Array]:
    choice("method", method, ("dyadic", "cascade"))
    filters = side(bank, dual)
    h, taps = filters[0], filters[0].shape[-1]
    level = refinement_level(level, taps, 0 if method == "dyadic" else 1)
    values, count = cascade(h, filters[band], level), ((taps - 1) << level) + 1
    if method == "dyadic":  # f(k/2^level) = Σ_n cascade[n] φ(k − n); the cascade takes at least one step
        values = filtered(_at_integers(h), values, 1, 1 if level else 2)
    return constant(np.arange(count) / 2**level, h), padded(values, 0, count)


@entry
def scaling_function(
    wavelet: WaveletLike, level: int = 8, *, method: str = "dyadic", dual: bool = False, xp: Namespace | None = None
) -> tuple[Array, Array]:
    """Return ``(t, φ(t))`` at steps of 2^−level over the support, from 0 to the filter length less one.

    For a `FilterBank` of stacked filters, φ has their batch axes first.

    Parameters
    ----------
    method : {"dyadic", "cascade"}
        ``"dyadic"`` is exact at these points. ``"cascade"`` gives the step function that `level` iterations
        of φ(t) = √2 Σ h[k] φ(2t − k) make from a box.

    Examples
    --------
    >>> t, phi = xwave.properties.scaling_function("db2", level=0)
    >>> phi[1:3]
    array([ 1.3660254, -0.3660254])
    """
    return _sample(placed_bank(wavelet, xp), level, method, dual, 0)


@entry
def wavelet_function(
    wavelet: WaveletLike, level: int = 8, *, method: str = "dyadic", dual: bool = False, xp: Namespace | None = None
) -> tuple[Array, Array]:
    """Return ``(t, ψ(t))``, where ψ(t) = √2 Σ g[k] φ(2t − k). The arguments are those of `scaling_function`.

    Examples
    --------
    >>> xwave.properties.wavelet_function("haar", level=2)[1][:4]
    array([ 1.,  1., -1., -1.])
    """
    return _sample(placed_bank(wavelet, xp), level, method, dual, 1)
