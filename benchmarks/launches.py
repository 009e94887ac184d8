"""Count what the programs for a device without our kernels would run. Nothing here is timed."""

import re
import warnings

import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

import xwave

from .measure import table

# The shape, the wavelet, the levels, and the number of transformed axes.
CASES = [
    ((16, 4, 4096), "db4", 5, 1),
    ((2, 3, 256, 256), "bior4.4", 3, 2),
    ((4, 64, 56, 56), "haar", 2, 2),
    ((1, 1, 64, 64, 64), "db2", 2, 3),
]
_LEAST_BYTES = 4096


class _Counter(TorchDispatchMode):
    launches = traffic = 0

    def __torch_dispatch__(self, function, types, arguments=(), options=None):
        result = function(*arguments, **(options or {}))
        moved = sum(x.nbytes for x in tree_leaves((arguments, result)) if torch.is_tensor(x))
        if not (function.is_view or "unsafe_view" in function.name() or result is None) and moved > _LEAST_BYTES:
            self.launches, self.traffic = self.launches + 1, self.traffic + moved
        return result


def counted(function, *arguments):
    """Return the operations that are not views and move over 4 kB, and the bytes that they read and write."""
    with _Counter() as counter:
        function(*arguments)
    return counter.launches, counter.traffic


def exported(function, argument):
    model = type("Model", (torch.nn.Module,), {"forward": lambda _, x: function(x)})()
    return torch.export.export(model, (argument,)).module()


def _of_pytorch(shape, wavelet, level, count):
    import ptwt

    x, peer = torch.randn(shape), getattr(ptwt, ("wavedec", "wavedec2", "wavedec3")[count - 1])
    ours = counted(exported(lambda x: xwave.wavedecn(x, wavelet, "reflect", level, range(-count, 0)), x), x)
    theirs = counted(lambda: peer(x, wavelet, mode="reflect", level=level))
    name = f"{' × '.join(map(str, shape))}, {wavelet}, {level} levels"
    return [name, str(ours[0]), str(theirs[0]), ours[1] / x.nbytes, theirs[1] / x.nbytes]


def stablehlo_operations(wavelet, mode="symmetric"):
    """Count those of the gradient of a round trip of 4 × 256 × 256 through four levels, in XLA's own operations."""
    import jax

    def energy(x):
        return (xwave.waverec2(xwave.wavedec2(x, wavelet, mode, 4), wavelet, mode) ** 2).sum()

    with warnings.catch_warnings(action="ignore"):  # that four levels are many for a long filter
        traced = jax.jit(jax.grad(energy)).trace(jax.ShapeDtypeStruct((4, 256, 256), "float32"))
    return len(re.findall(r"stablehlo\.\w+|call @", traced.lower(lowering_platforms=("rocm",)).as_text()))


def launches():
    wavelets = ("haar", "db2", "sym8", "db38")
    return {
        "launches": table(
            ["Data and transform", "Launches", "ptwt's", "Traffic", "ptwt's"], [_of_pytorch(*c) for c in CASES]
        ),
        "stablehlo": table(["Wavelet", *wavelets], [["Operations", *map(stablehlo_operations, wavelets)]]),
    }
