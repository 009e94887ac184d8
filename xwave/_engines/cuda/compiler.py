"""Compile kernels with NVRTC, through `cuda-bindings`, and keep them on disk."""

import hashlib
import importlib
import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from ..._atomic import replacing
from ..._kept import kept
from .programs import Kernel

OPTIONS = ("--std=c++17", "--device-as-default-execution-space")
_DIGEST_BYTES = 32


class Unavailable(Exception):
    """A package that the kernels need is missing, or does not fit the GPU. The message names it."""


def bindings(name: str) -> Any:
    try:
        return importlib.import_module(f"cuda.bindings.{name}")
    except ImportError as error:
        raise Unavailable(f"install cuda-bindings, in the major version of your CUDA ({error})") from None


def _package(major: int) -> str:
    return "nvidia-cuda-nvrtc-cu12" if major == 12 else f"nvidia-cuda-nvrtc=={major}.*"


@cache
def version() -> tuple[int, int]:
    """Return that of NVRTC."""
    nvrtc = bindings("nvrtc")
    try:
        return tuple(nvrtc.nvrtcVersion()[1:])
    except Exception as error:  # the loader raises types of its own
        release = importlib.import_module("cuda.bindings").__version__
        raise Unavailable(
            f"cuda-bindings {release} cannot load NVRTC; install {_package(int(release.partition('.')[0]))}, "
            f"or the cuda-bindings that matches your CUDA ({str(error).splitlines()[0]})"
        ) from None


def target(capability: int | None, driver: int | None = None) -> str:
    """Name the code for a GPU of a compute capability such as 80. For one that is unknown or newer, that is PTX.

    `driver` is the major version of CUDA that the driver has.
    """
    major, known = version()[0], bindings("nvrtc").nvrtcGetSupportedArchs()[1]
    if driver and driver < major:
        raise Unavailable(f"the driver has CUDA {driver}; install cuda-bindings=={driver}.* and {_package(driver)}")
    if capability in known:
        return f"sm_{capability}"
    if capability is None:
        return f"compute_{max(min(known), 70)}"
    if capability < min(known):
        raise Unavailable(f"NVRTC {major} no longer compiles for sm_{capability}; install {_package(major - 1)}")
    return f"compute_{max(each for each in known if each < capability)}"


def compiled(source: str, architecture: str, *options: str) -> tuple[bytes, str]:
    """Return the machine code or the PTX, and the compiler's log."""
    nvrtc, flags = bindings("nvrtc"), [f.encode() for f in (*OPTIONS, f"--gpu-architecture={architecture}", *options)]
    program = nvrtc.nvrtcCreateProgram(source.encode(), b"xwave.cu", 0, [], [])[1]

    def fetched(what: str) -> bytes:
        data = bytes(getattr(nvrtc, f"nvrtcGet{what}Size")(program)[1])
        getattr(nvrtc, f"nvrtcGet{what}")(program, data)
        return data

    try:
        (failed,), log = nvrtc.nvrtcCompileProgram(program, len(flags), flags), fetched("ProgramLog")[:-1].decode()
        if failed:
            raise Unavailable(f"NVRTC, from {_package(version()[0])}, cannot compile them: {log or failed.name}")
        return fetched("CUBIN" if architecture.startswith("sm_") else "PTX"), log
    finally:
        nvrtc.nvrtcDestroyProgram(program)


def _folder() -> Path:
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("XWAVE_CACHE_DIR") or Path(base, "xwave"))


@kept
def image(kernel: Kernel, architecture: str) -> bytes:
    """Return what the driver loads. A file that is damaged, or a folder that cannot be written, only costs time."""
    source = kernel.source()
    path = _folder() / f"{hashlib.sha256(repr((source, OPTIONS, architecture, version())).encode()).hexdigest()}.bin"
    with suppress(OSError):
        kept = path.read_bytes()
        if hashlib.sha256(kept[_DIGEST_BYTES:]).digest() == kept[:_DIGEST_BYTES]:
            return kept[_DIGEST_BYTES:]
    code = compiled(source, architecture)[0]
    with suppress(OSError, ValueError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            file.write(hashlib.sha256(code).digest() + code)
    return code
