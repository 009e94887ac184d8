"""The continuous wavelet transform."""

# Pickles of release 0.1 look for functions here.
from .cwt import cwt as cwt
