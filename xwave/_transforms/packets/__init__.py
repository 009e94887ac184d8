"""Wavelet packets, as one array or as a tree."""
