"""The CPU engine: threaded SIMD kernels for NumPy arrays, compiled from src/ when the package is built.

Importing it raises ImportError if the package was installed without them.
"""

import importlib
import os
import sys

# Python that starts in a checkout imports the sources there, which lack the core that pip built from them.
__path__ += [os.path.join(entry, *__name__.split(".")) for entry in sys.path]

importlib.import_module("._core", __name__)
