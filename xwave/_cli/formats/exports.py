"""A wavelet's taps as CSV or as a C header, to full precision. Its name is never more than text."""

import csv
import io
import re

from ..._filters.bank import FilterBank
from ..._wavelets.discrete import Wavelet


def as_csv(wavelet: Wavelet) -> str:
    # A spreadsheet would run a cell that starts like a formula; an apostrophe marks it as text.
    name = re.sub(r"^(?=\s*[=+\-@]|[\t\r\n])", "'", wavelet.name)
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["name", "k", *FilterBank._fields])
    writer.writerows([name, k, *taps] for k, taps in enumerate(zip(*wavelet.filter_bank, strict=True)))
    return text.getvalue()


def as_header(wavelet: Wavelet) -> str:
    prefix = "_".join(["xwave", *re.findall("[a-z0-9]+", wavelet.name.lower()[:40])])
    # Octal escapes leave no quote, backslash, trigraph or line break in the string.
    encoded = wavelet.name.encode(errors="replace")
    literal = re.sub(rb"[^\w .,()+=:-]", lambda match: b"\\%03o" % match[0][0], encoded).decode()
    lines = [
        "/* A wavelet filter bank from xwave, in PyWavelets' order and alignment. */",
        f"#ifndef {prefix.upper()}_H",
        f"#define {prefix.upper()}_H",
        "",
        f'#define {prefix.upper()}_NAME "{literal}"',
        f"#define {prefix.upper()}_TAPS {wavelet.dec_len}",
    ]
    for field, taps in zip(FilterBank._fields, wavelet.filter_bank, strict=True):
        lines += ["", f"static const double {prefix}_{field}[] = {{", *(f"    {tap!r}," for tap in taps), "};"]
    return "\n".join([*lines, "", "#endif", ""])
