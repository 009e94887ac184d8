"""Design an orthonormal wavelet with a sharp stop band, compare it with db8, and use it."""

import numpy as np

import xwave
from xwave import design, properties

bank = design.orthogonal(taps=16, moments=4, stopband=0.6)
ours, daubechies = (properties.stopband_energy(w, 0.6) for w in (bank, "db8"))
print(f"Stop-band energy above 0.6 of Nyquist: {ours:.1e}, against {daubechies:.1e} for db8")

x = np.random.default_rng(0).standard_normal(1001)
error = np.abs(xwave.waverec(xwave.wavedec(x, bank), bank, shape=x.shape) - x).max()
print(f"Reconstruction error: {error:.0e}")
assert ours < daubechies / 100
assert error < 1e-13
