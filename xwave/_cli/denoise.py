"""`xwave denoise`: remove white noise from a sound or an array."""

import argparse
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from .._transforms.denoising.denoise import denoise
from .._transforms.denoising.rules import RULES
from .outputs import check_output, named_wavelet
from .signals import read_signal, write_signal

HELP = "remove white noise from a .wav or .npy file"
EXAMPLES = """\
  xwave denoise noisy.wav clean.wav
  xwave denoise images.npy clean.npy --axes 1 2 --wavelet db2 --method visu"""

_QUIET_SECONDS = 1.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", type=Path, metavar="IN", help="a .wav (PCM or float) or a .npy")
    parser.add_argument("target", type=Path, metavar="OUT", help="written in the same format; a .wav may become a .npy")
    parser.add_argument("--wavelet", default="sym8", metavar="NAME_OR_FILE", help="default: sym8")
    parser.add_argument("--method", choices=RULES, default="bayes", help="default: bayes")
    parser.add_argument("--sigma", type=float, help="noise level; full scale of a .wav is 1 (default: estimated)")
    parser.add_argument("--level", type=int, help="default: from the size")
    parser.add_argument("--per-level", action="store_true", help="for coloured or resampled noise")
    parser.add_argument("--shift-invariant", action="store_true", default=None, help="rings less; needs more memory")
    parser.add_argument(
        "--axes", type=int, nargs="+", help="axes of one item of a .npy; the rest are a batch (default: all long ones)"
    )


@contextmanager
def _progress() -> Iterator[list[str]]:
    """Once the work has taken a while, keep showing the last step in the yielded list."""
    steps, done, start, live = ["reading"], threading.Event(), time.monotonic(), sys.stderr.isatty()

    def tick() -> None:
        shown = None
        while not done.wait(_QUIET_SECONDS):
            if live or shown != steps[-1]:  # a log gets one line for each step
                shown = steps[-1]
                line = f"{shown}, {time.monotonic() - start:.0f} s"
                print(f"\r{line:<50}" if live else line, end="" if live else "\n", file=sys.stderr, flush=True)
        if live and shown:
            print(file=sys.stderr)

    ticker = threading.Thread(target=tick)
    ticker.start()
    try:
        yield steps
    finally:
        done.set()
        ticker.join()


def run(args: argparse.Namespace) -> None:
    wavelet, wavelet_file = named_wavelet(args.wavelet)
    sound = args.source.suffix.lower() == ".wav"
    check_output(args.target, [".wav", ".npy"] if sound else [".npy"], args.source, wavelet_file)
    if sound and args.axes:
        raise ValueError("--axes is for .npy files; each channel of a .wav is denoised on its own")
    options = {name: getattr(args, name) for name in ("method", "sigma", "level", "per_level", "shift_invariant")}
    with _progress() as steps:
        samples, form = read_signal(args.source)
        if form:
            clean = np.empty_like(samples)
            for channel in range(samples.shape[1]):
                steps.append(f"denoising channel {channel + 1} of {samples.shape[1]}")
                clean[:, channel] = denoise(samples[:, channel], wavelet, **options)
        else:
            steps.append(f"denoising {samples.size:,} values")
            clean = denoise(samples, wavelet, axes=args.axes, **options)
        steps.append("writing")
        write_signal(args.target, clean, samples.dtype, form if args.target.suffix.lower() == ".wav" else None)
