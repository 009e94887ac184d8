"""The discrete wavelet transform, which halves the rate at each level, and the tools around it."""
