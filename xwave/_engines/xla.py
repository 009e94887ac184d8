"""The JAX engine: one compiled program for the whole plan."""

import jax

from . import portable

run = jax.jit(portable.run, static_argnums=(1, 2))
