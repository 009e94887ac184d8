"""Set-up shared by the tests and the doctests."""

import gc
import os
import sys
from importlib import metadata

import numpy as np
import pytest

import xwave


def xla_flags():
    """The suite compiles thousands of tiny programs and runs each once. The devices are for sharding."""
    yield from ("--xla_backend_optimization_level=0", "--xla_force_host_platform_device_count=4")
    # These halve the time again. XLA aborts at a flag that it does not know, so they go only to the releases tried.
    if any(found.version.startswith(("0.9.", "0.10.")) for found in metadata.distributions(name="jaxlib")):
        yield "--xla_cpu_use_fusion_emitters=false"
        yield from ("--xla_llvm_disable_expensive_passes=true", "--xla_cpu_parallel_codegen_split_count=1")


os.environ.setdefault("MPLBACKEND", "agg")
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # leave GPU memory for CuPy and other workers
os.environ.setdefault("XLA_FLAGS", " ".join(xla_flags()))

if os.environ.get("XWAVE_TEST_CUDA") == "mock":  # set by `nox -s cuda`; it must come before CuPy is imported
    import tests.engines.cuda.mock  # noqa: F401


collect_ignore = ["xwave/_bridges/cupy.py"]  # it has no doctest, and imports CuPy


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks all that JAX and PyTorch imported


@pytest.fixture(autouse=True)
def _doctest_setting(request, doctest_namespace):
    if isinstance(request.node, pytest.DoctestItem):  # examples write files
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    doctest_namespace.update(np=np, xwave=xwave)


@pytest.fixture(autouse=True)
def _closed_figures():
    """pyplot keeps every figure, and warns whichever test opens the 21st."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
