"""Thresholds, and the denoising that is built on them."""

# Pickles of release 0.1 look for functions here.
from .denoise import denoise as denoise
