"""`xwave denoise`: remove noise from a sound, an image or an array."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..._atomic import replacing
from ..._backends import Array
from ..._engines.chunked.streaming import in_stretches, wiener_in_stretches
from ..._operations.denoising import METHODS
from ..._operations.wiener import Wiener
from ..._transforms.decimated.wavedec import wavedec
from ..._transforms.denoising.denoise import denoise, estimate_sigma
from ..._transforms.denoising.options import Options, checked_options
from ..._wavelets.discrete import Wavelet
from ..formats.arrays import Grid, in_dtype, write_npy
from ..formats.signals import endings_like, read_signal
from ..formats.sounds import Sound
from ..notes import say
from ..progress import progress
from ..wavelets import real_wavelet
from .outputs import check_output

HELP = "remove noise from a sound (.wav, .flac), an image (.png, .tif) or an array (.npy)"
DETAILS = """\
methods:
  wiener  the best estimate of most data, for white noise; it takes an image's colours together
  bayes   the fastest, for photographs, speech and other dense data
  sure    for sparse signals, such as peaks, clicks and chirps
  visu    for a result with no noise left to see or hear; it blurs"""
EXAMPLES = """\
  xwave denoise noisy.wav clean.wav
  xwave denoise images.npy best.npy --axes 1 2 --method wiener
  xwave denoise images.npy clean.npy --axes 1 2 --wavelet db2 --method visu"""

_MOST_CHANNELS, _EXCERPTS, _EXCERPT = 4, 128, 2**14


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", type=Path, metavar="IN")
    parser.add_argument("target", type=Path, metavar="OUT", help="written in the same format, or as a .npy")
    parser.add_argument("--wavelet", default="sym8", metavar="NAME_OR_FILE", help="default: sym8")
    parser.add_argument("--method", choices=METHODS, default="bayes", help="see below (default: bayes)")
    parser.add_argument(
        "--sigma", type=float, help="noise level in an image's values; full scale of a sound is 1 (default: estimated)"
    )
    parser.add_argument("--noise", choices=("gaussian", "poisson"), default="gaussian", help="poisson is for counts")
    parser.add_argument("--level", type=int, help="default: from the size")
    parser.add_argument("--per-level", action="store_true", help="for coloured or resampled noise")
    parser.add_argument("--shift-invariant", action="store_true", default=None, help="rings less; needs more memory")
    parser.add_argument(
        "--axes", type=int, nargs="+", help="axes of one item; the rest are a batch (default: all but channels)"
    )


def _advise_on_sound(sound: Sound, sigma: float | None, per_level: bool) -> None:
    if sigma is not None and sigma >= 1:
        meant = f"{sigma:g} steps of {sound.bits} bits are --sigma {sigma / 2 ** (sound.bits - 1):.3g}"
        say("warning", f"full scale is 1, so --sigma {sigma:g} removes nearly all sound; {meant}")
    elif sigma is None and not per_level and len(sound.stored) > 256:
        start = max(len(sound.stored) // 2 - 2**19, 0)
        excerpt = sound.decode(sound.stored[start : start + 2**20, :2])
        *coarser, finest = (np.median(np.abs(d)) for d in wavedec(excerpt, "sym8", level=3, axis=0)[1:])
        if finest < max(coarser) / 3:
            say(
                "warning",
                "the top octave, where the noise is measured, is nearly silent, so little will be removed; "
                "if the sound was resampled or compressed, use --per-level, with any method but wiener",
            )


def denoise_stream(
    read: Callable[[int, int], Array], n: int, wavelet: Wavelet, sigma: float | None, **options: Any
) -> Iterable[tuple[int, Array]]:
    op, others = checked_options(np.broadcast_to(0.0, n), Options(wavelet, **options), sigma)
    if isinstance(op, Wiener):
        return wiener_in_stretches(op, read, n, *(others or [_sigma_of_stream(read, n)]))
    return in_stretches(op, read, n, *others) if op else [(0, read(0, n))]


def _sigma_of_stream(read: Callable[[int, int], Array], n: int) -> Array:
    """A long sound is judged by excerpts from all over it."""
    starts = np.linspace(0, n - _EXCERPT, _EXCERPTS).astype(int)
    whole = n <= _EXCERPTS * _EXCERPT
    return estimate_sigma(read(0, n) if whole else np.concatenate([read(i, i + _EXCERPT) for i in starts]))[None]


def _clean_sound(sound: Sound, as_floats: bool, wavelet: Wavelet, options: dict[str, Any], steps: list[str]) -> Array:
    frames, channels = sound.stored.shape[:2]
    clean = np.empty((frames, channels)) if as_floats else np.empty_like(sound.stored)
    for channel in range(channels):
        steps.append(f"denoising channel {channel + 1} of {channels}")

        def read(start: int, stop: int, channel: int = channel) -> Array:
            return sound.decode(sound.stored[start:stop, channel])

        for start, samples in denoise_stream(read, frames, wavelet, **options):
            clean[start : start + len(samples), channel] = samples if as_floats else sound.encode(samples)
    return clean


def _axes_of(grid: Grid, taps: int, chosen: list[int] | None, joint: bool) -> dict[str, Any]:
    """Return `axes` and `channel_axis`. That is the last one that the file marks, or else a short last axis."""
    shape = grid.values.shape
    axes = [i for i, n in enumerate(shape) if i not in grid.channels and n > _MOST_CHANNELS]
    axes = chosen or [i for i in axes if shape[i] >= taps] or axes
    short = [len(shape) - 1] * (len(axes) > 1 and shape[-1] <= _MOST_CHANNELS)
    others = [i for i, n in enumerate(shape) if n > 1 and i not in axes and i - len(shape) not in axes]
    channels = next((i for i in reversed(grid.channels or short) if i in others), None) if joint and axes else None
    if axes and not chosen and (batch := [f"axis {i} (length {shape[i]})" for i in others if i != channels]):
        say("note", f"channels are a batch: each slice along {' and '.join(batch)} is denoised on its own; see --axes")
    if channels is not None and (grid.values == grid.values.take([0], channels)).all():
        channels = None  # grey, stored as colours: these have no noise of their own
    return {"axes": axes or None, "channel_axis": channels}


def _clean_grid(grid: Grid, wavelet: Wavelet, as_floats: bool, **options: Any) -> Array:
    """Missing samples stay as they are, and so does one that would come to look missing."""
    values, missing = grid.values, grid.missing(grid.values)
    with np.errstate(all="ignore"):
        clean = denoise(np.where(missing, np.nan, values) if missing.any() else values, wavelet, **options)
    clean[missing] = 0
    if not np.isfinite(clean).all():
        raise ValueError(f"the values are too large to denoise in {clean.dtype}; scale them down")
    clean = clean if as_floats else in_dtype(clean, values.dtype)
    np.copyto(clean, values, where=missing | grid.missing(clean))
    return clean


def run(args: argparse.Namespace) -> None:
    wavelet, wavelet_file = real_wavelet(args.wavelet)
    check_output(args.target, list(dict.fromkeys([*endings_like(args.source), ".npy"])), args.source, wavelet_file)
    options = {name: getattr(args, name) for name in ("method", "sigma", "level", "per_level", "shift_invariant")}
    to_npy = args.target.suffix.lower() == ".npy"
    with progress() as steps:
        signal = read_signal(args.source, with_gaps=True)
        if isinstance(signal, Grid):
            steps.append(f"denoising {signal.values.size:,} values")
            axes = _axes_of(signal, len(wavelet), args.axes, args.method == "wiener")
            if args.noise == "poisson" and not to_npy and signal.values.dtype.kind != "f" and signal.values.mean() < 10:
                say("note", "rounding these few counts to integers undoes much of the gain; write a .npy for floats")
            clean = _clean_grid(
                signal, wavelet, to_npy and args.noise == "poisson", noise=args.noise, **axes, **options
            )
        elif args.noise == "poisson":
            raise ValueError("--noise poisson is for counts in an image or an array, not for a sound")
        elif args.axes:
            raise ValueError("--axes is for arrays and images; each channel of a sound is denoised on its own")
        else:
            _advise_on_sound(signal, args.sigma, args.per_level)
            clean = _clean_sound(signal, to_npy, wavelet, options, steps)
        steps.append("writing")
        with replacing(args.target) as file:
            (write_npy if to_npy else signal.write)(file, clean)
