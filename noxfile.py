"""Checks and benchmarks. Plain `nox` runs everything that CI runs."""

import re
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path

import nox

nox.needs_version = ">=2025.2"
nox.options.reuse_venv = "yes"

PROJECT = nox.project.load_toml("pyproject.toml")


def install(session, *requirements):
    """Install without byte-compiling, which takes minutes; Python then compiles only what is imported."""
    session.env["PYTHONDONTWRITEBYTECODE"] = None
    session.install("--no-compile", *requirements)


def groups(*names):
    return nox.project.dependency_groups(PROJECT, *names)


def cupy_if_usable():
    """Return the CuPy package for this machine's driver, if it has one."""
    if not shutil.which("nvidia-smi"):
        return []
    found = re.search(r"CUDA Version: (\d+)", subprocess.run(["nvidia-smi"], capture_output=True, text=True).stdout)
    return [f"cupy-cuda{min(int(found[1]), 13)}x[ctk]"] if found else []


@nox.session
def lint(session):
    """Run ruff, mypy and import-linter."""
    install(session, "-e", ".", *groups("lint"))
    session.run("ruff", "check")
    session.run("ruff", "format", "--check")
    session.run("mypy")
    session.run("lint-imports")


@nox.session
def tests(session):
    """Run the tests and the doctests."""
    install(session, "-e", ".[fast,jax,dask,plot]", *groups("test", "torch"), *cupy_if_usable())
    session.run("pytest", "-q", "-n", "auto", "--maxprocesses", "4", *session.posargs)


@nox.session
def cuda(session):
    """Compile the CUDA kernels with NVRTC, and run them on the host under AddressSanitizer. Needs g++."""
    install(session, "-e", ".[cuda13]", "nvidia-cuda-nvrtc", *groups("test"))
    libraries = [
        session.run("g++", f"-print-file-name={name}", external=True, silent=True)
        for name in ("libasan.so", "libstdc++.so")
    ]
    plain = {"XWAVE_TEST_CUDA": "1"}
    sanitized = plain | {
        "LD_PRELOAD": " ".join(str(path).strip() for path in libraries),
        "ASAN_OPTIONS": "detect_leaks=0",
    }
    session.run("pytest", "-q", "tests/engines/cuda/test_toolchain.py", env=plain)
    session.run("pytest", "-q", "--capture=sys", "tests", "-k", "cuda-on-host or test_cuda_engine", env=sanitized)


@nox.session
def package(session):
    """Build the sdist and the wheel, and run the demo outside the checkout from the wheel and from git."""
    checkout = Path.cwd()
    install(session, "build")
    with tempfile.TemporaryDirectory() as folder, session.chdir(folder):
        session.run(
            "python", "-m", "build", "--outdir", folder, checkout, silent=True
        )  # the wheel comes from the sdist
        (wheel,) = Path(folder).glob("*.whl")
        shipped = {"xwave/py.typed", "xwave/_wavelets/table.json", "xwave/_engines/cuda/kernels.cu"}
        if missing := shipped - set(zipfile.ZipFile(wheel).namelist()):
            session.error(f"the wheel lacks {missing}")
        for source in (wheel, f"git+{checkout.as_uri()}"):
            session.run("pip", "uninstall", "-qy", "xwave", silent=True)
            install(session, source)
            session.run("xwave", "demo")
            session.run("python", "-m", "xwave", "info", "db2", silent=True)


@nox.session(default=False)
def oldest(session):
    """Test with the oldest dependencies that pyproject.toml allows."""
    project = PROJECT["project"]
    extras = [r for name in ("fast", "jax", "dask", "plot") for r in project["optional-dependencies"][name]]
    pins = [r.replace(">=", "==") for r in project["dependencies"] + extras]
    matching = [pin.replace("dask[array]", "distributed") for pin in pins if pin.startswith("dask")]
    install(session, "-e", ".", *pins, *matching, *groups("test"))
    files = [
        f"tests/test_{name}.py"
        for name in (
            "conformance",
            "extensions",
            "differential",
            "factor",
            "qp",
            "designs",
            "dask",
            "sharding",
            "cli",
            "plot",
        )
    ]
    # The slow repeats on each backend are left to `tests`, unless the arguments ask for them.
    quick = "not (vmap or x32 or portable or strict or jax-jit or cluster or scikit or meyer or smoothest)"
    session.run("pytest", "-q", "-n", "auto", "--maxprocesses", "4", *(session.posargs or [*files, "-k", quick]))


@nox.session(default=False)
def bench(session):
    """Time xwave beside its peers, and rewrite the figures in docs/."""
    install(session, "-e", ".[fast,jax,dask,plot]", *groups("test", "torch", "bench"), *cupy_if_usable())
    session.run("python", "-m", "benchmarks", *session.posargs)
