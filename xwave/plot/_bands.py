"""Pictures of the bands of a transform, with each coefficient at the place in the data that it describes."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._backends import Array, as_float, to_host
from .._transforms.arguments import band_keys, coefficient_list, one_per_axis
from .._transforms.decimated.wavedec import waverecn
from .._transforms.undecimated.swt import iswtn
from .._wavelets.discrete import Wavelet, WaveletLike, as_bank, single
from .._wavelets.names import wavelist
from ._axes import axes, name_in_title

_LETTERS = {"d": "D", "da": "H", "ad": "V", "dd": "D"}


def _on_host(coeffs: Any) -> tuple[Array, list[dict[str, Array]]]:
    """Return any layout as the approximation, and a dict for each level from the coarsest."""
    approx, *levels = coefficient_list(coeffs)
    if isinstance(approx, Mapping):  # the stationary transforms keep an approximation in each level
        key = "a" * len(next(iter(approx)))
        approx, levels = approx[key], [{k: band for k, band in level.items() if k != key} for level in coeffs]
    elif isinstance(approx, tuple) and len(approx) == 2 and np.ndim(approx[0]):
        approx, levels = approx[0], [details for _, details in coeffs]
    approx = to_host(as_float(approx, "coefficients"))
    keyed = [
        v
        if isinstance(v, Mapping)
        else dict(zip(("da", "ad", "dd"), v, strict=False))
        if isinstance(v, tuple | list) and approx.ndim > 1
        else {"d": v}
        for v in levels
    ]
    if approx.ndim not in (1, 2) or any(set(level) != set(band_keys(approx.ndim)[1:]) for level in keyed):
        raise ValueError(
            f"this plots all bands of wavedec or wavedec2 of one item, not these of shape {approx.shape}; "
            "index the batch if there is one"
        )
    return approx, [{key: to_host(as_float(band, "coefficients")) for key, band in level.items()} for level in keyed]


def _delay(lo: Array, last: Array, level: int) -> float:
    """Return the centre of the energy of the filter that makes a band, in samples of the data."""
    exact, taps = min(level, 8), last
    for _ in range(exact - 1):
        taps = np.convolve(np.kron(taps, [1, 0]), lo)
    rest = 2 ** (level - exact)  # the finest levels see only low frequencies of such a band
    return rest * np.average(np.arange(len(taps)), weights=np.abs(taps) ** 2) + (rest - 1) * abs(
        np.arange(len(lo)) @ lo / lo.sum()
    )


def _taps_shown(lengths: Sequence[int]) -> int | None:
    """Return the length of the filters that gives levels of these lengths; 2 if they were periodized."""
    return max(2 * lengths[-2] - lengths[-1] + 2, 2) // 2 * 2 if len(lengths) > 1 else None


def _guess(approx: Array, levels: Sequence[dict[str, Array]], stationary: bool) -> str | None:
    """Name the built-in wavelet that makes the simplest data of these bands: that whose steps are sparsest."""
    taps = _taps_shown([level["d" * approx.ndim].shape[-1] for level in levels])
    taps = 2 if stationary or taps is None else taps
    if not levels or levels[-1]["d" * approx.ndim].size > 2**18:
        return None

    def density(name: str) -> float:
        coeffs = [approx, *levels]
        try:
            x = iswtn(coeffs, name) if stationary else waverecn(coeffs, name, "periodization" if taps == 2 else "zero")
        except ValueError:  # the axes had different wavelets
            return np.inf
        steps = np.abs(np.diff(x)).ravel()
        return np.nan_to_num(np.nansum(steps) / np.sqrt(np.nansum(steps**2)), nan=np.inf)

    lengths = range(2, 21) if taps == 2 else [taps]
    scores = {name: density(name) for name in wavelist(kind="discrete") if len(Wavelet(name)) in lengths}
    return min(scores, key=scores.__getitem__) if min(scores.values(), default=np.inf) < np.inf else None


class _Axis:
    """Where the coefficients lie along one axis, given the lengths of the levels from the coarsest."""

    def __init__(self, lengths: Sequence[int], wavelet: WaveletLike, mode: str | None, stationary: bool) -> None:
        self._stationary, self._bank = (
            stationary,
            None if wavelet is None else list(map(to_host, single(as_bank(wavelet, False)))),
        )
        shown = _taps_shown(lengths)
        self._taps = len(self._bank[0]) if self._bank else shown or 2
        self._centred = stationary or (mode == "periodization" if mode or shown is None else shown == 2)
        self.size = lengths[-1] if stationary else 2 * lengths[-1] - (0 if self._centred else self._taps - 2)
        if self.size < 1:
            raise ValueError(
                f"bands of length {lengths[-1]} are too short for this wavelet; give the transform's, and its mode"
            )

    def places(self, count: int, level: int, letter: str) -> Array:
        """Return them as fractions of the length."""
        span = 2**level - 1
        delay = (
            _delay(self._bank[0], self._bank[letter == "d"], level)
            if self._bank and level
            else span * (self._taps - 1) / 2
        )
        samples = (
            np.arange(count) * (1 if self._stationary else span + 1)
            + span * (self._taps // 2 if self._centred else 1)
            - delay
        )
        return ((samples + 0.5) % self.size if self._centred else samples + 0.5) / self.size


def _scaled(band: Array, noise: float) -> tuple[Array, float]:
    """Return a real band whose largest finite magnitude is 1, or 0 if it is only rounding; and that magnitude."""
    values = np.abs(band) if band.ndim == 2 or band.dtype.kind == "c" else band
    peak = np.abs(values[np.isfinite(values)]).max(initial=0)
    return values / (peak if peak > noise else np.inf), peak


def _rows(ax: Any, bands: Sequence[tuple[str, int, str, Array]], axis: _Axis, noise: float) -> None:
    peaks: list[str] = []
    for i, (_, level, key, band) in enumerate(bands):
        (values, peak), places = _scaled(band, noise), axis.places(len(band), level, key)
        order, peaks = np.argsort(places), [*peaks, f"{peak:.2g}"]
        ax.plot(places[order], 0.45 * values[order] - i, linewidth=0.9)
    ax.set_yticks(-np.arange(len(bands)), [name for name, *_ in bands])
    ax.secondary_yaxis("right", ylabel="Largest magnitude").set_yticks(-np.arange(len(bands)), peaks)
    ax.set(xlabel="Position, as a fraction of the length", xlim=(0, 1), ylim=(0.45 - len(bands), 0.55))


def _mosaic(ax: Any, bands: Sequence[tuple[str, int, str, Array]], both: Sequence[_Axis], noise: float) -> None:
    depth = bands[0][1]
    canvas = np.zeros([-(-axis.size // 2**depth) << depth for axis in both])
    for name, level, key, band in bands:
        cells, shape = _scaled(band, noise)[0], [n >> level for n in canvas.shape]
        for i, (axis, letter, n) in enumerate(zip(both, key, shape, strict=True)):  # each cell shows its largest
            places = axis.places(band.shape[i], level, letter)
            order = np.argsort(places)
            edges = np.searchsorted(places[order], np.arange(n + 1) / n).clip(0, len(places))
            inside = cells.take(order[: max(edges[-1], 1)], axis=i)
            cells = np.maximum.reduceat(inside, edges[:-1].clip(0, inside.shape[i] - 1), axis=i)
        top, left = (n * (letter == "d") for letter, n in zip(key, shape, strict=True))
        canvas[top : top + shape[0], left : left + shape[1]] = cells ** (
            0.5 if "d" in key else 1
        )  # it lifts small details
        ax.plot(
            left - 0.5 + shape[1] * np.array([0, 1, 1]), top - 0.5 + shape[0] * np.array([1, 1, 0]), "C1", linewidth=0.6
        )
        if level <= 4:
            ax.annotate(
                name, (left, top), (2, -2), textcoords="offset points", va="top", color="C1", fontsize=10 - level
            )
    ax.imshow(canvas, cmap="gray", vmin=0, vmax=1)
    ax.set_axis_off()


def coefficients(coeffs: Sequence[Any], wavelet: WaveletLike = None, mode: str | None = None, *, ax: Any = None) -> Any:
    """Draw the result of `wavedec` or `swt` as a row for each band, or that of `wavedec2` or `swt2` as a mosaic.

    Each band is scaled to its own largest magnitude, unless that is only rounding, and shifted back by its delay.

    Parameters
    ----------
    wavelet : optional
        That of the transform, which gives the exact delays. Without it, a built-in one is guessed from the bands, or
        else the filters are taken to be symmetric.
    mode : str, optional
        That of the transform. It is needed only for a single level in mode "periodization".

    Examples
    --------
    >>> xwave.plot.coefficients(xwave.wavedec(np.arange(64.0) % 20, "db2"), "db2").savefig("bands.png")
    """
    approx, levels = _on_host(coeffs)
    depth, shapes = len(levels), [level["d" * approx.ndim].shape for level in levels] or [approx.shape]
    stationary = len(set(shapes)) == 1 and (depth != 1 or isinstance(coeffs[0], tuple | Mapping))
    with np.errstate(all="ignore"):
        guess = _guess(approx, levels, stationary) if wavelet is None and (depth > 1 or stationary) else None
    wavelets = one_per_axis("wavelet", guess or wavelet, approx.ndim)
    along = list(map(_Axis, zip(*shapes, strict=True), wavelets, itertools.repeat(mode), itertools.repeat(stationary)))
    bands = [(f"cA{depth}", depth, "a" * approx.ndim, approx)]
    bands += [
        (f"c{_LETTERS[key]}{depth - j}", depth - j, key, band) for j, v in enumerate(levels) for key, band in v.items()
    ]
    noise = 64 * np.finfo(approx.dtype).eps * max(_scaled(band, 0)[1] for *_, band in bands)
    ax = axes(ax)
    with np.errstate(all="ignore"):
        _rows(ax, bands, along[0], noise) if approx.ndim == 1 else _mosaic(ax, bands, along, noise)
    if wavelets[0] is not None:
        name_in_title(ax, wavelets[0], "coefficients" if guess is None else "a guess, for the delays")
    return ax.figure
