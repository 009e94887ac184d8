"""Orthonormal M-band banks of linear phase: the lattice of de Queiroz, Nguyen and Rao's "The GenLOT".

The lattice starts from the DCT, with its even rows on top and its odd ones below. Each stage is a rotation of the lower
half, a butterfly, a delay of the lower half by M, and a butterfly. Rotations of the upper half can all be moved to the
end. There the best rotation of each half is the one that decorrelates it, so the search sees only determinants. Keeping
the first row out of that rotation gives a vanishing moment. The second moment is a constraint on the search.
"""

from typing import NamedTuple

import numpy as np

from ..._backends import Array, Namespace
from ..._backends.limits import one_blas_thread
from ..._backends.precision import deliver, prototype
from ..._checks import DesignError, integer
from ..._kept import kept

MAX_BANDS, MAX_STAGES = 16, 6
_CORRELATION = 0.95
_STARTS, _SURVIVORS = 24, 3


def _stage(upper: Array, lower: Array) -> Array:
    """Apply the butterflies and the delay to two halves of shape (M/2, taps)."""
    bands, late = 2 * len(upper), (upper - lower) / 2
    result = np.zeros((2, len(upper), upper.shape[1] + bands))
    result[..., :-bands] = upper - late
    result[0, :, bands:] += late
    result[1, :, bands:] -= late
    return result


def _stage_transposed(upper: Array, lower: Array) -> tuple[Array, Array]:
    bands = 2 * upper.shape[-2]
    early, late = (upper + lower)[..., :-bands] / 2, (upper - lower)[..., bands:] / 2
    return early + late, early - late


class _Lattice:
    """The banks near some `rotations`, one for each stage. Cayley's map moves them."""

    def __init__(self, rotations: Array) -> None:
        left, _, right = np.linalg.svd(rotations)  # or rounding would pile up from search to search
        self.rotations, half = left @ right, rotations.shape[1]
        self.free = np.broadcast_to(np.triu(np.ones((half, half), bool), 1), rotations.shape)
        rows = np.r_[0 : 2 * half : 2, 1 : 2 * half : 2][:, None]
        dct = np.cos(np.pi * rows * (np.arange(2 * half) + 0.5) / (2 * half)) / np.sqrt(half * (1 + (rows == 0)))
        self.dct, times = dct.reshape(2, half, -1), np.arange(2 * half * (len(rotations) + 1))
        self.covariance, self.ramp = _CORRELATION ** np.abs(times[:, None] - times), times / len(times)
        self.start, self.at = np.zeros(self.free.sum()), None

    def move(self, x: Array) -> Array:
        """Go to the parameters `x`, and return the filters."""
        if x.tobytes() != self.at:
            skew, eye = np.zeros(self.free.shape), np.eye(self.free.shape[1])
            skew[self.free] = x / 2
            self.inverses = np.linalg.inv(eye - skew + skew.mT)
            self.at, self.moved = x.tobytes(), (2 * self.inverses - eye) @ self.rotations
            self.filters, self.lowers = self.dct, []
            for rotation in self.moved:
                self.lowers.append(self.filters[1])
                self.filters = _stage(self.filters[0], rotation @ self.filters[1])
        return self.filters

    def pull(self, upper: Array, lower: Array) -> Array:
        """Turn the slopes of some functions for each half, (functions, M/2, taps), into those for the parameters."""
        whole = np.empty((len(upper), *self.free.shape))
        for i in reversed(range(len(self.moved))):
            upper, lower = _stage_transposed(upper, lower)
            whole[:, i], lower = lower @ self.lowers[i].T, self.moved[i].T @ lower
        skew = self.inverses.mT @ whole @ (self.inverses @ self.rotations).mT
        return (skew - skew.mT)[:, self.free]

    def loss(self, x: Array) -> tuple[float, Array]:
        """Return minus the coding gain in dB, and its gradient."""
        through = self.move(x) @ self.covariance
        blocks, scale = through @ self.filters.mT, 5 / np.log(10) / self.free.shape[1]
        blocks[0, 0, 1:] = blocks[0, 1:, 0] = 0
        slopes = 2 * scale * np.linalg.solve(blocks, through)
        return scale * np.linalg.slogdet(blocks)[1].sum(), self.pull(slopes[:1], slopes[1:])[0]

    def finished(self) -> Array:
        """Decorrelate each half, with the most variance first, and take rows from the two in turn."""
        filters = self.move(self.start).copy()
        for rows in (filters[0, 1:], filters[1]):
            rows[...] = np.linalg.eigh(rows @ self.covariance @ rows.T)[1].T[::-1] @ rows
        filters = (filters + np.array([1, -1])[:, None, None] * filters[..., ::-1]) / 2
        return filters.transpose(1, 0, 2).reshape(-1, len(self.ramp))

    def moments(self, x: Array) -> Array:
        """Return what the antisymmetric filters make of a ramp. The symmetric ones cancel it as they do a constant."""
        return self.move(x)[1] @ self.ramp

    def moment_slopes(self, x: Array) -> Array:
        half, taps = self.move(x).shape[1:]
        return self.pull(np.zeros((half, half, taps)), np.eye(half)[..., None] * self.ramp)


class _Found(NamedTuple):
    loss: float
    rotations: Array


def _descend(rotations: Array, moments: int, steps: int) -> _Found:
    from scipy.optimize import minimize

    lattice = _Lattice(rotations)
    x = lattice.start
    if moments == 1:
        options = {"maxiter": steps, "ftol": 1e-13, "gtol": 1e-8, "maxcor": 30}
        x = minimize(lattice.loss, x, jac=True, method="L-BFGS-B", options=options).x
        return _Found(lattice.loss(x)[0], lattice.moved)
    second = {"type": "eq", "fun": lattice.moments, "jac": lattice.moment_slopes}
    options = {"maxiter": steps, "ftol": 1e-11}
    x = minimize(lattice.loss, x, jac=True, method="SLSQP", constraints=second, options=options).x
    for _ in range(20 if np.abs(x).max() < 1e3 else 0):
        if np.abs(missed := lattice.moments(x)).max() < 1e-15:
            return _Found(lattice.loss(x)[0], lattice.moved)
        x = x - np.linalg.lstsq(lattice.moment_slopes(x), missed, rcond=1e-8)[0]
    return _Found(np.inf, rotations)


@kept
def _search(bands: int, stages: int, moments: int) -> list[_Found]:
    """Return the best few lattices. Half of the starts are random, and the others add a stage to a shorter bank."""
    half, rng = bands // 2, np.random.default_rng(0)
    eye = np.eye(half)
    if stages == 0:
        return [_Found(0, np.zeros((0, half, half)))]
    shorter = [found.rotations for found in _search(bands, stages - 1, moments if stages > 2 else 1)]
    starts = [found.rotations for found in _search(bands, stages, 1)] if moments == 2 and bands < 8 else []
    if stages >= 2 * moments:  # these two stages are a delay, so a longer bank is never worse than that one
        starts.append(np.concatenate([_search(bands, stages - 2, moments)[0].rotations, [eye, -eye]]))
    for i in range(_STARTS * 8 // min(bands, 8) // moments):
        turns = np.linalg.qr(rng.standard_normal((stages, half, half)))[0] * rng.choice([-1, 1], (stages, 1, half))
        starts.append(turns if i % 2 else np.insert(shorter[i % len(shorter)], rng.integers(stages), turns[0], axis=0))
    rough = sorted((_descend(start, moments, 60) for start in starts), key=lambda found: round(found.loss, 9))
    fine = [_descend(found.rotations, moments, 300) for found in rough[:_SURVIVORS]]
    return sorted([*fine, rough[0]], key=lambda found: round(found.loss, 9))[:_SURVIVORS]


def _signed(filters: Array) -> Array:
    """Give each row the sign of the DCT's."""
    bands, taps = filters.shape
    k, times = np.arange(bands)[:, None], np.arange(taps) - (taps - bands - 1) / 2
    return np.where(np.sum(filters * np.cos(np.pi * k * times / bands), axis=1, keepdims=True) < 0, -filters, filters)


def linear_phase(bands: int, taps: int, moments: int = 1, *, xp: Namespace | None = None) -> Array:
    """Return the (bands, taps) filters of an orthonormal bank, symmetric and antisymmetric in turn.

    They have the highest coding gain that a seeded search finds, for a first-order autoregressive signal of
    correlation 0.95. They are in the order of its falling variance, and so of frequency, but the top bands of a long
    bank of 16 overlap, since the gain hardly depends on them.

    Run them with `multirate.analyze` or `multirate.decompose`, in mode ``"symmetric"``.

    Parameters
    ----------
    bands : int
        M, an even number from 4 to 16.
    taps : int
        A multiple of M, up to 6M.
    moments : {1, 2}
        All filters but the first cancel constants, or lines too. That needs at least 3M taps.

    Examples
    --------
    >>> filters = xwave.design.linear_phase(4, 16, 2)
    >>> np.allclose(filters @ filters.T, np.eye(4)), np.allclose(filters[1:] @ np.arange(16), 0)
    (True, True)
    """
    bands, moments = integer("bands", bands, 4, MAX_BANDS), integer("moments", moments, 1, 2)
    if bands % 2:
        raise ValueError(f"bands must be even, not {bands}")
    if (taps := integer("taps", taps, 1, MAX_STAGES * bands)) % bands:
        raise ValueError(f"taps must be a multiple of bands = {bands}, not {taps}; use {taps + -taps % bands}")
    if moments == 2 and taps < 3 * bands:
        raise DesignError(f"no such bank of {taps} taps has two moments; use at least {3 * bands} taps")
    with one_blas_thread():
        best = _search(bands, taps // bands - 1, moments)[0]
    filters = _signed(_Lattice(best.rotations).finished())
    if best.loss == np.inf or np.abs(filters @ filters.T - np.eye(bands)).max() > 1e-13:
        raise DesignError(f"no bank of {bands} bands, {taps} taps and {moments} moments was found; change the taps")
    return deliver(filters, prototype(xp))
