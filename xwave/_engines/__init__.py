"""Engines run a plan: a plain description of the filtering to do. See `plan` and `dispatch`."""

from .dispatch import call_signature, choose, core_problem, empty_like, engine, prepare, run, split_all
from .plan import Level, Pass, Plan, Taps, output_shape
from .plan.levels import Job
from .workers import set_workers

__all__ = [
    "Job",
    "Level",
    "Pass",
    "Plan",
    "Taps",
    "call_signature",
    "choose",
    "core_problem",
    "empty_like",
    "engine",
    "output_shape",
    "prepare",
    "run",
    "set_workers",
    "split_all",
]
