"""`xwave design`: compute a wavelet, and compare it with Daubechies' of the same length."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ... import design, properties
from ..._filters.bank import FilterBank
from ..._wavelets.files import table_of_taps
from ..._wavelets.taps import read_lowpass
from ...design._factor.phase import PHASES
from ..tables import print_reports, print_taps
from ..wavelets import real_wavelet, with_name
from .outputs import add_output_arguments, check_outputs, reported, write_outputs

HELP = "design a wavelet, and print it beside Daubechies' filter of the same length"
EXAMPLES = """\
  xwave design --taps 16 --moments 4 --stopband 0.6 --output w.json --plot w.png
  xwave design --taps 16 --moments 2 --stopband 0.6 --peak least
  xwave design --taps 14 --moments 3 --stopband 0.6 --phase linear --output complex.json
  xwave design --family smoothest --taps 12 --output smooth.csv
  xwave design --family cdf --moments 4 --dual-moments 4 --output cdf97.h
  xwave design --family dual --lowpass db2 --taps 8"""


def _order(taps: int, step: int) -> int:
    if taps < step or taps % step:
        raise ValueError(f"--taps must be a positive multiple of {step} in this family, not {taps}")
    return taps // step


def _peak(text: str) -> float | str:
    try:
        return text if text == "least" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a number or 'least', not {text!r}") from None


# For each family: the design, the options that it needs, and the others that it takes.
_FAMILIES: dict[str, tuple[Callable[..., FilterBank], tuple[str, ...], tuple[str, ...]]] = {
    "orthogonal": (design.orthogonal, ("taps", "moments"), ("stopband", "peak", "phase")),
    "daubechies": (lambda taps: design.daubechies(_order(taps, 2)), ("taps",), ()),
    "symlet": (lambda taps: design.symlet(_order(taps, 2)), ("taps",), ()),
    "coiflet": (lambda taps: design.coiflet(_order(taps, 6)), ("taps",), ()),
    "smoothest": (design.smoothest, ("taps",), ()),
    "meyer": (design.meyer, ("taps",), ()),
    "spline": (design.spline, ("moments", "dual_moments"), ()),
    "cdf": (design.cdf, ("moments", "dual_moments"), ()),
    "biorthogonal": (design.biorthogonal, ("taps", "dual_taps", "moments", "dual_moments"), ("stopband",)),
    "dual": (design.dual, ("lowpass", "taps"), ("moments", "stopband")),
}
_OPTIONS: dict[str, dict[str, Any]] = {
    "taps": {"type": int, "help": "length of the low-pass filter"},
    "moments": {"type": int, "help": "vanishing moments: its zeros at z = -1"},
    "stopband": {"type": float, "help": "edge of the stop band, as a fraction of Nyquist (default 0.5)"},
    "peak": {"type": _peak, "help": "bound on |H|^2/2 in the stop band, or 'least' for equal ripples"},
    "phase": {"choices": (*PHASES, "linear"), "help": "default: minimum; linear gives symmetric, complex taps"},
    "dual_taps": {"type": int, "help": "length of the analysis low-pass filter"},
    "dual_moments": {"type": int, "help": "zeros of the analysis filter at z = -1"},
    "lowpass": {"metavar": "NAME_OR_FILE", "help": "the filter, or the wavelet whose rec_lo, needs a partner"},
}


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


DETAILS = "families and their options:" + "".join(
    f"\n  {family:<14}{' '.join([*map(_flag, needed), *(f'[{_flag(option)}]' for option in optional)])}"
    for family, (_, needed, optional) in _FAMILIES.items()
)


def _lowpass(text: str) -> tuple[Any, Path | None]:
    if (table := table_of_taps(text)) is not None:
        return read_lowpass(text, table), Path(text)
    wavelet, source = real_wavelet(text)
    return wavelet.rec_lo, source


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--family", choices=_FAMILIES, default="orthogonal", help="default: orthogonal")
    for option, settings in _OPTIONS.items():
        parser.add_argument(_flag(option), **settings)
    parser.add_argument("--name", help="the name to show, and to save with real taps (default: the family and length)")
    add_output_arguments(parser)


def run(args: argparse.Namespace) -> None:
    function, needed, optional = _FAMILIES[args.family]
    given = {option: value for option in _OPTIONS if (value := getattr(args, option)) is not None}
    if missing := [_flag(option) for option in needed if option not in given]:
        raise ValueError(f"the family {args.family} needs {' and '.join(missing)}")
    if unused := [_flag(option) for option in given if option not in needed + optional]:
        raise ValueError(f"the family {args.family} does not take {' or '.join(unused)}")
    source = None
    if args.lowpass is not None:
        given["lowpass"], source = _lowpass(args.lowpass)
    check_outputs(args, source)
    bank = function(*[given.pop(option) for option in needed], **given)
    taps = len(bank.rec_lo)
    wavelet = with_name(bank, f"{args.family}{taps}" if args.name is None else args.name)
    reports = []
    for name, each in ((wavelet.name, bank), (f"db{taps // 2}", design.daubechies(taps // 2))):
        if (figures := reported(args, each)) is None:
            break
        if args.stopband not in (None, 0.5):
            figures[f"stopband_energy_above_{args.stopband:g}"] = properties.stopband_energy(each, args.stopband)
        reports.append((name, figures))
    write_outputs(args, wavelet)
    print_taps(wavelet)
    if reports:
        print_reports(list(reports))
