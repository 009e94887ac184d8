"""Wavelet packets, as one array or as a tree."""

# Pickles of release 0.1 look for functions here.
from .wpdec import wpdec as wpdec
from .wpdec import wprec as wprec
