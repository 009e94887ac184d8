import os

collect_ignore_glob = [] if os.environ.get("XWAVE_TEST_CUDA") else ["*.py", "mock"]  # these belong to `nox -s cuda`
