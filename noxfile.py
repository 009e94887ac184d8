"""Checks and benchmarks. Plain `nox` runs everything that CI runs."""

import nox

nox.needs_version = ">=2025.2"
nox.options.reuse_venv = "yes"

PROJECT = nox.project.load_toml("pyproject.toml")


def groups(*names):
    return nox.project.dependency_groups(PROJECT, *names)


@nox.session
def lint(session):
    """Run ruff, mypy and import-linter."""
    session.install("-e", ".", *groups("lint"))
    session.run("ruff", "check")
    session.run("ruff", "format", "--check")
    session.run("mypy")
    session.run("lint-imports")


@nox.session
def tests(session):
    """Run the tests and the doctests."""
    session.install("-e", ".[fast,jax,dask,plot]", *groups("test", "torch"))
    session.run("pytest", "-q", "-n", "auto", "--maxprocesses", "4", *session.posargs)


@nox.session(default=False)
def bench(session):
    """Time xwave beside its peers, and rewrite the figures in docs/."""
    session.install("-e", ".[fast,jax,dask,plot]", *groups("test", "torch", "bench"))
    session.run("python", "-m", "benchmarks", *session.posargs)
