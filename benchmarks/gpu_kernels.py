"""Count what our CUDA kernels would issue. It needs NVRTC and nvdisasm, and no GPU. Nothing here is timed."""

import json
import math
import os
import subprocess
import sys
import tempfile
from importlib.util import find_spec

import numpy as np

from xwave._engines.cuda.buffers import Layout
from xwave._engines.cuda.jobs import program_for
from xwave._operations import Spec
from xwave._operations.filtering import Filtering
from xwave._transforms.arguments import describe
from xwave._transforms.decimated.plans import analysis_plan, inverse_plan

from . import machine_code
from .measure import table

# The shape, the wavelet, the levels, and the number of transformed axes.
CASES = [
    ((1024, 4096), "db4", 5, 1),
    ((4096, 64), "db4", 3, 1),
    ((16, 512, 512), "bior4.4", 3, 2),
    ((32, 64, 56, 56), "haar", 2, 2),
    ((32, 256, 14, 14), "haar", 1, 2),
    ((32, 256, 14, 14), "db2", 1, 2),
    ((128, 768, 7, 7), "haar", 1, 2),
    ((8, 3, 17, 256, 256), "haar", 1, 3),
    ((160, 160, 160), "db2", 3, 3),
]


def programs(shape, wavelet, level, count):
    """Yield that of the transform in float32 and mode "symmetric", and of its inverse; each with inputs and results."""
    work, specs = describe(len(shape), wavelet, "symmetric", range(-count, 0)), [Spec(shape, np.dtype("f"))]
    for op in Filtering(analysis_plan(shape, work, level), False), Filtering(inverse_plan(shape, work, level), True):
        results = op.results(*specs)
        yield program_for(op, tuple(Layout.contiguous(*x) for x in specs)), specs, results
        specs = op.reordered(results)


def counts(case):
    """Yield for each direction the launches, the instructions for each sample, and the stores over the results."""
    for program, _, results in programs(*case):
        slots, stored = np.sum([machine_code.count(program, launch) for launch in program.launches], axis=0)
        yield len(program.launches), slots / math.prod(case[0]), stored / sum(4 * math.prod(y.shape) for y in results)


def instructions():
    if not find_spec("cuda"):
        return {}
    rows = []
    for case in CASES:
        launches, slots, _ = zip(*counts(case), strict=True)
        shape, wavelet, level, count = case
        rows.append(
            [
                " × ".join(map(str, shape)),
                str(count),
                wavelet,
                str(level),
                str(max(launches)),
                *(f"{n:.0f}" for n in slots),
            ]
        )
    return {"instructions": table(["Shape", "Axes", "Wavelet", "Levels", "Launches", "Forward", "Inverse"], rows)}


def compiled_by_xla():
    """Return what benchmarks/xla_on_gpu.py counts, with no kernel compiled before."""
    with tempfile.TemporaryDirectory() as folder:
        command, environment = [sys.executable, "-m", "benchmarks.xla_on_gpu"], os.environ | {"XWAVE_CACHE_DIR": folder}
        return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def in_jax():
    if not find_spec("jax_cuda13_plugin"):
        return {}
    rows = [
        [name, str(x["ours"]), str(x["others"]), f"{x['written']:.2f}", x["seconds"]]
        for name, x in compiled_by_xla().items()
    ]
    return {"xla-gpu": table(["Program", "Our calls", "XLA's kernels", "Written", "Seconds to compile"], rows)}
