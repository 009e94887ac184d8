"""Regenerate xwave/_wavelets/table.json from xwave.design: ``python scripts/make_table.py``.

Every filter is computed to 90 digits and rounded once. The exception is ``dmey``, which no formula
reproduces: its taps are read from PyWavelets.
"""

import json
from pathlib import Path

import pywt

from xwave import design
from xwave.design._families.roots import inner_zeros, lowpass

TABLE = Path(__file__).parents[1] / "xwave" / "_wavelets" / "table.json"
SPLINES = {1: (1, 3, 5), 2: (2, 4, 6, 8), 3: (1, 3, 5, 7, 9)}
# Despite its name, bior5.5 has six zeros at −1 in one filter and four in the other.
CDF = {"bior4.4": (4, 4), "bior5.5": (6, 4), "bior6.8": (6, 8)}


def compute():
    """Return {name: [rec_lo]} for the orthogonal banks, and {name: [dec_lo, rec_lo]} for the others."""
    table = {f"db{p}": [lowpass(p, inner_zeros(p))] for p in range(1, 39)}
    table |= {f"sym{p}": [design.symlet(p).rec_lo] for p in range(2, 21)}
    table |= {f"coif{k}": [design.coiflet(k).rec_lo] for k in range(1, 18)}
    table |= {f"bior{n}.{m}": design.spline(n, m)[::2] for n, duals in SPLINES.items() for m in duals}
    table |= {name: design.cdf(*moments)[::2] for name, moments in CDF.items()}
    table["dmey"] = [pywt.Wavelet("dmey").rec_lo]
    return {name: [list(map(float, taps)) for taps in filters] for name, filters in table.items()}


if __name__ == "__main__":
    rows = [f"{json.dumps(name)}: {json.dumps(filters)}" for name, filters in compute().items()]
    TABLE.write_text("{\n" + ",\n".join(rows) + "\n}\n")
