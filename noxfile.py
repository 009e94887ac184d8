"""Checks and benchmarks. Plain `nox` lints and tests, CI adds `nox -s checks`, and a release `nox -t release`."""

import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nox

nox.needs_version = ">=2025.2"
nox.options.reuse_venv = "yes"
nox.options.sessions = ["quick"]

PROJECT = nox.project.load_toml("pyproject.toml")
SOURCE = Path("xwave/_engines/cpu/src")
MOCKED_CUPY = "cupy-cuda13x==14.2.0"  # the mock replaces parts of its internals
CUDA_TOOLS = (
    *("cuda-bindings==13.*", "nvidia-cuda-nvrtc==13.*", "nvidia-cuda-nvdisasm==13.*", "nvidia-cuda-nvcc==13.*"),
    *(f"{name}==0.10.2" for name in ("jax", "jaxlib", "jax-cuda13-plugin")),  # the plugin alone brings no CUDA library
)
CPP = (".cpp", ".hpp", ".cu")
EXTRAS = "jax,dask,plot,media"
NEWEST_PYTHON, OLDEST_TORCH = "3.14", "torch==2.9.*"
PARALLEL = ("-n", "auto", "--maxprocesses", "4")
UNOPTIMIZED = ("-Ccmake.build-type=None", "-Ccmake.define.XWAVE_X86=OFF")  # for sessions that are not about the core
NEED_EXTRAS = [
    f"--ignore=tests/{path}"
    for path in (
        "cli",
        "nn",
        "engines/torch",
        "engines/xla",
        "engines/cuda/test_frameworks.py",
        "test_program_transformations.py",
    )
]


def install(session, *requirements):
    """Install without byte-compiling, which takes minutes; Python then compiles only what is imported."""
    session.env["PYTHONDONTWRITEBYTECODE"] = None
    session.install("--no-compile", *requirements)


def groups(*names):
    return nox.project.dependency_groups(PROJECT, *names)


def install_checkout(session, extras, *requirements, build=()):
    """Install xwave in place, with the `build` options. Its core must build, with no warning."""
    session.env["XWAVE_REQUIRE_CORE"] = "1"
    if session.name != "bench":  # tests run side by side, and idle threads that spin would slow them
        session.env.update(OPENBLAS_NUM_THREADS="1", OMP_WAIT_POLICY="PASSIVE")
    install(session, *requirements)
    if (
        "ptwt" in requirements or groups("torch")[0] in requirements
    ):  # an oracle, whose own requirements are out of date
        install(session, "--no-deps", "pytorch-wavelets")
    install(session, "-e", f".[{extras}]" if extras else ".", "-Ccmake.define.XWAVE_STRICT=ON", *build)


def with_sanitizers(session):
    """Return the environment in which Python can load code that g++ built with its sanitizers."""
    paths = [
        session.run("g++", f"-print-file-name={name}", external=True, silent=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    return {"LD_PRELOAD": " ".join(paths), "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=32"}


def cupy_if_usable():
    """Return the CuPy package for this machine's driver, if it has one."""
    if not shutil.which("nvidia-smi"):
        return []
    found = re.search(r"CUDA Version: (\d+)", subprocess.run(["nvidia-smi"], capture_output=True, text=True).stdout)
    return [f"cupy-cuda{min(int(found[1]), 13)}x[ctk]"] if found else []


def in_lanes(session, *lanes):
    """Run nox with several sets of arguments at once, so that installing and compiling leave no core idle."""

    def run(lane):
        command = [sys.executable, "-m", "nox", "-s", *lane.split()]
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace")
        print(done.stdout, flush=True)
        return done.returncode

    session.log(f"Running {' beside '.join(map(repr, lanes))}. Each prints when it is done.")
    with ThreadPoolExecutor() as pool:
        if any(list(pool.map(run, lanes))):
            session.error("a check failed")


@nox.session(venv_backend="none")
def quick(session):
    """Lint, and run all tests but the sweeps."""
    in_lanes(session, "lint", "tests")


@nox.session(venv_backend="none")
def checks(session):
    """Run the rest of what CI runs."""
    in_lanes(session, "cuda", "core package docs", "tests -R -- -m sweep -n 0")


@nox.session
def lint(session):
    """Run ruff, mypy, import-linter and clang-format."""
    install(session, *PROJECT["project"]["dependencies"], *groups("lint"))
    session.run("ruff", "check")
    session.run("ruff", "format", "--check")
    session.run("mypy")
    session.run("lint-imports")
    sources = [path for folder in ("xwave", "tests") for path in Path(folder).rglob("*") if path.suffix in CPP]
    session.run("clang-format", "--dry-run", "--Werror", *sources)


@nox.session
def tests(session):
    """Run the tests and the doctests; without arguments, all but the sweeps."""
    install_checkout(session, EXTRAS, *groups("test", "torch"), *cupy_if_usable())
    session.run("pytest", "-q", *PARALLEL, *(session.posargs or ["-m", "not sweep"]))


@nox.session
def core(session):
    """Test the core under the sanitizers, and compile it with Clang for x86-64 and aarch64. Needs g++."""
    install_checkout(session, "", "ziglang", *groups("test"), build=["-Ccmake.define.XWAVE_SANITIZE=ON"])
    chosen = "(numpy-cpu or test_binding or tiles_and_threads or thread_count or many_callers) and not pytorch"
    session.run("pytest", "-q", "--capture=sys", "tests", *NEED_EXTRAS, "-k", chosen, env=with_sanitizers(session))

    ask = "import sysconfig, numpy; print(sysconfig.get_path('include'), numpy.get_include(), sep='\\n')"
    headers = [f"-isystem{path}" for path in session.run("python", "-c", ask, silent=True).splitlines()]
    warnings = ["-std=c++17", "-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Werror"]
    kernels = [SOURCE / "kernels" / "compile.cpp", "-DXWAVE_SET=baseline"]
    jobs = [
        ["-target", "aarch64-linux-gnu", *kernels],
        ["-target", "x86_64-linux-gnu", "-mcpu=x86_64_v4", *kernels],
        *([path, *headers] for path in SOURCE.rglob("*.cpp") if path.parent.name != "kernels"),
    ]
    for job in jobs:  # Zig's package is a Clang with the headers of every target
        session.run(
            "python",
            "-m",
            "ziglang",
            "c++",
            *warnings,
            "-g0",
            "-fno-sanitize=all",
            "-c",
            *job,
            "-o",
            f"{session.create_tmp()}/o",
        )


@nox.session
def cuda(session):
    """Compile the CUDA kernels with NVRTC and XLA, and run each library on a mock, under the sanitizers. Needs g++."""
    install_checkout(session, "dask", MOCKED_CUPY, *CUDA_TOOLS, groups("torch")[0], *groups("test"), build=UNOPTIMIZED)
    session.env["JAX_PLATFORMS"] = "cpu"
    session.run("pytest", "-q", "tests/engines/cuda/test_toolchain.py", env={"XWAVE_TEST_CUDA": "real"})
    mock = {"XWAVE_TEST_CUDA": "mock", "XWAVE_TEST_KERNELS": str(Path(session.cache_dir, "kernels").resolve())}
    with_frameworks = (
        "(torch-cuda or jax-cuda or test_every_function or test_frameworks or test_ways) and not test_manual"
    )
    without_cuda = [f"--ignore=tests/{path}" for path in ("cli", "engines/torch", "nn/test_modules.py")]
    session.run("pytest", "-q", "tests", *without_cuda, "-k", with_frameworks, env=mock)
    chosen = "(cupy or test_cuda_kernels) and not (toolchain or test_ways or test_manual)"
    session.run(
        "pytest", "-q", "--capture=sys", "tests", *NEED_EXTRAS, "-k", chosen, env=mock | with_sanitizers(session)
    )


@nox.session
def docs(session):
    """Build the manual as a site, in site/. A broken link or reference is an error."""
    install(session, *PROJECT["project"]["dependencies"], *groups("docs"), groups("torch")[0])
    session.run("mkdocs", "build")


def demo_engine(session):
    """Return the engine that the demo ran NumPy on, and whether it said that the core is missing."""
    output = session.run("python", "-m", "xwave", "demo", silent=True)
    print(output)
    return re.search(r"(?m)^numpy +(\w+)", output)[1], "core was not built" in output


@nox.session
def package(session):
    """Run the demo from a wheel that was built from the sdist, and from an install that has no compiler at all."""
    checkout = Path.cwd()
    install(session, "build", "cmake", *PROJECT["build-system"]["requires"])
    with tempfile.TemporaryDirectory() as folder, session.chdir(folder):
        session.run("python", "-m", "build", *UNOPTIMIZED, "--outdir", folder, checkout, silent=True)
        (wheel,) = Path(folder).glob("*.whl")
        shipped = {"xwave/py.typed", "xwave/_wavelets/table.json", "xwave/_engines/cuda/kernels/rows.cu"}
        if missing := shipped - set(zipfile.ZipFile(wheel).namelist()):
            session.error(f"the wheel lacks {missing}")
        session.run("pip", "uninstall", "-qy", "xwave", silent=True)
        install(session, f"{wheel}[fast]")
        session.run("xwave", "info", "db2", silent=True)
        for place in (folder, checkout):  # in the checkout, Python finds the sources first
            with session.chdir(place):
                if demo_engine(session) != ("cpu", False):
                    session.error(f"the wheel does not run on its core in {place}")

        session.run("pip", "uninstall", "-qy", "xwave", silent=True)
        session.env.update(CC="no-such-compiler", CXX="no-such-compiler")
        install(session, "--no-cache-dir", "--no-build-isolation", f"git+{checkout.as_uri()}")
        if demo_engine(session) != ("numpy", True):
            session.error("without a compiler, the demo must run on the engine 'numpy' and say why")
        session.run("python", "-c", "import xwave\nwith xwave.engine('cpu'): print(xwave.dwt([1, 2], 'haar'))")


@nox.session(tags=["release"], reuse_venv=False)
def no_compiler(session):
    """Install with no compiler and no make on the path, so that Zig's builds the core, and test that core."""
    install(session, "pytest", "hypothesis", "PyWavelets", "array-api-strict")
    hidden = {"PATH": session.bin, "CC": None, "CXX": None, "XWAVE_REQUIRE_CORE": "1"}
    session.run("python", "-m", "pip", "install", "-q", "--no-cache-dir", ".", env=hidden)
    if demo_engine(session) != ("cpu", False):
        session.error("the demo does not run on the core")
    tests = [f"tests/engines/{name}.py" for name in ("test_conformance", "test_against_portable", "test_haar")]
    session.run("pytest", "-q", *tests, "-k", "numpy-cpu")


@nox.session(tags=["release"])
def platforms(session):
    """Build the core for arm, windows and macos, and test the first two in emulation; see building/platforms.py."""
    install(session, "cmake", "ninja", "ziglang", "numpy", "cibuildwheel", "check-jsonschema")
    session.run("check-jsonschema", "--builtin-schema", "vendor.github-workflows", ".github/workflows/wheels.yml")
    for name in ("linux", "macos", "windows"):
        session.run("cibuildwheel", "--print-build-identifiers", "--platform", name)
    session.run("python", "building/platforms.py", session.cache_dir / "platforms", *session.posargs)


@nox.session(tags=["release"], venv_backend="micromamba", python=NEWEST_PYTHON, reuse_venv=False)
def newest(session):
    """Run all tests with the newest release of everything, on conda-forge's Python."""
    install_checkout(session, EXTRAS, *groups("test"), "torch", *groups("torch")[1:])
    session.run("pytest", "-q", *PARALLEL, *session.posargs)


@nox.session(tags=["release"])
def oldest(session):
    """Test with the oldest dependencies that pyproject.toml allows."""
    project = PROJECT["project"]
    extras = [r for name in EXTRAS.split(",") for r in project["optional-dependencies"][name]]
    pins = [r.replace(">=", "==") for r in project["dependencies"] + extras]
    matching = [pin.replace("dask[array]", "distributed") for pin in pins if pin.startswith("dask")]
    install_checkout(session, "", *pins, *matching, *groups("test"), OLDEST_TORCH, *groups("torch")[1:])
    session.run("pytest", "-q", *PARALLEL, *(session.posargs or ["-k", "not (sweep and jax)"]))


@nox.session
def bench(session):
    """Time xwave beside its peers, and rewrite the figures in docs/."""
    install_checkout(session, EXTRAS, *groups("test", "torch", "bench"), *cupy_if_usable())
    if "instructions" in session.posargs:  # only then, since JAX's plugin would be in the way of the timings
        install(session, *CUDA_TOOLS)
    for peer in ("torchwavelets", "fcwt"):  # the first pins other versions; one that does not install is skipped
        session.run("pip", "install", "-q", "--no-deps", peer, success_codes=[0, 1])
    session.run("python", "-m", "benchmarks", *session.posargs)
