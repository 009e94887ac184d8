"""Denoise a batch of signals in one call, each with its own noise level."""

import numpy as np

import xwave

t = np.linspace(0, 1, 4096)
clean = np.sqrt(t * (1 - t)) * np.sin(2.1 * np.pi / (t + 0.05))
sigma = np.array([0.02, 0.05, 0.1, 0.2])
noisy = clean + sigma[:, None] * np.random.default_rng(0).standard_normal((4, t.size))

after = np.std(xwave.denoise(noisy, axes=-1) - clean, axis=-1)
for before, left in zip(sigma, after, strict=True):
    print(f"Noise {before:.3f} -> {left:.3f}")
assert (after < sigma / 2).all()
