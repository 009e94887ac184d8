"""The NumPy engine, for when the core was not compiled."""
