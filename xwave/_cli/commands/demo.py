"""`xwave demo`: compute a wavelet, then decompose and reconstruct a batch on each backend."""

import argparse
import time
from pathlib import Path

import numpy as np

from ... import design
from ..._backends import Array, as_float, to_host
from ..._backends.installed import installed
from ..._engines.dispatch import choose, core_problem, engines_for
from ..._filters.bank import FilterBank
from ..._operations.filtering import Filtering
from ..._transforms.arguments import describe
from ..._transforms.decimated.plans import analysis_plan
from ..._transforms.decimated.sizes import dwt_max_level
from ..._transforms.decimated.wavedec import wavedec, waverec
from ..formats.arrays import Grid
from ..formats.signals import read_signal
from ..formats.sounds import Sound

HELP = "compute a wavelet, then decompose and reconstruct a batch on each installed backend"
EXAMPLES = """\
  xwave demo
  xwave demo speech.wav"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a sound, an image or a .npy (last axis)")


def _chirps() -> Array:
    rng = np.random.default_rng(0)
    t = np.linspace(0, 1, 4096)
    return (np.sin(rng.uniform(50, 500, (512, 1)) * t**2) + 0.1 * rng.standard_normal((512, t.size))).astype("f4")


def _samples(signal: Sound | Grid) -> Array:
    if isinstance(signal, Sound):
        return signal.decode(signal.stored).T
    return np.moveaxis(signal.values, signal.channels, range(len(signal.channels)))


def _round_trip(x: Array, bank: FilterBank, level: int) -> tuple[Array, float]:
    start = time.perf_counter()
    y = waverec(wavedec(x, bank, level=level), bank, shape=x.shape)
    to_host(y[(slice(0, 1),) * y.ndim])  # waits for a backend that runs ahead of Python
    return y, time.perf_counter() - start


def _copy(x: Array) -> float:
    start = time.perf_counter()
    to_host((x * 1)[(slice(0, 1),) * x.ndim])  # JAX would not really copy an array that cannot change
    return time.perf_counter() - start


def _engine(op: Filtering, library: str, signals: Array, x: Array) -> str:
    """JAX and PyTorch hand memory that is on the host to NumPy's engine; JAX only to the core."""
    on_host = library == "torch" or (library == "jax" and x.device.platform == "cpu" and not core_problem())
    found = choose(op, [signals], engines_for("numpy" if on_host else library))
    return found[0] if found else "portable"


def run(args: argparse.Namespace) -> None:
    signals = np.ascontiguousarray(as_float(_samples(read_signal(args.file)) if args.file else _chirps()))
    bank = design.daubechies(4)
    level = min(max(dwt_max_level(signals.shape[-1], bank), 1), 5)
    print("Computed db4:", " ".join(f"{tap:.6f}" for tap in bank.rec_lo))
    print(f"Decomposing and reconstructing {signals.shape} {signals.dtype}, {level} levels along the last axis.")
    if problem := core_problem():
        print(f"Note: {problem}.")
    print("The first call on each backend is not timed, since JAX and CuPy compile in it.")
    print("A round trip reads and writes the data twice, so two copies is memory speed.\n")
    print(f"{'backend':<9}{'engine':<10}{'time':>12}{'in copies':>11}  reconstruction error", flush=True)
    plan = analysis_plan(signals.shape, describe(signals.ndim, bank, "symmetric", -1), level)
    for name, convert in installed():
        if isinstance(convert, str):
            print(f"{name:<9}skipped: {convert}")
            continue
        x = convert(signals)
        y, _ = _round_trip(x, bank, level)
        seconds = min(_round_trip(x, bank, level)[1] for _ in range(5))
        copies = seconds / min(_copy(x) for _ in range(6))
        error = np.abs(to_host(y) - signals).max() / (np.abs(signals).max() or 1)
        engine = _engine(Filtering(plan, False), name, signals, x)
        print(f"{name:<9}{engine:<10}{1e3 * seconds:9.2f} ms{copies:11.1f}  {error:.1e}", flush=True)
