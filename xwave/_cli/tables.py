"""Print a wavelet's taps and figures of merit."""

from collections.abc import Mapping
from typing import Any

from .wavelets import ComplexWavelet, Named


def printable(name: str) -> str:
    """Return a name from a file with no control character that a terminal would act on."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in name)


def _columns(wavelet: Named) -> dict[str, list[float]]:
    if not isinstance(wavelet, ComplexWavelet):
        return {"rec_lo": wavelet.rec_lo} | ({} if wavelet.orthogonal else {"dec_lo": wavelet.dec_lo})
    bank = wavelet.filter_bank
    names = ["rec_lo"] + ["dec_lo"] * bool((bank.dec_lo[::-1].conj() != bank.rec_lo).any())
    return {
        f"{name}.{part}": getattr(getattr(bank, name), part).tolist() for name in names for part in ("real", "imag")
    }


def print_taps(wavelet: Named) -> None:
    columns = _columns(wavelet)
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
