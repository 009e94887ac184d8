"""`xwave info`: the figures of merit of a wavelet."""

import argparse
import json
import math

from .. import properties
from .outputs import add_output_arguments, check_outputs, named_wavelet, write_outputs
from .tables import print_reports, print_taps

HELP = "print the taps and figures of merit of a named or saved wavelet"
EXAMPLES = """\
  xwave info sym8 --plot sym8.png
  xwave info w.json --json
  xwave info cdf9/7 --output cdf97.h"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("wavelet", metavar="NAME_OR_FILE", help="a name such as db4, or a wavelet file")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    add_output_arguments(parser)


def run(args: argparse.Namespace) -> None:
    wavelet, source = named_wavelet(args.wavelet)
    check_outputs(args, source)
    figures = properties.report(wavelet)
    write_outputs(args, wavelet)
    if args.json:
        print(
            json.dumps(
                {"name": wavelet.name} | {k: v if math.isfinite(v) else None for k, v in figures.items()}, indent=1
            )
        )
    else:
        print_taps(wavelet)
        print_reports([(wavelet.name, figures)])
