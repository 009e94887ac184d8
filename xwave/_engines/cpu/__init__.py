"""The CPU engine: threaded SIMD kernels for NumPy arrays, compiled from src/ when the package is built.

Importing it raises ImportError if the package was installed without them.
"""

import os
import sys

# Python that starts in a checkout imports the sources there, which lack the core that pip built from them.
__path__ += [os.path.join(entry, *__name__.split(".")) for entry in sys.path]

from ._core import copy_all, signature, xla_handler  # noqa: E402
from .programs import empty, offer_to_xla, run_on_mosaics  # noqa: E402
from .transforms import prepare, split_all  # noqa: E402

__all__ = ["copy_all", "empty", "offer_to_xla", "prepare", "run_on_mosaics", "signature", "split_all", "xla_handler"]
