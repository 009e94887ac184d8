"""Print a wavelet's taps and figures of merit."""

from collections.abc import Mapping
from typing import Any

from .._wavelets.discrete import Wavelet


def printable(name: str) -> str:
    """Return a name from a file with no control character that a terminal would act on."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in name)


def print_taps(wavelet: Wavelet) -> None:
    columns = {"rec_lo": wavelet.rec_lo} | ({} if wavelet.orthogonal else {"dec_lo": wavelet.dec_lo})
    print(f"{'k':>4}" + "".join(f"{name:>26}" for name in columns))
    for k, taps in enumerate(zip(*columns.values(), strict=True)):
        print(f"{k:>4}" + "".join(f"{tap + 0.0!r:>26}" for tap in taps))
    print()


def _cell(value: object) -> str:
    return ("no", "yes")[value] if isinstance(value, bool) else f"{value:.6g}"


def print_reports(reports: list[tuple[str, Mapping[str, Any]]]) -> None:
    """Print named results of `properties.report` side by side."""
    names = [printable(name) for name, _ in reports]
    width = max(14, *(len(name) + 2 for name in names))
    print(" " * 28 + "".join(f"{name:>{width}}" for name in names))
    for key in reports[0][1]:
        label = key.replace("_", " ") + (", dB" if key == "coding_gain" else "")
        print(f"{label:<28}" + "".join(f"{_cell(figures[key]):>{width}}" for _, figures in reports))
