"""A signal continued into one period, whose spectrum defines the time-frequency transform."""

import numpy as np

from .._backends import Array, constant, is_complex, namespace, promoted, zeros
from .._backends.fourier import fft
from .boundary import terms
from .extension import extend


def period_length(n: int, mode: str) -> int:
    return {"periodic": n, "periodization": n + n % 2, "reflect": max(2 * n - 2, 1)}.get(mode, 2 * n)


def _continuation(x: Array, mode: str) -> list[Array]:
    """Return what follows `x` in its period. The common modes are spelt out, since tables this long would be slow."""
    xp, n, axis = namespace(x), int(x.shape[-1]), x.ndim - 1
    match mode:
        case "symmetric":
            return [xp.flip(x, axis=-1)]
        case "reflect":
            return [xp.flip(x[..., 1 : max(n - 1, 1)], axis=-1)]
        case "periodic" | "periodization":
            return [x[..., n - 1 :]] * (period_length(n, mode) - n)
        case "zero":
            return [zeros(x.shape, x)]
    return [extend(x, axis, mode, *side) for side in ((n, 2 * n - n // 2), (-(n // 2), 0)) if side[0] < side[1]]


def period_transposed(y: Array, n: int, mode: str) -> Array:
    """Add each sample of the NumPy periods `y` to those among the first `n` that it was made from."""
    x, rest = y[..., :n].copy(), y[..., n:]
    if mode in ("symmetric", "reflect"):
        x[..., slice(None) if mode == "symmetric" else slice(1, max(n - 1, 1))] += rest[..., ::-1]
    elif mode.startswith("periodi"):
        x[..., n - rest.shape[-1] :] += rest
    elif mode != "zero":
        for start, part in ((n, rest[..., : n - n // 2]), (-(n // 2), rest[..., n - n // 2 :])):
            for index, weight in zip(*(t.T for t in terms(mode, n, start, start + part.shape[-1])), strict=True):
                np.add.at(x.T, index, (part * weight.astype(y.real.dtype)).T)
    return x


def along_last(values: Array, like: Array) -> Array:
    """Return a host vector, or one of the library of `like`, as a factor for its last axis."""
    values = constant(values, like) if isinstance(values, np.ndarray) else values
    return promoted(namespace(like).reshape(values, (*(1,) * (like.ndim - 1), -1)), like)


class Period:
    """One period of `x`, continued along its last axis by `mode`."""

    def __init__(self, x: Array, mode: str) -> None:
        self.samples = namespace(x).concat([x, *_continuation(x, mode)], axis=-1)
        self.length = int(self.samples.shape[-1])
        # Before Python 3.12, `cached_property` holds one lock for all instances, which a forked child would inherit.
        self._spectrum = self._analytic = None

    @property
    def spectrum(self) -> Array:
        """Bins 0 to length/2. The mean is left out, and Nyquist's bin is shared with the negative frequencies."""
        if self._spectrum is None:
            self._spectrum = self._positive_bins()
        return self._spectrum

    def _positive_bins(self) -> Array:
        xp, n = namespace(self.samples), self.length
        bins = fft("fft", self.samples)[..., : n // 2 + 1] if is_complex(self.samples) else fft("rfft", self.samples)
        if xp is np:  # in place, since it may be most of the memory
            bins[..., 0] = 0
            bins[..., -1] *= 1 if n % 2 else 0.5
            return bins
        k = np.arange(n // 2 + 1)
        return bins * along_last(np.where(2 * k == n, 0.5, k > 0), bins)

    @property
    def analytic(self) -> Array:
        """The signal of that spectrum, with no negative frequencies."""
        if self._analytic is None:
            self._analytic = fft("ifft", self.spectrum, self.length)
        return self._analytic
