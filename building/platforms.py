"""Build the core for other platforms on Debian for x86-64, and test it in emulation: `nox -s platforms`.

It needs micromamba, which brings each platform's Python from conda-forge, and Debian's wine, qemu-user-static and llvm.
"""

import argparse
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from neon import report

ROOT = Path(__file__).parents[1]
PACKAGES = [
    *("numpy", "scipy", "array-api-compat", "mpmath", "threadpoolctl"),
    *("pytest", "hypothesis", "PyWavelets", "array-api-strict", "psutil", "pandas", "pillow"),
    *("colorama", "tzdata"),  # pip would not see that Windows needs them
]
FOR_FILES = ["matplotlib", "soundfile", "tifffile", "imagecodecs", "pypng"]
VERSION = f"{sys.version_info.major}.{sys.version_info.minor}"
OF_THE_CORE = (
    "numpy-cpu or test_binding or test_kernels or test_mosaics or tiles_and_threads or thread_count or many_callers "
    "or types_of_c or each_type or release_0_2"
)
ONLY_NUMPY = "not (jax or xla or torch or dask or cupy or strict or half_and_extended or each_installed_backend)"
TESTS = [
    *("tests/engines/cpu", "tests/engines/test_conformance.py", "tests/engines/test_against_portable.py"),
    "tests/test_platforms.py",
    *("tests/engines/test_haar.py", "tests/transforms/test_differential.py", "tests/transforms/lifting"),
]


def run(*command: object, **options) -> str:
    print("+", *command, flush=True)
    done = subprocess.run(
        list(map(str, command)),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        **options,
    )
    if done.returncode:
        raise SystemExit(done.stdout)
    return done.stdout


def conda_python(folder: Path, platform: str) -> Path:
    if not folder.exists():
        run(
            "micromamba",
            "create",
            "-yq",
            "-p",
            folder,
            "--platform",
            platform,
            "-c",
            "conda-forge",
            f"python={VERSION}",
            "--no-deps" if "osx" in platform else "--no-pyc",
        )
    return folder


def debian_python(folder: Path) -> Path:
    """Unpack Debian's Python for arm64, with lists of apt's that are apart from the machine's."""
    if not folder.exists():
        state = folder.with_name("apt")
        for name in ("lists", "archives"):
            (state / name / "partial").mkdir(parents=True, exist_ok=True)
        settings = {
            "APT::Architecture": "arm64",
            "APT::Architectures": "arm64",
            "Dir::State": state,
            "Dir::State::status": os.devnull,
            "Dir::Cache": state,
        }
        apt = ["apt-get", "-qy", *(f"-o{key}={value}" for key, value in settings.items())]
        run(*apt, "update")
        run(*apt, "install", "--download-only", "--no-install-recommends", "python3", "libpython3-dev", "libstdc++6")
        for package in (state / "archives").glob("*.deb"):
            run("dpkg-deb", "-x", package, folder)
    return folder


def wheels(folder: Path, platform: str, packages: list[str]) -> Path:
    if not (folder / "numpy").exists():
        tags = [platform, "manylinux2014_aarch64"] if "linux" in platform else [platform]
        run(
            sys.executable,
            "-m",
            "pip",
            "install",
            "-q",
            "--no-compile",
            "--only-binary=:all:",
            f"--target={folder}",
            *(f"--platform={tag}" for tag in tags),
            *packages,
        )
    return folder


def core(folder: Path, target: str, headers: Path, packages: Path, *defines: str) -> Path:
    """Build it as pip would, but against another platform's headers."""
    zig = Path(find_spec("ziglang").origin).with_name("zig")
    environment = os.environ | {"XWAVE_ZIG": str(zig), "XWAVE_TARGET": target}
    defines += (
        *("CMAKE_BUILD_TYPE=Release", "XWAVE_STRICT=ON", f"Python_EXECUTABLE={sys.executable}"),
        *("SKBUILD_SABI_COMPONENT=Development.SABIModule", "SKBUILD_SABI_VERSION=3.11"),
        *(f"Python_INCLUDE_DIR={headers}", f"Python_NumPy_INCLUDE_DIR={packages}/numpy/_core/include"),
    )
    run(
        "cmake",
        "-GNinja",
        "-S",
        ROOT,
        "-B",
        folder,
        "--toolchain",
        ROOT / "building/zig.cmake",
        *(f"-D{each}" for each in defines),
        env=environment,
    )
    run("cmake", "--build", folder, env=environment)
    (module,) = (path for path in folder.glob("_core.*") if path.suffix in (".so", ".pyd"))
    return module


def checkout_with(folder: Path, module: Path, name: str) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    for part in ("xwave", "tests", "benchmarks", "scripts"):
        shutil.copytree(ROOT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__", "*.so"))
    for part in ("conftest.py", "pyproject.toml"):
        shutil.copy(ROOT / part, folder)
    shutil.copy(module, folder / "xwave/_engines/cpu" / name)
    return folder


def arm(work: Path) -> None:
    root, packages = debian_python(work / "root"), wheels(work / "packages", "manylinux_2_28_aarch64", PACKAGES)
    headers = root / f"usr/include/python{VERSION}"
    shutil.copy(root / f"usr/include/aarch64-linux-gnu/python{VERSION}/pyconfig.h", headers)
    module = core(work / "build", "aarch64-linux-gnu.2.17", headers, packages)
    print(report(run("llvm-objdump", "-dC", "--no-show-raw-insn", *(work / "build").rglob("compile.cpp.o"))))
    python = ["qemu-aarch64-static", "-cpu", "cortex-a72", "-L", root, root / "usr/bin/python3"]
    options = {
        "cwd": checkout_with(work / "checkout", module, "_core.abi3.so"),
        "env": os.environ | {"PYTHONPATH": str(packages)},
    }
    print(run(*python, "-m", "pytest", "-q", *TESTS, "-k", f"({OF_THE_CORE}) and {ONLY_NUMPY}", **options))


def windows(work: Path) -> None:
    root = conda_python(work / "root", "win-64")
    shutil.rmtree(root / "lib", ignore_errors=True)  # Wine could take it for Lib
    packages = wheels(root / "Lib/site-packages", "win_amd64", PACKAGES + FOR_FILES)
    libraries = (
        f"Python_LIBRARY={root}/libs/python{VERSION.replace('.', '')}.lib",
        f"Python_SABI_LIBRARY={root}/libs/python3.lib",
    )
    module = core(work / "build", "x86_64-windows-gnu", root / "include", packages, *libraries)
    wine = {"WINEPREFIX": str(work / "wine"), "WINEDEBUG": "-all", "WINEPATH": str(root / "Library/bin")}
    wine["WINEDLLOVERRIDES"] = "ucrtbase=n,b;mscoree,mshtml="  # Wine's own C library lacks functions that NumPy calls
    options = {"cwd": checkout_with(work / "checkout", module, "_core.pyd"), "env": os.environ | wine}
    run("wine", "winecfg", "-v", "win10", **options)
    print(run("wine", root / "python.exe", "-m", "xwave", "demo", **options))
    chosen = f"{ONLY_NUMPY} and not link.npy"  # Wine makes no symbolic links
    others = [
        "tests/wavelets",
        "tests/cli",
        "--ignore=tests/cli/test_full_disk.py",
        "tests/test_pickles.py",
        "tests/test_multirate.py",
    ]
    print(run("wine", root / "python.exe", "-m", "pytest", "-q", *TESTS, *others, "-k", chosen, **options))


def macos(work: Path) -> None:
    for machine, conda, tag in (("aarch64", "osx-arm64", "arm64"), ("x86_64", "osx-64", "x86_64")):
        headers = conda_python(work / conda, conda) / f"include/python{VERSION}"
        packages = wheels(work / tag, f"macosx_14_0_{tag}", ["numpy"])
        module = core(work / f"build-{machine}", f"{machine}-macos.11.0", headers, packages)
        if "_PyInit__core" not in run("llvm-nm", "--defined-only", "--extern-only", module):
            raise SystemExit(f"{module} has no entry point")
        print(run("llvm-objdump", "--macho", "--dylibs-used", "--private-header", module))


if __name__ == "__main__":
    platforms = {"arm": arm, "windows": windows, "macos": macos}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to keep downloads and builds")
    parser.add_argument("platforms", nargs="*", help=", ".join(platforms))
    arguments = parser.parse_args()
    if missing := [
        name for name in ("micromamba", "wine", "qemu-aarch64-static", "llvm-objdump") if not shutil.which(name)
    ]:
        parser.error(f"install {', '.join(missing)} first")
    for name in arguments.platforms or platforms:
        (folder := arguments.folder.resolve() / name).mkdir(parents=True, exist_ok=True)
        platforms[name](folder)
