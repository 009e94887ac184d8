import numpy as np
import pytest
from hypothesis import settings

from .backends import BACKENDS, LIBRARIES

settings.register_profile("xwave", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("xwave")


@pytest.fixture(params=BACKENDS)
def backend(request):
    """Every array library with every engine that can run it."""
    with BACKENDS[request.param]() as active:
        yield active


@pytest.fixture(params=LIBRARIES)
def library(request):
    """Every array library, with the engine that xwave chooses."""
    with BACKENDS[request.param]() as active:
        yield active


@pytest.fixture
def x64():
    import jax

    with jax.enable_x64(True):
        yield jax


@pytest.fixture
def rng():
    return np.random.default_rng(20240229)
