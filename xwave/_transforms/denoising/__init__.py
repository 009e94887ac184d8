"""Thresholds, and the denoising that is built on them."""
