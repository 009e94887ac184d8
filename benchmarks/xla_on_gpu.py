"""Compile with XLA's compiler for NVIDIA's GPUs, for an A100 that need not be there. Nothing runs.

It needs JAX's plugin for CUDA and the package nvidia-cuda-nvcc, and a process of its own:
``python -m benchmarks.xla_on_gpu`` prints its counts as JSON.
"""

import json
import math
import os
import re
import time
from importlib import metadata

import xwave

_A100 = {
    **{"threads_per_block_limit": 1024, "threads_per_warp": 32, "threads_per_core_limit": 2048, "core_count": 108},
    **{"shared_memory_per_block": 48 * 1024, "shared_memory_per_core": 164 * 1024, "fpus_per_core": 64},
    **{"shared_memory_per_block_optin": 163 * 1024, "l2_cache_size": 40 * 2**20, "clock_rate_ghz": 1.41},
    **{"block_dim_limit_x": 2**31 - 1, "block_dim_limit_y": 65535, "block_dim_limit_z": 65535},
    **{"memory_bandwidth": 2039 * 10**9, "device_memory_size": 80 * 10**9, "cuda_compute_capability": "{ major: 8 }"},
    **{"registers_per_core_limit": 65536, "registers_per_block_limit": 65536},
}


def _absent_gpu(jax):
    from jax.experimental import topologies

    jax.devices()  # the plugin loads with the first backend
    fields = " ".join(f"{name}: {value}" for name, value in _A100.items())
    described = f'gpu_device_info {{ {fields} }} platform_name: "CUDA" dnn_version_info {{ major: 9 }}'
    return topologies.get_topology_desc(platform="cuda", topology="1x1x1", target_config=described).devices[0]


def _summary(function, x):
    start = time.perf_counter()
    entry = function.lower(x).compile().as_text().partition("\nENTRY")[2]
    seconds, steps = time.perf_counter() - start, re.findall(r"= (.+?) (custom-call|fusion|copy)\(", entry)
    arrays = re.findall(r"[a-z](\d+)\[([\d,]*)\]", " ".join(types for types, _ in steps))
    bits = sum(int(width) * math.prod(json.loads(f"[{shape}]")) for width, shape in arrays)
    ours = entry.count('custom_call_target="xwave_cuda"')
    return {"ours": ours, "others": len(steps) - ours, "written": bits / (32 * x.size), "seconds": seconds}


def main():
    (ptxas,) = (file.locate() for file in metadata.files("nvidia-cuda-nvcc") if file.name == "ptxas")
    os.environ["XLA_FLAGS"] = f"--xla_gpu_autotune_level=0 --xla_gpu_cuda_data_dir={ptxas.parents[1]}"
    os.environ.update(JAX_PLATFORMS="cpu", JAX_SKIP_CUDA_CONSTRAINTS_CHECK="1")
    import jax

    def loss(x):
        return (xwave.waverec2(xwave.wavedec2(x, "sym8", level=4), "sym8") ** 2).sum()

    cases = {
        "1024 × 4096, db4, 5 levels": (lambda x: xwave.wavedec(x, "db4", level=5), (1024, 4096)),
        "16 × 512 × 512, bior4.4, 3 levels": (lambda x: xwave.wavedec2(x, "bior4.4", level=3), (16, 512, 512)),
        "8 × 512 × 512, `denoise`": (lambda x: xwave.denoise(x, axes=(1, 2)), (8, 512, 512)),
        "4 × 256 × 256, sym8, the gradient of a round trip through 4 levels": (jax.grad(loss), (4, 256, 256)),
    }
    place = jax.sharding.SingleDeviceSharding(_absent_gpu(jax))
    inputs = {name: jax.ShapeDtypeStruct(shape, "float32", sharding=place) for name, (_, shape) in cases.items()}
    print(json.dumps({name: _summary(jax.jit(cases[name][0]), x) for name, x in inputs.items()}))


if __name__ == "__main__":
    main()
