"""The invertible continuous transform, in the unit of the sampling rate."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ..._backends import (
    Array,
    as_float,
    as_real,
    beside,
    common,
    entry,
    has_values,
    is_complex,
    kind,
    namespace,
    real_dtype,
    to_host,
    widest_float,
    zeros,
)
from ..._backends.arrays import require_one_device
from ..._backends.tracing import plain_length
from ..._checks import choice, fits_in_memory, integer, is_empty, number, output_fits
from ..._filters.modes import mode_name
from ..._operations.routines import Routine
from ..._operations.spectra import RowSum, Scalogram, Step
from ..._signals.gaps import bridged, marked, near_gaps, with_zeros_in_gaps
from ..._signals.periods import period_length
from ..._wavelets.analytic import Analytic, as_analytic, band, duration, energies, reach
from .bank import Bank
from .coherence import Smoother, conditioned
from .squeezing import squeezed
from .synthesis import Synthesis, row_weights

Part = TypeVar("Part")
MAX_SAMPLES, MAX_ROWS = 2**29, 2**14
MAX_SMOOTHED_ROWS = 2**13  # smoothing across them takes a square matrix


def _default_frequencies(wavelet: Analytic, n: int, voices: float) -> Array:
    """Go from where the spectrum is at half height at Nyquist, down to where no sample is clear of the edges."""
    highest, lowest = 0.5 / band(wavelet, 0.5)[1], duration(wavelet) / (math.pi * n)
    count = int(max(math.log2(highest / lowest), 0) * voices) + 1
    output_fits(f"voices={voices:g}", [count], MAX_ROWS)
    return highest * 2 ** (-np.arange(count) / voices)


def _checked_frequencies(frequencies: Any, fs: float) -> Array:
    values = np.atleast_1d(to_host(as_real(frequencies, "frequencies"))).astype(float)
    if values.ndim > 1 or not 0 < len(values) <= MAX_ROWS:
        raise ValueError(f"frequencies must be a list of 1 to {MAX_ROWS} numbers, not of shape {values.shape}")
    if not (values > 0).all():
        raise ValueError(
            f"frequencies must be positive, not {values[~(values > 0)][0]:g}; "
            "for the negative ones of complex data, pass negative=True"
        )
    if values.min() <= 1e-12 * fs:
        raise ValueError(f"the frequency {values.min():g} is too low: it must be above fs/10¹² = {1e-12 * fs:g}")
    if values.max() > fs / 2 * (1 + 1e-7):
        raise ValueError(f"the frequency {values.max():g} is above Nyquist, fs/2 = {fs / 2:g}; check fs")
    return values


class ContinuousTransform:
    """A reusable bank of analytic wavelets, for signals of `n` samples along the last axis. Other axes are a batch.

    Parameters
    ----------
    n : int
    wavelet : {"morse", "morlet", "bump"}, Morse, Morlet or Bump
    fs : float
        The sampling rate. Frequencies are in its unit.
    frequencies : sequence of float, optional
        Where the spectrum of each row peaks: above 0 and at most fs/2, in any order. By default they fall from near
        Nyquist to the lowest that `n` samples resolve.
    voices : float
        The number of default frequencies to the octave.
    mode : str
        How a signal continues past its ends; see `xwave.Modes`.
    norm : {"amplitude", "energy"}
        With "amplitude", a·cos(2πft + φ) gives a·exp(i(2πft + φ)) in the row of f. The transform is linear, so
        a·exp(2πift) gives twice its amplitude. With "energy" each wavelet has Σ|ψ|² = 1, so white noise of variance σ²
        gives E|c|² = σ² in every row, inside the cone.
    negative : bool
        Follow the rows by those of the negative frequencies, which complex data needs.

    Notes
    -----
    The signal is continued into one period, of 2n samples in most modes. With X its DFT, the row of f is the inverse
    DFT of X(ν)·Ψ(ν/f) over the positive frequencies ν.

    Examples
    --------
    >>> bank = xwave.timefreq.ContinuousTransform(1000, fs=500, frequencies=[20, 50, 80])
    >>> x = 3 * np.cos(2 * np.pi * 50 * np.arange(1000) / 500 + 0.4)
    >>> c = bank.forward(x)
    >>> print(f"{abs(c[1, 500]):.6f} {np.angle(c[1, 500]):.6f}")
    3.000000 0.400000
    >>> np.allclose(bank.inverse(c, bank.remainder(x)), x)
    True
    """

    @entry
    def __init__(
        self,
        n: int,
        wavelet: str | Analytic = "morse",
        *,
        fs: float = 1.0,
        frequencies: Any = None,
        voices: float = 10,
        mode: str = "symmetric",
        norm: str = "amplitude",
        negative: bool = False,
    ) -> None:
        self._n, self._wavelet, self._fs = integer("n", n, 1, MAX_SAMPLES), as_analytic(wavelet), number("fs", fs)
        self._mode, self._norm = mode_name(mode), choice("norm", norm, ("amplitude", "energy"))
        for name, value in (("fs", self._fs), ("voices", number("voices", voices))):
            if value <= 0:
                raise ValueError(f"{name} must be positive, not {value:g}")
        if frequencies is None:
            frequencies = self._fs * _default_frequencies(self._wavelet, self._n, float(voices))
        self._positive, self._negative = tuple(_checked_frequencies(frequencies, self._fs).tolist()), bool(negative)
        self._count = len(self._positive) * (1 + self._negative)
        self._cache: dict[Any, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_cache": {}}

    def __repr__(self) -> str:
        span = f"{self._count} frequencies from {min(self._positive):.4g} to {max(self._positive):.4g}"
        return f"<ContinuousTransform of {self._n} samples at fs={self._fs:g}: {self._wavelet}, {span}>"

    @property
    def n(self) -> int:
        """The number of samples of a signal."""
        return self._n

    @property
    def fs(self) -> float:
        """The sampling rate."""
        return self._fs

    @property
    def frequencies(self) -> Array:
        """The frequency of each row, as a NumPy array."""
        return np.array([*self._positive, *(-f for f in self._positive if self._negative)])

    @property
    def cone(self) -> Array:
        """For each sample, the lowest frequency whose wavelet has fallen to 1/e at the nearer edge; a NumPy array."""
        distance = self._n / 2 - np.abs(np.arange(self._n) - (self._n - 1) / 2)
        return self._fs * duration(self._wavelet) / (2 * np.pi * distance)

    def _omega(self) -> Array:
        return np.minimum(2 * np.pi * np.array(self._positive) / self._fs, np.pi)

    def _cached(self, key: Any, make: Callable[[], Part]) -> Part:
        return self._cache[key] if key in self._cache else self._cache.setdefault(key, make())

    def _gain(self, norm: str) -> Array:
        if norm == "amplitude":
            return np.ones(len(self._positive))
        return self._cached("gain", lambda: energies(self._wavelet, self._omega()) ** -0.5)

    def _weights(self) -> Array:
        return row_weights(self._wavelet, self._omega()) / self._gain(self._norm)

    def _synthesis(self, like: Array) -> Synthesis:
        period, real = period_length(self._n, self._mode), _letter(like)
        return self._cached(real, lambda: Synthesis(self._wavelet, self._omega(), period, self._mode, real))

    def _name(self, *details: Any) -> str:
        """Return what tells some work of this bank from any other."""
        return repr(details) + self._cached("name", lambda: repr(self.__getstate__()))

    def _routine(self, function: Callable[..., Array], ranks: tuple[int, ...], shape: Any, real: bool) -> Routine:
        return Routine(self._name(function.__name__), function, ranks, shape, real)

    def _steps(self, norm: str, hop: int, dtype: str, slope: bool, _: int) -> list[Step]:
        period, count = period_length(self._n, self._mode), -(-self._n // hop)

        def make() -> list[Step]:
            return Bank(self._wavelet, self._omega(), self._gain(norm), period, hop, count, dtype, slope).steps

        return self._cached((norm, hop, dtype, slope), make)

    def _rows(self, x: Array, norm: str, hop: int = 1, slope: bool = False, gaps: bool = False) -> Array:
        """Return the rows of the positive frequencies of signals, which are finite unless they may have `gaps`."""
        details = norm, hop, _letter(x).upper(), slope
        reach = self._cached("reach", lambda: tuple(self._reach().tolist())) if gaps else None
        steps, rows = partial(self._steps, *details), len(self._positive)
        return Scalogram(self._name(*details), steps, rows, hop, False, self._mode, reach and (reach, reach))(x)[0]

    def _both_signs(self, function: Callable[[Array], Array], x: Array) -> Array:
        xp, positive = namespace(x), function(x)
        if not self._negative:
            return positive
        return xp.concat([positive, xp.conj(function(xp.conj(x)) if is_complex(x) else positive)], axis=-2)

    def _reach(self) -> Array:
        """Return the samples on each side that each row feels, but for a faint tail."""
        return np.ceil(min(reach(self._wavelet, 1e-8), 12 * duration(self._wavelet)) / self._omega())

    def _marked(self, c: Array, bad: Array | None, reaches: Array) -> Array:
        if bad is None:
            return c
        reaches = np.tile(reaches, 1 + self._negative)
        return marked(c, near_gaps(bad, reaches, reaches, 1, self._mode.startswith("periodi")))

    def _signal(self, x: Any, name: str, hop: int | None = None, copies: int = 1) -> Array:
        """Check a signal, and that `copies` of its coefficients fit, if there is a `hop`."""
        x = as_float(x, name)
        if x.ndim == 0 or plain_length(x.shape[-1]) != self._n:
            raise ValueError(
                f"this bank is for signals of n={self._n} samples along the last axis, "
                f"but {name} has shape {tuple(x.shape)}; build one for that length"
            )
        if hop is not None and kind(x) != "dask":
            shape = (*x.shape[:-1], self._count, -(-self._n // hop))
            output_fits(f"hop={hop}", shape)
            if has_values(x) and len(getattr(getattr(x, "sharding", None), "device_set", ())) < 2:
                size = 8 if _letter(x) == "f" else 16
                fits_in_memory(
                    shape, size * copies, "use forward with a larger hop, fewer frequencies or a smaller batch"
                )
        return x

    @entry
    def forward(self, x: Any, *, hop: int = 1) -> Array:
        """Return the complex coefficients, (..., len(frequencies), ⌈n/hop⌉), centred on samples 0, hop, 2·hop, ...

        A `hop` gives exactly ``forward(x)[..., ::hop]``, in less time and memory. A NaN or an infinity makes NaN of
        the coefficients within a few cycles of it.
        """
        hop = min(integer("hop", hop, 1), self._n)
        return self._both_signs(partial(self._rows, norm=self._norm, hop=hop, gaps=True), self._signal(x, "x", hop))

    def _remainder(self, x: Array) -> Array:
        if is_empty(x.shape):
            return x
        (filled, _), xp, synthesis = bridged(x), namespace(x), self._synthesis(x)
        total = synthesis.sum_of_rows(filled)
        if not is_complex(x):
            total = 2 * xp.real(total)
        elif self._negative:
            total = total + xp.conj(synthesis.sum_of_rows(xp.conj(filled)))
        return x - synthesis.equalized(total)

    @entry
    def remainder(self, x: Any) -> Array:
        """Return the part of `x` that the bank does not cover, such as its mean and trend.

        For complex `x` that includes the negative frequencies, unless the bank has them.
        """
        x = self._signal(x, "x")
        return self._routine(self._remainder, (1,), (self._n,), not is_complex(x))(x)[0]

    def _inverse(self, c: Array, remainder: Array | None = None) -> Array:
        xp, weights = namespace(c), np.tile(self._weights(), 1 + self._negative)
        (total,) = RowSum(tuple((weights / 2).tolist()))(c)
        if not (self._negative or (remainder is not None and is_complex(remainder))):
            total = 2 * xp.real(total)
        total, bad = with_zeros_in_gaps(total)  # the rows have no mean
        x = total if is_empty(total.shape) else self._synthesis(c).equalized(total)
        x = x if bad is None else marked(x, bad)
        if remainder is None:
            return x
        return (x if is_complex(remainder) else xp.real(x) if is_complex(x) else x) + beside(remainder, x)

    @entry
    def inverse(self, c: Any, remainder: Any = None) -> Array:
        """Return the signal of the coefficients `c`: exact to rounding with the `remainder`, and else band-passed.

        Setting some of `c` to zero first filters the signal. The result is complex if the remainder is, or if there is
        none and the bank has negative frequencies. With neither, `c` is taken to be that of a real signal.
        """
        c, shape = as_float(c, "c"), (self._count, self._n)
        if tuple(c.shape[-2:]) != shape:
            raise ValueError(
                f"c must have a shape that ends in {shape}, as from forward with hop=1, not {tuple(c.shape)}"
            )
        if remainder is None:
            return self._routine(self._inverse, (2,), (self._n,), not (self._negative and is_complex(c)))(c)[0]
        remainder = as_float(remainder, "remainder")
        if tuple(remainder.shape) != (*c.shape[:-2], self._n):
            raise ValueError(
                f"a remainder of shape {tuple(remainder.shape)} does not go with c of shape {tuple(c.shape)}"
            )
        require_one_device([c, remainder], "c and the remainder")
        remainder = beside(remainder, c, "remainder")
        return self._routine(self._inverse, (2, 1), (self._n,), not is_complex(remainder))(c, remainder)[0]

    def _coherence(self, x: Array, y: Array) -> Array:
        xp = namespace(x)
        real = "d" if widest_float(x) == xp.float64 else "f"
        if is_empty(x.shape):
            return zeros((*x.shape[:-1], 2, self._count, self._n), beside(0.0, x))
        smoother = self._cached(("smoother", real), lambda: Smoother(self._wavelet, self._omega(), self._n, real))
        (x, bad_x), (y, bad_y) = bridged(x), bridged(y)
        dtype, (x, y) = real_dtype(x), (conditioned(s, self._mode) for s in (x, y))
        squared, phase = smoother.coherence(self._rows(x, "amplitude"), self._rows(y, "amplitude"))
        if self._negative:
            mirrored = smoother.coherence(*(xp.conj(self._rows(xp.conj(s), "amplitude")) for s in (x, y)))
            squared, phase = (xp.concat(pair, axis=-2) for pair in zip((squared, phase), mirrored, strict=True))
        bad = bad_y if bad_x is None else bad_x if bad_y is None else bad_x | bad_y
        both = self._marked(squared, bad, smoother.widened(self._reach())), self._marked(phase, bad, self._reach())
        return xp.astype(xp.stack(both, axis=-3), dtype, copy=False)

    @entry
    def coherence(self, x: Any, y: Any) -> tuple[Array, Array]:
        """Return the smoothed squared coherence, in [0, 1], and the phase in radians by which `x` leads `y`.

        Both are real, and have the shape of the coefficients. The smoothing is Torrence and Webster's: a Gaussian as
        long as each wavelet, and a box over 1.2 octaves for the Morlet wavelet. The phase is not smoothed.
        """
        if len(self._positive) > MAX_SMOOTHED_ROWS:
            raise ValueError(
                f"coherence takes at most {MAX_SMOOTHED_ROWS} frequencies, not {len(self._positive)}; "
                "it smooths over about an octave, so use fewer"
            )
        x, y = common([self._signal(x, "x", 1, 6), self._signal(y, "y", 1, 6)], "x and y")
        if tuple(x.shape) != tuple(y.shape):
            try:
                x, y = namespace(x).broadcast_arrays(x, y)
            except (ValueError, RuntimeError):
                raise ValueError(
                    f"the shapes of x and y, {tuple(x.shape)} and {tuple(y.shape)}, do not broadcast"
                ) from None
        (both,) = self._routine(self._coherence, (1, 1), (2, self._count, self._n), True)(x, y)
        return both[..., 0, :, :], both[..., 1, :, :]

    def _synchrosqueeze(self, x: Array) -> Array:
        def one_sign(x: Array) -> Array:
            rows = partial(self._rows, x, self._norm)
            return rows() if is_empty(x.shape) else squeezed(rows(), rows(slope=True), self._omega(), self._weights())

        x, bad = bridged(x)
        return self._marked(self._both_signs(one_sign, x), bad, self._reach())

    @entry
    def synchrosqueeze(self, x: Any) -> Array:
        """Return the coefficients, each added into the row that is nearest to its instantaneous frequency.

        Tones and chirps become thin ridges. `inverse` takes the result as it takes that of `forward`, so keeping only
        one ridge gives that component. A coefficient whose frequency lies outside the bank stays in its row.
        """
        return self._routine(self._synchrosqueeze, (1,), (self._count, self._n), False)(self._signal(x, "x", 1, 5))[0]


def _letter(x: Array) -> str:
    return "f" if real_dtype(x) == namespace(x).float32 else "d"
