"""Check where the user wants results, before any work is done, and write a wavelet and its picture there."""

import argparse
from collections.abc import Collection
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ... import plot, properties
from ..._atomic import replacing
from ..._wavelets.discrete import WaveletLike
from ..._wavelets.files import save_wavelet
from ..formats.exports import as_csv, as_header
from ..notes import say
from ..wavelets import ComplexWavelet, Named

_EXPORTS = {".csv": as_csv, ".h": as_header}


def check_output(path: Path, suffixes: Collection[str], *inputs: Path | None) -> None:
    if any(source and path.exists() and path.samefile(source) for source in inputs):
        raise ValueError(f"{path} is an input; choose another name for the output")
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{path} must end in {' or '.join(suffixes)}")
    if not path.parent.is_dir() or path.is_dir():
        raise ValueError(f"cannot write {path}: {'it is a folder' if path.is_dir() else 'its folder does not exist'}")


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="save the taps as .json, .csv or a C header, .h"
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the wavelet as .png, .svg or .pdf")


def check_outputs(args: argparse.Namespace, source: Path | None) -> None:
    if args.output:
        check_output(args.output, [".json", *_EXPORTS], source)
    if args.plot:
        check_output(args.plot, [".png", ".svg", ".pdf"], source)
        if find_spec("matplotlib") is None:
            raise ImportError("--plot needs Matplotlib; install xwave with its extra 'plot'")


def _draw(path: Path, wavelet: Named) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 4.2), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    plot.wavelet(wavelet, ax=left)
    plot.response(wavelet, ax=middle)
    plot.zeros(wavelet, ax=right)
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=100)


def reported(args: argparse.Namespace, wavelet: WaveletLike) -> dict[str, Any] | None:
    """Return the wavelet's figures of merit. Having none stops the command only if it has no file to write."""
    try:
        return properties.report(wavelet)
    except ValueError as error:
        if not args.output:
            raise
        say("warning", f"there are no figures of merit: {str(error).partition(';')[0]}")
        return None


def write_outputs(args: argparse.Namespace, wavelet: Named) -> None:
    text = None
    if args.output and (export := _EXPORTS.get(args.output.suffix.lower())):
        if isinstance(wavelet, ComplexWavelet):
            raise ValueError(f"{args.output.suffix} files hold real taps only; save complex ones as .json")
        text = export(wavelet)
    if args.plot:
        _draw(args.plot, wavelet)
    if text is not None:
        with replacing(args.output) as file:
            file.write(text.encode(errors="replace"))
    elif args.output:
        save_wavelet(args.output, wavelet)
