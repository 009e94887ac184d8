"""Spectral factorization."""
