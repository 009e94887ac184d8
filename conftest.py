"""Set-up shared by the tests and the doctests."""

import os

import numpy as np
import pytest

import xwave

os.environ.setdefault("MPLBACKEND", "agg")
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # leave GPU memory for CuPy and other workers
# The suite compiles thousands of tiny programs and runs each once. The devices are for sharding.
os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=0 --xla_force_host_platform_device_count=4")

if os.environ.get("XWAVE_TEST_CUDA") == "mock":  # set by `nox -s cuda`; it must come before CuPy is imported
    import tests.engines.cuda.mock  # noqa: F401


@pytest.fixture(autouse=True)
def _doctest_setting(request, doctest_namespace):
    if isinstance(request.node, pytest.DoctestItem):  # examples write files
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    doctest_namespace.update(np=np, xwave=xwave)
