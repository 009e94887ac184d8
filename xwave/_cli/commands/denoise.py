"""`xwave denoise`: remove noise from a sound, an image or an array."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..._atomic import replacing
from ..._backends import Array
from ..._engines.chunked.streaming import in_stretches
from ..._operations.denoising import METHODS
from ..._transforms.decimated.wavedec import wavedec
from ..._transforms.denoising.denoise import checked_options, denoise
from ..._wavelets.discrete import Wavelet
from ..formats.arrays import Grid, in_dtype, write_npy
from ..formats.signals import endings_like, read_signal
from ..formats.sounds import Sound
from ..notes import say
from ..progress import progress
from .outputs import check_output, named_wavelet

HELP = "remove noise from a sound (.wav, .flac), an image (.png, .tif) or an array (.npy)"
DETAILS = """\
methods:
  bayes  for photographs, speech and other dense data
  sure   for sparse signals, such as peaks, clicks and chirps
  visu   for a result with no noise left to see or hear; it blurs"""
EXAMPLES = """\
  xwave denoise noisy.wav clean.wav
  xwave denoise images.npy clean.npy --axes 1 2 --wavelet db2 --method visu"""

_MOST_CHANNELS = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", type=Path, metavar="IN")
    parser.add_argument("target", type=Path, metavar="OUT", help="written in the same format, or as a .npy")
    parser.add_argument("--wavelet", default="sym8", metavar="NAME_OR_FILE", help="default: sym8")
    parser.add_argument("--method", choices=METHODS, default="bayes", help="see below (default: bayes)")
    parser.add_argument(
        "--sigma", type=float, help="noise level in an image's values; full scale of a sound is 1 (default: estimated)"
    )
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
                "if the sound was resampled or compressed, use --per-level",
            )


def denoise_stream(
    read: Callable[[int, int], Array], n: int, wavelet: Wavelet, **options: Any
) -> Iterable[tuple[int, Array]]:
    op, others = checked_options(np.broadcast_to(0.0, n), wavelet, axes=None, **options)
    return in_stretches(op, read, n, *others) if op else [(0, read(0, n))]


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


def _default_axes(grid: Grid, taps: int) -> list[int] | None:
    shape = grid.values.shape
    axes = [i for i, n in enumerate(shape) if i not in grid.channels and n > _MOST_CHANNELS]
    axes = [i for i in axes if shape[i] >= taps] or axes
    if axes and (batch := [f"axis {i} (length {n})" for i, n in enumerate(shape) if i not in axes and n > 1]):
        say("note", f"channels are a batch: each slice along {' and '.join(batch)} is denoised on its own; see --axes")
    return axes or None


def run(args: argparse.Namespace) -> None:
    wavelet, wavelet_file = named_wavelet(args.wavelet)
    check_output(args.target, list(dict.fromkeys([*endings_like(args.source), ".npy"])), args.source, wavelet_file)
    options = {name: getattr(args, name) for name in ("method", "sigma", "level", "per_level", "shift_invariant")}
    to_npy = args.target.suffix.lower() == ".npy"
    with progress() as steps:
        signal = read_signal(args.source)
        if isinstance(signal, Grid):
            steps.append(f"denoising {signal.values.size:,} values")
            clean = denoise(signal.values, wavelet, axes=args.axes or _default_axes(signal, len(wavelet)), **options)
            clean = in_dtype(clean, signal.values.dtype)
        elif args.axes:
            raise ValueError("--axes is for arrays and images; each channel of a sound is denoised on its own")
        else:
            _advise_on_sound(signal, args.sigma, args.per_level)
            clean = _clean_sound(signal, to_npy, wavelet, options, steps)
        steps.append("writing")
        with replacing(args.target) as file:
            (write_npy if to_npy else signal.write)(file, clean)
