"""Fill in half the samples of a signal by FISTA, which needs the true adjoint of the transform."""

import numpy as np

import xwave

rng = np.random.default_rng(0)
t = np.linspace(0, 1, 1000)
signal = np.sin(9 * t) + np.abs(t - 0.4)
known = rng.random(t.size) < 0.5

# Look for sparse coefficients c whose signal matches the known samples.
W = xwave.Transform(signal.shape, "cdf9/7", level=5)
c = y = np.zeros(W.size)
for k in range(400):
    gradient = W.inverse_adjoint(known * (W.inverse(y) - signal))
    c, previous = xwave.threshold(y - 0.5 * gradient, 1e-3), c
    y = c + k / (k + 3) * (c - previous)
error = np.abs(W.inverse(c) - signal)[~known].mean()
print(f"Sparse synthesis: mean error {error:.4f} from {np.count_nonzero(c)} of {W.size} coefficients")

# Or look for a signal x whose details are sparse, by a primal-dual method that uses W.adjoint.
weights = np.where(np.arange(W.size) < xwave.wavedecn_shapes(W.shape, "cdf9/7", level=5)[0][0], 0, 0.02)
x = ahead = known * signal
dual = np.zeros(W.size)
for _ in range(600):
    dual = np.clip(dual + 0.4 * W.forward(ahead), -weights, weights)
    x, previous = np.where(known, signal, x - 0.4 * W.adjoint(dual)), x
    ahead = 2 * x - previous
other = np.abs(x - signal)[~known].mean()
print(f"Sparse analysis: mean error {other:.4f}")
assert max(error, other) < 0.01
