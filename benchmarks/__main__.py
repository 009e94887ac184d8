"""Run all benchmarks, or the named ones, and rewrite their figures in docs/."""

import argparse

from . import (
    banks,
    compression,
    continuous,
    denoising,
    designs,
    gpu_kernels,
    launches,
    layers,
    libraries,
    on_frameworks,
    on_numpy,
    others,
    scaling,
    series,
    thesis,
)
from .publish import machine, publish

SUITES = {
    "numpy": [machine, on_numpy.main_cases],
    "general": [on_numpy.general],
    "tenfold": [on_numpy.tenfold],
    "script": [on_numpy.whole_script],
    "others": [others.other_transforms],
    "continuous": [continuous.continuous],
    "banks": [banks.banks, banks.quincunx],
    "operators": [others.operators],
    "shrinkage": [others.shrinkage],
    "denoising": [denoising.quality, denoising.speed],
    "series": [series.series],
    "dask": [scaling.in_memory],
    "zarr": [scaling.out_of_core],
    "jax": [on_frameworks.on_jax],
    "torch": [on_frameworks.on_torch],
    "libraries": [libraries.by_library],
    "launches": [launches.launches],
    "instructions": [gpu_kernels.instructions, gpu_kernels.in_jax],
    "training": [on_frameworks.training],
    "layers": [layers.layers],
    "cupy": [on_frameworks.on_cupy],
    "design": [designs.quality, designs.speed, designs.meyer],
    "compression": [compression.compression],
    "thesis": [thesis.thesis],
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(SUITES))
    chosen = parser.parse_args().suites or list(SUITES)
    if unknown := set(chosen) - set(SUITES):
        parser.error(f"no suite {', '.join(unknown)}; choose from {', '.join(SUITES)}")
    for number, suite in enumerate(chosen, 1):
        print(f"[{number}/{len(chosen)}] {suite}", flush=True)
        for benchmark in SUITES[suite]:
            for name, text in benchmark().items():
                publish(name, text)
