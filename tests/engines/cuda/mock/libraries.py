"""Let NumPy and SciPy stand in for cuBLAS, cuSOLVER, cuFFT and Thrust, behind CuPy's own checks where that is easy."""

import ctypes
import sys
from functools import partial
from types import ModuleType, SimpleNamespace

import numpy as np
import scipy.linalg

from .runtime import gpu

_DTYPES = {0: np.dtype("f"), 1: np.dtype("d"), 4: np.dtype("F"), 5: np.dtype("D")}


def _through_host(function):
    """Like the real libraries, it takes only CuPy arrays on the current device, and returns such."""

    def call(*arguments, **options):
        import cupy

        def fetch(x):
            assert not isinstance(x, np.ndarray), "a host array was passed to a library"
            if not isinstance(x, cupy.ndarray):
                return x
            assert x.device.id == gpu.device, "a library was called on another device"
            return x.get()

        with gpu.unobserved():
            result = function(*map(fetch, arguments), **options)
            return tuple(map(cupy.array, result)) if isinstance(result, tuple) else cupy.array(result, order="C")

    return call


def _matrix(address, code, rows, columns, leading, transposed=0):
    """View column-major memory of one of cuBLAS's data types."""
    if transposed:
        return _matrix(address, code, columns, rows, leading).T
    dtype = _DTYPES[code]
    memory = (ctypes.c_char * max(leading * columns * dtype.itemsize, 1)).from_address(address)
    return np.ndarray((rows, columns), dtype, memory, 0, (dtype.itemsize, leading * dtype.itemsize))


def _gemm(handle, turn_a, turn_b, m, n, k, alpha, a, code, lead_a, b, _, lead_b, beta, c, __, lead_c, *___):
    _matrix(c, code, m, n, lead_c)[...] = _matrix(a, code, m, k, lead_a, turn_a) @ _matrix(
        b, code, k, n, lead_b, turn_b
    )


def _batched_gemm(handle, turn_a, turn_b, m, n, k, alpha, *rest):
    first, second, (beta, *result), count = rest[:4], rest[4:8], rest[8:13], rest[13]
    for i in range(count):
        a, b, c = (
            (address + i * stride * _DTYPES[code].itemsize, code, leading)
            for address, code, leading, stride in (first, second, result)
        )
        _gemm(handle, turn_a, turn_b, m, n, k, alpha, *a, *b, beta, *c)


def _gemm_by_pointers(code, handle, turn_a, turn_b, m, n, k, alpha, a, lead_a, b, lead_b, beta, c, lead_c, count):
    for x, y, z in zip(*((ctypes.c_size_t * count).from_address(table) for table in (a, b, c)), strict=True):
        _gemm(handle, turn_a, turn_b, m, n, k, alpha, x, code, lead_a, y, code, lead_b, beta, z, code, lead_c)


def _cholesky(a):
    import cupyx

    try:
        return np.linalg.cholesky(a)
    except np.linalg.LinAlgError:
        if cupyx.geterr()["linalg"] == "raise":
            raise
        return a  # CuPy is silent by default


def _fft(a, direction, kind, norm, axis, overwrite, size=None, out=None, plan=None):
    if kind == "C2R":
        return np.fft.irfft(a, size, axis, norm)
    return (np.fft.rfft if kind == "R2C" else np.fft.fft if direction < 0 else np.fft.ifft)(a, axis=axis, norm=norm)


class _Library(ModuleType):
    def __getattr__(self, name):
        if not name.isupper():
            raise AttributeError(name)
        return {"CUBLAS_OP_T": 1, "CUFFT_FORWARD": -1, "CUFFT_INVERSE": 1}.get(name, 0)


def _library(name, **functions):
    module = sys.modules[name] = _Library(name)
    vars(module).update(functions)
    setattr(sys.modules[name.rpartition(".")[0]], name.rpartition(".")[2], module)


def install():
    import cupy_backends.cuda.libs  # noqa: F401

    idle = dict.fromkeys(("destroy", "setStream", "setMathMode", "getMathMode"), lambda *_: 0)
    idle |= {f"{x}gemmBatched": partial(_gemm_by_pointers, code) for x, code in zip("sdcz", _DTYPES, strict=True)}
    _library(
        "cupy_backends.cuda.libs.cublas", create=lambda: 1, gemmEx=_gemm, gemmStridedBatchedEx=_batched_gemm, **idle
    )
    import cupy

    _library("cupy.cuda.cufft", get_current_plan=lambda: None)
    sys.modules["cupy.fft._fft"]._exec_fft = _through_host(_fft)
    cupy.cumsum = _through_host(np.cumsum)
    cupy.sort = _through_host(lambda a, axis=-1, kind=None: np.sort(a, axis))
    for name, function in {
        "cholesky": _cholesky,
        "eigh": lambda a: tuple(np.linalg.eigh(a)),
        "qr": np.linalg.qr,
        "solve": np.linalg.solve,
        "pinv": np.linalg.pinv,
    }.items():
        setattr(cupy.linalg, name, _through_host(function))
    sys.modules["cupyx.scipy.linalg"] = SimpleNamespace(solve_triangular=_through_host(scipy.linalg.solve_triangular))
