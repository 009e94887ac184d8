"""Engines run a plan: a plain description of the filtering to do. See `plan` and `dispatch`."""

from .dispatch import choose, engine, run
from .plan import Level, Pass, Plan, Taps, output_shape
from .workers import set_workers

__all__ = ["Level", "Pass", "Plan", "Taps", "choose", "engine", "output_shape", "run", "set_workers"]
