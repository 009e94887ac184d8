"""Learn the orthonormal filter that leaves the least detail in some signals, with jax.grad under jit."""

import jax
import jax.numpy as jnp
import numpy as np

import xwave


def lowpass(angles):
    """A lattice of rotations is orthonormal for any angles; making them sum to π/4 makes it low-pass."""
    first = jnp.pi / 4 - angles.sum()
    even, odd = jnp.cos(first)[None], jnp.sin(first)[None]
    for angle in angles:
        even, odd = jnp.pad(even, (0, 1)), jnp.pad(odd, (1, 0))
        even, odd = jnp.cos(angle) * even - jnp.sin(angle) * odd, jnp.sin(angle) * even + jnp.cos(angle) * odd
    return jnp.stack([even, odd], axis=1).ravel()


@jax.jit
@jax.value_and_grad
def loss(angles, signals):
    _, *details = xwave.wavedec(signals, xwave.FilterBank.orthogonal(lowpass(angles)), "periodization", level=2)
    return sum((d**2).mean() for d in details)


# These signals have no detail in db2, so that is the filter to find.
approx = np.random.default_rng(0).standard_normal((32, 64))
signals = jnp.asarray(xwave.waverec([approx, None, None], "db2", "periodization"))

angles = jnp.zeros(1)  # Haar's filter
for _ in range(150):
    value, gradient = loss(angles, signals)
    angles -= 0.1 * gradient

print(f"Loss {value:.1e}, filter {lowpass(angles)}")
assert np.allclose(lowpass(angles), xwave.Wavelet("db2").rec_lo, atol=1e-3)
