"""The real CuPy and `cuda-bindings` on a mock of CUDA with two devices, whose memory is the host's.

Importing this module sets it up, and must come before importing CuPy. It shows where arrays are, what is uploaded,
and who waits. It says nothing of the real driver, of streams that overlap, or of speed.
"""

import os

os.environ["CUPY_ACCELERATORS"] = ""

from . import compiler, driver, libraries, runtime
from .runtime import gpu

runtime.install()
libraries.install()
compiler.install()
driver.install()

__all__ = ["gpu"]
