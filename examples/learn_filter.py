"""Learn the orthonormal filter that leaves the least detail in some signals, with jax.grad under jit."""

import jax
import jax.numpy as jnp
import numpy as np

import xwave


@jax.jit
@jax.value_and_grad
def loss(angles, signals):
    _, *details = xwave.wavedec(signals, xwave.design.lattice(angles), "periodization", level=2)
    return sum((d**2).mean() for d in details)


# These signals have no detail in db2, so that is the filter to find.
approx = np.random.default_rng(0).standard_normal((32, 64))
signals = jnp.asarray(xwave.waverec([approx, None, None], "db2", "periodization"))

angles = jnp.zeros(1)  # Haar's filter
for _ in range(150):
    value, gradient = loss(angles, signals)
    angles -= 0.1 * gradient

lowpass = xwave.design.lattice(angles).rec_lo
print(f"Loss {value:.1e}, filter {lowpass}")
assert np.allclose(lowpass, xwave.Wavelet("db2").rec_lo, atol=1e-3)
