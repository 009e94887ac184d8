import sys
from types import SimpleNamespace

import pytest
import torch


@pytest.fixture(scope="session")
def peer():
    """pytorch_wavelets. It imports a module that setuptools has dropped, for the tables of its dual tree."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "pkg_resources", SimpleNamespace(resource_stream=None))
        import pytorch_wavelets

    return pytorch_wavelets


@pytest.fixture(autouse=True)
def _seeded():
    torch.manual_seed(0)
