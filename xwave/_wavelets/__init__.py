"""Wavelets by name, and the objects that describe them."""
