"""`xwave info`: the figures of merit of a wavelet."""

import argparse
import json
import math

from ..tables import print_reports, print_taps
from ..wavelets import named_wavelet
from .outputs import add_output_arguments, check_outputs, reported, write_outputs

HELP = "print the taps and figures of merit of a named or saved wavelet"
EXAMPLES = """\
  xwave info sym8 --plot sym8.png
  xwave info w.json --json
  xwave info cdf9/7 --output cdf97.h"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "wavelet", metavar="NAME_OR_FILE", help="a name such as db4, a wavelet file, or a table of taps"
    )
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    add_output_arguments(parser)


def run(args: argparse.Namespace) -> None:
    wavelet, source = named_wavelet(args.wavelet)
    check_outputs(args, source)
    figures = reported(args, wavelet)
    write_outputs(args, wavelet)
    if args.json:
        finite = {key: value if math.isfinite(value) else None for key, value in (figures or {}).items()}
        print(json.dumps({"name": wavelet.name} | finite, indent=1))
        return
    print_taps(wavelet)
    if figures:
        print_reports([(wavelet.name, figures)])
