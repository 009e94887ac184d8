"""The build backend: scikit-build-core, with the compiler in the package ziglang where the machine has none.

Windows always takes that one. Microsoft's compiler lacks the vector types, and GCC misaligns them on the stack there.
"""

import os
import platform
import shlex
import subprocess
import sysconfig
import tempfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from scikit_build_core import build
from scikit_build_core.build import build_sdist as build_sdist
from scikit_build_core.build import get_requires_for_build_sdist as get_requires_for_build_sdist

ZIG = "ziglang>=0.15,<0.18"
_PROBE = """
#include <thread>
#include <variant>
typedef float Floats __attribute__((vector_size(16)));
int main() { return std::variant<int>(Floats{}[0] + std::thread::hardware_concurrency() > 0).index(); }
"""


def _has_compiler() -> bool:
    """Try those that CMake would."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.cpp").write_text(_PROBE)
        for command in [os.environ["CXX"]] if os.environ.get("CXX") else ["c++", "g++", "clang++"]:
            words = [command] if os.path.isfile(command) else shlex.split(command)
            try:
                done = subprocess.run([*words, "-std=c++17", "-pthread", "probe.cpp"], cwd=folder, capture_output=True)
            except OSError:
                continue
            return done.returncode == 0
    return False


@cache
def zig_target() -> str | None:
    """Return Zig's name for this platform, if the core is to be built by it."""
    if target := os.environ.get("XWAVE_TARGET"):
        return target
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        return None
    if platform.system() == "Windows":  # the platform of this Python, which may be emulated
        return {"win-amd64": "x86_64-windows-gnu", "win-arm64": "aarch64-windows-gnu"}.get(sysconfig.get_platform())
    machine = {"x86_64": "x86_64", "aarch64": "aarch64", "arm64": "aarch64"}.get(platform.machine())
    library = "gnu.2.17" if platform.libc_ver()[0] == "glibc" else "musl"
    system = {"Linux": f"linux-{library}", "Darwin": "macos.11.0"}.get(platform.system())
    return (
        f"{machine}-{system}"
        if machine and system and platform.architecture()[0] == "64bit" and not _has_compiler()
        else None
    )


def _settings(given: dict[str, str | list[str]] | None) -> dict[str, str | list[str]]:
    """Without build isolation ziglang may be missing. Then the build fails, and xwave installs without its core."""
    if not ((target := zig_target()) and (found := find_spec("ziglang")) and found.origin):
        return given or {}
    program = Path(found.origin).with_name("zig.exe" if os.name == "nt" else "zig")
    os.environ.update(XWAVE_ZIG=str(program), XWAVE_TARGET=target)
    if os.name == "nt":
        os.environ["CMAKE_GENERATOR"] = "Ninja"
    return {"cmake.define.CMAKE_TOOLCHAIN_FILE": Path(__file__).with_name("zig.cmake").as_posix(), **(given or {})}


def _for_zig() -> list[str]:
    return [ZIG, "ninja"] if zig_target() else []


def get_requires_for_build_wheel(config_settings=None):
    return [*build.get_requires_for_build_wheel(config_settings), *_for_zig()]


def get_requires_for_build_editable(config_settings=None):
    return [*build.get_requires_for_build_editable(config_settings), *_for_zig()]


def build_wheel(wheel_directory, config_settings=None, metadata_directory=None):
    return build.build_wheel(wheel_directory, _settings(config_settings), metadata_directory)


def build_editable(wheel_directory, config_settings=None, metadata_directory=None):
    return build.build_editable(wheel_directory, _settings(config_settings), metadata_directory)
