"""Rerun the examples, the regularity table and Appendix D of Verma's 1998 thesis on half-band filters."""

import numpy as np

import xwave
from xwave import design, properties

from .measure import progress, table

_TOLERANCE, _BAUER_SIZE = 1e-8, 300  # the thesis's own

# x_s, N, L, M, y and E of sections 3.4.1 to 3.4.5, and the iterations that it reports.
EXAMPLES = [
    ((0.5, 7, 1, 9, 0.64, 1e-3), 8),
    ((0.6, 7, 2, 11, 0.5, 0), 2),
    ((0.5, 35, 16, 10, 0.5, 0), 3),
    ((0.5, 23, 2, 10, 0.5, 0), 11),
    ((0.5, 3, 1, 11, 0.5, 0.00068175), 4),
]
# Section 4.6: the regularity of its design with one moment fewer than Daubechies', by length.
REGULARITY = {4: 1, 6: 1.42, 8: 1.7809, 10: 2.0535, 12: 2.3613, 14: 2.4780}
# Appendix D: for each N, (M, y, E) for L = 1, 2, ... The row N = 25, L = 2 is blank, and an illegible E counts as 0.
APPENDIX_D = {
    3: [(11, .5, 6.8175e-4)],
    5: [(10, .5, 0), (10, .5196, 0)],
    7: [(9, .64, 1e-3), (11, .5, 0), (9, .6, 0)],
    9: [(11, .5, 0), (11, .65, 5e-5), (10, .5, 0), (9, .53, 0)],
    11: [(11, .53, 1.53e-3), (10, .5, 0), (10, .5, 1e-4), (10, .5, 0), (10, .61, 9.44e-9)],
    13: [(10, .5, 0), (10, .5, 5.65e-5), (10, .5, 0), (10, .55, 5e-7), (10, .5, 0), (10, .52, 9.905e-9)],
    15: [(11, .52, 2.04e-3), (10, .5, 0), (11, .52, 6.297e-7), (10, .5, 0), (11, .65, 9.487e-9), (10, .5, 0),
         (11, .55, 0)],
    17: [(11, .5, 0), (11, .5, 7.8e-5), (11, .5, 0), (11, .5, 8.86e-9), (11, .5, 0), (11, .63, 8.89e-9), (11, .5, 0),
         (11, .75, 9.157e-9)],
    19: [(11, .51, 2.75e-3), (11, .55, 0), (11, .51, 1.8e-6), (11, .5, 0), (11, .51, 5e-8), (10, .5, 0),
         (12, .63, 9.985e-9), (10, .5, 0), (11, .69, 0)],
    21: [(10, .51, 0), (10, .56, 1.08e-4), (10, .55, 0), (10, .57, 1.515e-8), (10, .55, 0), (10, .57, 9.22e-9),
         (10, .55, 0), (10, .54, 0), (10, .55, 0), (10, .73, 0)],
    23: [(10, .57, 0), (10, .5, 0), (10, .57, 1.75e-6), (10, .5, 0), (10, .57, 9.7e-9), (10, .55, 0), (10, .58, 1e-8),
         (10, .55, 0), (9, .56, 9.68e-9), (10, .55, 0), (11, .5, 0)],
    25: [(10, .5, 0), None, (10, .509, 0), (10, .5, 9e-8), (10, .5, 0), (10, .5, 8.7e-9), (10, .5, 0), (10, .5, 1e-8),
         (10, .5, 0), (10, .61, 9.35e-9), (10, .5, 0), (10, .56, 0)],
}  # fmt: skip


def on_its_grid(x_s, degree, moments, density, first, margin, tolerance=_TOLERANCE):
    grid = np.linspace(first, 1, density * degree, endpoint=False)
    stopband = max(2 / np.pi * np.arcsin(np.sqrt(x_s)), 0.5)
    options = {"method": "grid", "grid": grid, "margin": margin, "tolerance": tolerance}
    return design.halfband(degree + 1, moments, stopband, **options), design.halfband(degree + 1, moments, stopband)


def _if_feasible(*settings, **options):
    try:
        return on_its_grid(*settings, **options)[0]
    except xwave.DesignError:
        return None


def _has_factor(product):
    try:
        design.spectral_factor(product)
    except xwave.DesignError:
        return False
    return True


def _by_bauer(product):
    """The thesis's regularity: that of Bauer's rough factor, taking its moments as given."""
    try:
        h = design.spectral_factor(product, method="bauer", size=_BAUER_SIZE)
    except xwave.DesignError:
        return "fails"
    return f"{properties.sobolev(xwave.FilterBank.orthogonal(h), tolerance=0.02):.3f}"


def thesis():
    progress("the thesis")
    examples = []
    for number, (settings, reported) in enumerate(EXAMPLES, 1):
        theirs, exact = on_its_grid(*settings)
        figures = [f"{theirs.minimum:.1e}", f"{theirs.stopband_energy / exact.stopband_energy:.4f}"]
        examples.append([str(number), "{1}, {2}".format(*settings), f"{theirs.iterations} ({reported})", *figures])
    regularity = []
    for taps, reported in REGULARITY.items():
        exact = properties.sobolev(design.orthogonal(taps, taps // 2 - 1))
        regularity.append([str(taps), str(reported), f"{exact:.4f}", _by_bauer(design.halfband(taps, taps // 2 - 1))])
    settings = [(0.5, n, i, *row) for n, listed in APPENDIX_D.items() for i, row in enumerate(listed, 1) if row]
    strict = [_if_feasible(*row, tolerance=0) for row in settings]
    rows = [_if_feasible(*row) for row in settings]
    counts = [sum(row is not None and _has_factor(row) for row in results) for results in (rows, strict)]
    dip = -np.median([row.minimum for row in rows if row and row.minimum < 0])
    header = ["Example", "N, L", "Iterations (thesis)", "Least P", "Energy over the optimum's"]
    return {
        "thesis-examples": table(header, examples),
        "thesis-regularity": table(["Taps", "Thesis", "Exact optimum", "The same, by Bauer"], regularity),
        "thesis-appendix": f"Of the {len(rows)} legible rows of Appendix D, {counts[0]} give a filter that has a "
        f"spectral factor, and {counts[1]} do with no tolerance.\nThe median dip below zero is {dip:.0e}. "
        f"Without the tolerance, the margins of {strict.count(None)} rows cannot be met by any usable filter.",
    }
