"""Designed banks beside Daubechies' and CDF 9/7, and the time that designing takes."""

import time

import numpy as np

import xwave
from xwave import design, properties

from .measure import progress, table


def quality():
    calls = [
        "cdf(4, 4)",
        "biorthogonal(7, 9, 2, 2)",
        "biorthogonal(11, 17, 2, 2)",
        "biorthogonal(11, 17, 4, 4)",
        "biorthogonal(11, 17, 2, 2, stopband=0.6)",
        "daubechies(4)",
        "orthogonal(8, 2)",
        "orthogonal(8, 2, 0.7)",
        "smoothest(8)",
        "daubechies(8)",
        "symlet(8)",
        "orthogonal(16, 4)",
        "orthogonal(16, 4, 0.6)",
        "orthogonal(16, 4, 0.7)",
        "orthogonal(16, 4, 0.7, phase='least_asymmetric')",
        "smoothest(16)",
    ]
    rows = []
    for call in calls:
        progress(call)
        bank = eval(call, vars(design).copy())
        energies = [f"{properties.stopband_energy(bank, edge):.1e}" for edge in (0.5, 0.7)]
        figures = [properties.sobolev(bank), properties.coding_gain(bank)]
        rows.append([f"`{call}`", *energies, *(f"{figure:.2f}" for figure in figures)])
    header = ["Design", "Energy above 0.5", "above 0.7", "Sobolev", "Coding gain, dB"]
    return {"designs": table(header, rows)}


def speed():
    design.orthogonal(8, 2)  # imports SciPy
    rows = []
    for taps in (26, 64, 128):
        progress(f"designing {taps} taps")
        seconds = []
        for moments in range(1, taps // 2 + 1):
            start = time.perf_counter()
            design.orthogonal(taps, moments)
            seconds.append(time.perf_counter() - start)
        rows.append([str(taps), 1000 * np.median(seconds), 1000 * max(seconds)])
    return {"design-time": table(["Taps", "Median over all `moments`, ms", "Slowest, ms"], rows)}


def meyer():
    omega = np.linspace(0, np.pi, 2049)
    ideal, rows = np.sqrt(2) * design.meyer_spectrum(2 * omega)[0], []
    for name, bank in [
        *((f"meyer({taps})", design.meyer(taps)) for taps in (16, 32, 48, 62, 102, 128)),
        ('"dmey"', xwave.Wavelet("dmey")),
    ]:
        centred = properties.frequency_response(bank.rec_lo, omega) * np.exp(1j * omega * (len(bank.rec_lo) // 2 - 1))
        rows.append(
            [f"`{name}`", f"{np.abs(centred - ideal).max():.1e}", f"{properties.reconstruction_error(bank):.0e}"]
        )
    return {"meyer": table(["Bank", "Largest distance from the ideal response", "Reconstruction error"], rows)}
