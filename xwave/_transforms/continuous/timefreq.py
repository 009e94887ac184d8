"""The invertible continuous transform, in the unit of the sampling rate."""

import math
from functools import partial
from typing import Any

import numpy as np

from ..._backends import (
    Array,
    as_float,
    beside,
    common,
    constant,
    entry,
    has_values,
    is_complex,
    kind,
    namespace,
    on_host,
    real_dtype,
    zeros,
)
from ..._backends.arrays import require_one_device
from ..._backends.tracing import plain_length
from ..._checks import choice, fits_in_memory, integer, is_empty, number, output_fits, probability
from ..._filters.modes import mode_name
from ..._operations.spectra import RowSum
from ..._operations.timefreq import Coherence, Squeezing
from ..._signals.gaps import bridged, distance_to_gaps, marked, with_zeros_in_gaps
from ..._wavelets.analytic import Analytic, as_analytic, duration, energy_rule
from . import red_noise
from .coherence import across_rows, conditioned, widened, widths
from .grids import checked_cycles, checked_frequencies, default_frequencies
from .ridges import strongest
from .rows import Rows, letter

MAX_SAMPLES = 2**29
_MOST_RIDGES = 32
MAX_SMOOTHED_ROWS = 2**13  # smoothing across them takes a square matrix


class ContinuousTransform(Rows):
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
    cycles : float or sequence of float, optional
        With "morlet", the `omega` of all rows or of each, as MNE's `n_cycles`: an envelope has σ = cycles/(2πf).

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
        cycles: Any = None,
    ) -> None:
        self._n, self._wavelet, self._fs = integer("n", n, 1, MAX_SAMPLES), as_analytic(wavelet), number("fs", fs)
        self._mode, self._norm = mode_name(mode), choice("norm", norm, ("amplitude", "energy"))
        for name, value in (("fs", self._fs), ("voices", number("voices", voices))):
            if value <= 0:
                raise ValueError(f"{name} must be positive, not {value:g}")
        frequencies = None if frequencies is None else checked_frequencies(frequencies, self._fs)
        if cycles is not None:
            wavelets = checked_cycles(cycles, self._wavelet, frequencies)
            self._wavelet, self._by_row = wavelets[0], wavelets if len(set(wavelets)) > 1 else ()
        if frequencies is None:
            frequencies = checked_frequencies(
                self._fs * default_frequencies(self._wavelet, self._n, float(voices)), self._fs
            )
        self._positive, self._negative = tuple(frequencies.tolist()), bool(negative)
        self._count = len(self._positive) * (1 + self._negative)
        self._cache = {}

    def __repr__(self) -> str:
        span = f"{self._count} frequencies from {min(self._positive):.4g} to {max(self._positive):.4g}"
        return f"<ContinuousTransform of {self._n} samples at fs={self._fs:g}: {self._title()}, {span}>"

    def _title(self) -> str:
        return "Morlet, by row" if self._by_row else str(self._wavelet)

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
        if not self._by_row:
            return self._fs * duration(self._wavelet) / (2 * np.pi * self._distances())
        cone, distances, falling = np.full(self._n, np.inf), self._distances(), np.argsort(self._positive)[::-1]
        needed = np.maximum.accumulate((self._durations() / self._omega())[falling])  # by a row and all above it
        for row, distance in zip(falling, needed, strict=True):
            cone[distances > distance] = np.nextafter(self._positive[row], 0)
        return cone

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
                size = 8 if letter(x) == "f" else 16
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

    def _box(self) -> Array:
        return self._cached("box", lambda: across_rows(self._durations(), self._omega()))

    def _coherence(self, x: Array, y: Array) -> Array:
        xp = namespace(x)
        if is_empty(x.shape):
            return zeros((*x.shape[:-1], 2, self._count, self._n), beside(0.0, x))
        (x, bad_x), (y, bad_y), single = bridged(x), bridged(y), letter(x) == "f"
        (x, y), sigma = (conditioned(s, self._mode) for s in (x, y)), widths(self._durations(), self._omega())
        rows = partial(self._scalogram, ("amplitude", 1, letter(x).upper(), False), False)
        op = Coherence(self._name("coherence"), rows, self._box, tuple(sigma.tolist()), single)
        (both,) = op(x, y)
        if self._negative:
            other = op(xp.conj(x), xp.conj(y))[0] if is_complex(x) else both
            both = xp.concat([both, xp.stack([other[..., 0, :, :], -other[..., 1, :, :]], axis=-3)], axis=-2)
        if (bad := bad_y if bad_x is None else bad_x if bad_y is None else bad_x | bad_y) is None:
            return both
        reaches = widened(self._reach(), sigma, self._box()), self._reach()
        parts = [self._marked(both[..., i, :, :], bad, reaches[i]) for i in (0, 1)]
        return both if kind(both) == "numpy" else xp.stack(parts, axis=-3)  # NumPy's are marked in place

    def _pair(self, x: Any, y: Any) -> list[Array]:
        if len(self._positive) > MAX_SMOOTHED_ROWS:
            raise ValueError(
                f"coherence takes at most {MAX_SMOOTHED_ROWS} frequencies, not {len(self._positive)}; "
                "it smooths over about an octave, so use fewer"
            )
        x, y = common([self._signal(x, "x", 1, 3), self._signal(y, "y", 1, 3)], "x and y")
        try:
            return [x, y] if tuple(x.shape) == tuple(y.shape) else list(namespace(x).broadcast_arrays(x, y))
        except (ValueError, RuntimeError):
            raise ValueError(
                f"the shapes of x and y, {tuple(x.shape)} and {tuple(y.shape)}, do not broadcast"
            ) from None

    @entry
    def coherence(self, x: Any, y: Any) -> tuple[Array, Array]:
        """Return the smoothed squared coherence, in [0, 1], and the phase in radians by which `x` leads `y`.

        Both are real, and have the shape of the coefficients. The smoothing is Torrence and Webster's: a Gaussian as
        long as each wavelet, and a box over 1.2 octaves for the Morlet wavelet. The phase is not smoothed.
        """
        (both,) = self._routine(self._coherence, (1, 1), (2, self._count, self._n), True)(*self._pair(x, y))
        return both[..., 0, :, :], both[..., 1, :, :]

    def _synchrosqueeze(self, x: Array) -> Array:
        def one_sign(x: Array) -> Array:
            c = self._rows(x, self._norm)
            if is_empty(x.shape):
                return c
            op = Squeezing(tuple(self._omega().tolist()), tuple(self._weights().tolist()))
            return op(c, self._rows(x, self._norm, slope=True), out=[c] if kind(c) == "numpy" else None)[0]

        x, bad = bridged(x)
        return self._marked(self._both_signs(one_sign, x), bad, self._reach())

    @entry
    def synchrosqueeze(self, x: Any) -> Array:
        """Return the coefficients, each added into the row that is nearest to its instantaneous frequency.

        Tones and chirps become thin ridges. `inverse` takes the result as it takes that of `forward`, so keeping only
        one ridge gives that component. A coefficient whose frequency lies outside the bank stays in its row.
        """
        return self._routine(self._synchrosqueeze, (1,), (self._count, self._n), False)(self._signal(x, "x", 1, 3))[0]

    def _significance(self, p: float, x: Array) -> Array:
        omega, weights = self._cached("rule", lambda: energy_rule(self._wavelets(), self._omega()))
        weights = np.tile(weights * -math.log1p(-p) * self._gain(self._norm)[:, None] ** 2, (1 + self._negative, 1))
        return red_noise.mean_sizes(x, np.r_[omega, -omega][: self._count], weights)

    @entry
    def significance(self, x: Any, p: float = 0.95) -> Array:
        """Return for each signal and row the magnitude that red noise stays under with probability `p`.

        The noise has the variance and the lag-1 correlation of `x`, without its missing samples. The level holds for
        one point inside the cone, so 1 − p of such points pass it by chance. It is NaN if no two neighbours are there.
        """
        op = self._routine(self._significance, (1,), (self._count,), True, probability("p", p))
        return op(self._signal(x, "x"))[0]

    def _coherence_significance(self, p: float, trials: int, seed: int, x: Array, y: Array) -> Array:
        inside, shape = self._inside(), (*x.shape[:-1], self._count)
        options = inside | ~inside.any(axis=1, keepdims=True), p, trials, seed

        def simulated(alphas: Array, deviations: Array) -> Array:
            levels = [
                red_noise.coherence_levels(lambda a, b: self._coherence(a, b)[:, 0], pair, *options)
                for pair in alphas.reshape(-1, 2)
            ]
            return np.reshape(levels, shape) + 0 * deviations.max(-1, keepdims=True)

        fits = zip(*map(red_noise.fitted, (x, y)), strict=True)
        return on_host(simulated, shape, *(namespace(x).concat(list(pair), axis=-1) for pair in fits))

    @entry
    def coherence_significance(self, x: Any, y: Any, p: float = 0.95, *, trials: int = 300, seed: int = 0) -> Array:
        """Like `significance`, for the squared coherence of independent red noise that is fitted to `x` and to `y`.

        It simulates so many `trials` for each pair of signals, on the host; so it has no gradient.
        """
        options = probability("p", p), integer("trials", trials, 1), integer("seed", seed, 0)
        return self._routine(self._coherence_significance, (1, 1), (self._count,), True, *options)(*self._pair(x, y))[0]

    def _spectrum(self, hop: int, c: Array) -> Array:
        xp = namespace(c)
        counted = constant(self._inside()[(*[None] * (c.ndim - 2), ..., slice(None, None, hop))], c) & xp.isfinite(c)
        c, count = xp.where(counted, c, zeros((), c)), xp.sum(xp.astype(counted, real_dtype(c)), axis=-1)
        return marked(xp.sum(xp.real(c * xp.conj(c)), axis=-1) / xp.maximum(count, beside(1.0, c)), count == 0)

    def _hop_of(self, shape: tuple[int, ...], hop: int | None) -> int:
        columns = max(plain_length(shape[-1]), 1)
        hop = -(-self._n // columns) if hop is None else integer("hop", hop, 1)
        if -(-self._n // hop) != shape[-1]:
            raise ValueError(
                f"c has {shape[-1]} columns, which are not all of the bank's {self._n} samples at any one hop"
            )
        return hop

    @entry
    def spectrum(self, c: Any, *, hop: int | None = None) -> Array:
        """Return the mean of |c|² over time in each row, inside the cone.

        Coefficients that are NaN are left out, and a row with none left gives NaN. `hop` is that of `forward`; the
        default is the smallest that fits the shape of `c`.
        """
        c = as_float(c, "c")
        if c.ndim < 2 or c.shape[-2] != self._count:
            raise ValueError(f"c must have {self._count} rows, as from forward, not the shape {tuple(c.shape)}")
        return self._routine(self._spectrum, (2,), (self._count,), True, self._hop_of(c.shape, hop))(c)[0]

    def _ridges(self, count: int, x: Array) -> Array:
        if is_empty(x.shape):
            return zeros((*x.shape[:-1], 2, count, self._n), beside(0.0, x))
        (x, bad), xp, omega = bridged(x), namespace(x), 2 * np.pi / self._fs * self.frequencies
        c, slopes = (self._both_signs(partial(self._rows, norm="amplitude", slope=slope), x) for slope in (False, True))
        rates, amplitudes = strongest(c, slopes, omega, self._wavelets() * (1 + self._negative), count)
        both = xp.stack([marked(rates * (self._fs / (2 * math.pi)), amplitudes == 0), amplitudes], axis=-3)
        if bad is None:
            return both
        reaches = float((self._reach() * self._omega()).min()) / xp.maximum(
            xp.abs(rates), beside(self._omega().min(), x)
        )
        return marked(
            both, (distance_to_gaps(bad, self._mode.startswith("periodi"), x)[..., None, :] <= reaches)[..., None, :, :]
        )

    @entry
    def ridges(self, x: Any, count: int = 1) -> tuple[Array, Array]:
        """Return the frequency and the amplitude of the `count` strongest components at each time: (..., count, n).

        They are peaks across the rows, the strongest first, so two components change places where their amplitudes
        cross. Both values are read between the rows, and for a tone do not depend on the grid or on `norm`. Where there
        is no further peak, the amplitude is 0 and the frequency NaN. Near a missing sample both are NaN.
        """
        count = integer("count", count, 1, min(self._count, _MOST_RIDGES))
        (both,) = self._routine(self._ridges, (1,), (2, count, self._n), True, count)(self._signal(x, "x", 1, 6))
        return both[..., 0, :, :], both[..., 1, :, :]
