"""The names of the built-in wavelets, by family."""

from .._checks import choice

FAMILY_NAMES = {
    "haar": "Haar",
    "db": "Daubechies",
    "sym": "Symlets",
    "coif": "Coiflets",
    "bior": "Biorthogonal",
    "rbio": "Reverse biorthogonal",
    "dmey": "Discrete Meyer (FIR Approximation)",
    "gaus": "Gaussian",
    "mexh": "Mexican hat wavelet",
    "morl": "Morlet wavelet",
    "cgau": "Complex Gaussian wavelets",
    "shan": "Shannon wavelets",
    "fbsp": "Frequency B-Spline wavelets",
    "cmor": "Complex Morlet wavelets",
}
CONTINUOUS = ("gaus", "mexh", "morl", "cgau", "shan", "fbsp", "cmor")
ALIASES = {"cdf9/7": "bior4.4", "cdf5/3": "bior2.2"}

_PAIRS = (1.1, 1.3, 1.5, 2.2, 2.4, 2.6, 2.8, 3.1, 3.3, 3.5, 3.7, 3.9, 4.4, 5.5, 6.8)
_ORDERS = {
    "db": range(1, 39),
    "sym": range(2, 21),
    "coif": range(1, 18),
    "bior": _PAIRS,
    "rbio": _PAIRS,
    "gaus": range(1, 9),
    "cgau": range(1, 9),
}


def families(short: bool = True) -> list[str]:
    """Return the wavelet families, by their short or their full names.

    Examples
    --------
    >>> xwave.families()[:4]
    ['haar', 'db', 'sym', 'coif']
    """
    return list(FAMILY_NAMES if short else FAMILY_NAMES.values())


def wavelist(family: str | None = None, kind: str = "all") -> list[str]:
    """Return the names of the tabulated wavelets of one family, or else of one kind.

    `kind` is ``"all"``, ``"discrete"`` or ``"continuous"``. `Wavelet` also takes ``"cdf9/7"``,
    ``"cdf5/3"``, and ``"dbN"`` and ``"symN"`` past these lists.

    Examples
    --------
    >>> xwave.wavelist("coif")[:3], len(xwave.wavelist(kind="discrete"))
    (['coif1', 'coif2', 'coif3'], 106)
    """
    choice("kind", kind, ("all", "discrete", "continuous"))
    if family is not None:
        return [f"{family}{order}" for order in _ORDERS.get(choice("family", family, FAMILY_NAMES), [""])]
    chosen = [f for f in sorted(FAMILY_NAMES) if kind == "all" or (f in CONTINUOUS) == (kind == "continuous")]
    return [name for f in chosen for name in wavelist(f)]


def unknown_name(name: str, kind: str) -> ValueError:
    """Return the error for a name that is not a wavelet of this kind, with the nearest ones that are."""
    import difflib

    known = wavelist(kind=kind) + ([] if kind == "continuous" else list(ALIASES))
    spelled = name[:40]
    for short, full in (("db", "daubechies"), ("db", "daub"), ("sym", "symlet"), ("coif", "coiflet")):
        spelled = spelled.replace(full, short)
    nearest = difflib.get_close_matches(spelled, known, n=4, cutoff=0)
    return ValueError(f"unknown wavelet {name!r}; the nearest names are {', '.join(nearest)} (see wavelist())")
