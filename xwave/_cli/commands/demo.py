"""`xwave demo`: compute a wavelet, then decompose and reconstruct a batch on each backend."""

import argparse
import re
from importlib import metadata
from pathlib import Path

import numpy as np

from ... import design
from ..._backends import Array, as_float
from ..._backends.installed import Place, installed
from ..._bridges import memory_of
from ..._engines.dispatch import choose, core_problem, engines_for
from ..._operations.filtering import Filtering
from ..._transforms.arguments import describe
from ..._transforms.decimated.plans import analysis_plan
from ..._transforms.decimated.sizes import dwt_max_level
from ..._transforms.decimated.wavedec import wavedec, waverec
from .. import trials
from ..formats.arrays import Grid
from ..formats.signals import read_signal
from ..formats.sounds import Sound

HELP = "compute a wavelet, then decompose and reconstruct a batch on each installed backend"
EXAMPLES = """\
  xwave demo
  xwave demo speech.wav"""
_COLUMNS = f"{'time':>12}{'in copies':>11}"
_RELEVANT = "(xwave|numpy|jax|torch|cuda.bindings)$|cupy|jax.cuda..-plugin|nvidia.cuda.nvrtc"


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


def _versions() -> str:
    names = {each.name for each in metadata.distributions() if re.match(_RELEVANT, each.name or "")}
    return ", ".join(f"{name} {metadata.version(name)}" for name in sorted(names))


def run(args: argparse.Namespace) -> None:
    signals = np.ascontiguousarray(as_float(_samples(read_signal(args.file)) if args.file else _chirps()))
    bank = design.daubechies(4)
    level = min(max(dwt_max_level(signals.shape[-1], bank), 1), 5)
    print("Computed db4:", " ".join(f"{tap:.6f}" for tap in bank.rec_lo))
    print(f"Decomposing and reconstructing {signals.shape} {signals.dtype}, {level} levels along the last axis.")
    if problem := core_problem():
        print(f"Note: {problem}.")
    print("The first call on each backend is not timed, since JAX and the GPUs compile in it.")
    print("A round trip reads and writes the data twice, so two copies is memory speed.\n")
    print(f"{'backend':<12}{'engine':<12}{_COLUMNS}  reconstruction error", flush=True)
    plan = analysis_plan(signals.shape, describe(signals.ndim, bank, "symmetric", -1), level)

    def round_trip(x: Array) -> Array:
        return waverec(wavedec(x, bank, level=level), bank, shape=x.shape)

    accelerated = []
    for place in installed():
        if not isinstance(place, Place):
            print("{:<12}skipped: {}".format(*place))
            continue
        found = choose(Filtering(plan, False), [signals], engines_for(memory_of(place.convert([0.0]))))
        figures = trials.measured(place, round_trip, signals, signals)
        print(f"{place.name:<12}{found[0] if found else 'portable':<12}{figures}", flush=True)
        accelerated += [place] if place.accelerator and not args.file else []
    for place in accelerated:
        print(f"\n{place.name} on {place.accelerator}\n{'case':<24}{_COLUMNS}  difference from NumPy", flush=True)
        for name, figures in trials.each_case(place):
            print(f"{name:<24}{figures}", flush=True)
    if accelerated:
        print(f"\n{_versions()}")
