"""The rows of a continuous transform: their wavelets, reaches and filters, made once and kept."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ..._backends import Array, is_complex, namespace, real_dtype
from ..._operations.routines import Routine
from ..._operations.spectra import Scalogram, Step
from ..._signals.gaps import marked, near_gaps
from ..._signals.periods import period_length
from ..._wavelets.analytic import Analytic, duration, each, energy_rule, reach
from .bank import Bank
from .synthesis import Synthesis, row_weights

Part = TypeVar("Part")


def letter(x: Array) -> str:
    return "f" if real_dtype(x) == namespace(x).float32 else "d"


class Rows:
    """What all the methods of `ContinuousTransform` are built on."""

    _n: int
    _fs: float
    _mode: str
    _norm: str
    _wavelet: Analytic
    _by_row: tuple[Analytic, ...] = ()  # if their wavelets differ
    _positive: tuple[float, ...]
    _negative: bool
    _cache: dict[Any, Any]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_cache": {}}

    def _distances(self) -> Array:
        return self._n / 2 - np.abs(np.arange(self._n) - (self._n - 1) / 2)

    def _inside(self) -> Array:
        """Tell which coefficients lie inside the cone."""
        return np.tile(self._durations() / self._omega(), 1 + self._negative)[:, None] < self._distances()

    def _wavelets(self) -> tuple[Analytic, ...]:
        return self._by_row or (self._wavelet,) * len(self._positive)

    def _durations(self) -> Array:
        return self._cached("durations", lambda: each(duration, self._wavelets()))

    def _omega(self) -> Array:
        return np.minimum(2 * np.pi * np.array(self._positive) / self._fs, np.pi)

    def _cached(self, key: Any, make: Callable[[], Part]) -> Part:
        return self._cache[key] if key in self._cache else self._cache.setdefault(key, make())

    def _gain(self, norm: str) -> Array:
        if norm == "amplitude":
            return np.ones(len(self._positive))
        return self._cached("gain", lambda: energy_rule(self._wavelets(), self._omega())[1].sum(axis=1) ** -0.5)

    def _weights(self) -> Array:
        return self._cached("weights", lambda: row_weights(self._wavelets(), self._omega())) / self._gain(self._norm)

    def _synthesis(self, like: Array) -> Synthesis:
        period, real = period_length(self._n, self._mode), letter(like)
        return self._cached(real, lambda: Synthesis(self._wavelets(), self._omega(), period, self._mode, real))

    def _name(self, *details: Any) -> str:
        """Return what tells some work of this bank from any other."""
        return repr(details) + self._cached("name", lambda: repr(self.__getstate__()))

    def _routine(
        self, function: Callable[..., Array], ranks: tuple[int, ...], shape: Any, real: bool, *options: Any
    ) -> Routine:
        return Routine(self._name(function.__name__, *options), partial(function, *options), ranks, shape, real)

    def _steps(self, norm: str, hop: int, dtype: str, slope: bool, start: int, stop: int, _: int) -> list[Step]:
        period, count = period_length(self._n, self._mode), -(-self._n // hop)

        def make() -> list[Step]:
            rows = slice(start, stop)
            wavelets, omega, gain = self._wavelets()[rows], self._omega()[rows], self._gain(norm)[rows]
            return Bank(wavelets, omega, gain, period, hop, count, dtype, slope).steps

        return self._cached((norm, hop, dtype, slope, start, stop), make)

    def _scalogram(self, details: tuple[str, int, str, bool], gaps: bool, start: int, stop: int) -> Scalogram:
        reach = self._cached("reach", lambda: tuple(self._reach().tolist())) if gaps else None
        name, steps = self._name(*details, start, stop), partial(self._steps, *details, start, stop)
        return Scalogram(name, steps, stop - start, details[1], False, self._mode, reach and (reach, reach))

    def _rows(self, x: Array, norm: str, hop: int = 1, slope: bool = False, gaps: bool = False) -> Array:
        """Return the rows of the positive frequencies of signals, which are finite unless they may have `gaps`."""
        return self._scalogram((norm, hop, letter(x).upper(), slope), gaps, 0, len(self._positive))(x)[0]

    def _both_signs(self, function: Callable[[Array], Array], x: Array) -> Array:
        xp, positive = namespace(x), function(x)
        if not self._negative:
            return positive
        return xp.concat([positive, xp.conj(function(xp.conj(x)) if is_complex(x) else positive)], axis=-2)

    def _reach(self) -> Array:
        """Return the samples on each side that each row feels, but for a faint tail."""
        return np.ceil(np.minimum(each(reach, self._wavelets(), 1e-8), 12 * self._durations()) / self._omega())

    def _marked(self, c: Array, bad: Array | None, reaches: Array) -> Array:
        if bad is None:
            return c
        reaches = np.tile(reaches, 1 + self._negative)
        return marked(c, near_gaps(bad, reaches, reaches, 1, self._mode.startswith("periodi")))
