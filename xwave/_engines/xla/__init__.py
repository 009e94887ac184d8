"""The engine for JAX programs that cannot call a kernel of ours: few of XLA's own operations."""
