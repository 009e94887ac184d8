"""The public transforms: each checks its arguments once, calls an operation, and lays out the result."""

from .._moved import forward

forward(__name__, "linear mra multilevel nodes packing padding partial separable", "xwave")
forward(__name__, "shrinkage single sizes stationary trees", "xwave")
