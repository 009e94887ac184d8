"""Run programs through NVIDIA's driver, by `cuda-bindings`, in the primary context that every library shares."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from . import compiler
from .programs import Kernel, Program


class DriverError(RuntimeError):
    def __init__(self, status: Any) -> None:
        super().__init__(f"the CUDA driver reports {getattr(status, 'name', status)}")
        self.status = int(status)


def _checked(outcome: tuple[Any, ...]) -> Any:
    if outcome[0]:
        raise DriverError(outcome[0])
    return outcome[-1]


def driver_version() -> int:
    """Return the major version of CUDA that the driver has."""
    return _checked(compiler.bindings("driver").cuDriverGetVersion()) // 1000


class Gpu(AbstractContextManager[None]):
    """One device. Inside a `with` block its context is current, as on a library's own threads it may not be."""

    def __init__(self, number: int) -> None:
        self._driver = driver = compiler.bindings("driver")
        _checked(driver.cuInit(0))
        device, names = _checked(driver.cuDeviceGet(number)), driver.CUdevice_attribute
        major = _checked(driver.cuDeviceGetAttribute(names.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR, device))
        minor = _checked(driver.cuDeviceGetAttribute(names.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR, device))
        self._target = compiler.target(10 * major + minor, driver_version())
        self._context = _checked(driver.cuDevicePrimaryCtxRetain(device))

    def __enter__(self) -> None:
        _checked(self._driver.cuCtxPushCurrent(self._context))

    def __exit__(self, *_: object) -> None:
        self._driver.cuCtxPopCurrent()

    def load(self, kernel: Kernel) -> Any:
        driver, image = self._driver, compiler.image(kernel, self._target)
        with self:
            library = _checked(driver.cuLibraryLoadData(image, [], [], 0, [], [], 0))
            found = _checked(driver.cuLibraryGetKernel(library, kernel.name.encode()))
            return _checked(driver.cuKernelGetFunction(found))

    def launch(self, program: Program, functions: Sequence[Any], addresses: Sequence[int], stream: int) -> None:
        """Queue the launches. The driver copies their arguments at once, into a graph too."""
        words, start = program.arguments(addresses), self._driver.cuLaunchKernel
        pointers = np.array([8 * each.arguments.start for each in program.launches], np.uint64)
        pointers += np.uint64(words.ctypes.data)
        first = pointers.ctypes.data
        with self:
            for i, (function, (_, blocks, threads, shared, _)) in enumerate(
                zip(functions, program.launches, strict=True)
            ):
                _checked(start(function, blocks, 1, 1, threads, 1, 1, shared, stream, first + 8 * i, 0))
