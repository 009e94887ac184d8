"""Engines run a plan: a plain description of the filtering to do. See `plan` and `dispatch`."""

from .dispatch import choose, core_problem, empty_like, engine, run, split_all
from .plan import HashedPlan, Level, Pass, Plan, Taps, output_shape
from .workers import set_workers

__all__ = [
    "HashedPlan",
    "Level",
    "Pass",
    "Plan",
    "Taps",
    "choose",
    "core_problem",
    "empty_like",
    "engine",
    "output_shape",
    "run",
    "set_workers",
    "split_all",
]
