"""Engines compute operations, each for the arrays of one library. `dispatch` picks one."""

from .._moved import forward

forward(__name__, "workers", "xwave")
