"""The wavelet transform by lifting."""
