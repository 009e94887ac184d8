"""Transforms that keep every sample at every level."""
