"""The layers of xwave.nn beside pytorch_wavelets, on the CPU."""

import sys
from functools import partial
from types import SimpleNamespace

from .measure import check, leaves, peer, progress, race, table

# The shape, the wavelet, the levels and the mode.
CASES = [
    ((16, 3, 256, 256), "haar", 1, "zero"),
    ((16, 3, 256, 256), "db4", 3, "symmetric"),
    ((32, 64, 56, 56), "haar", 1, "zero"),
    ((32, 256, 14, 14), "haar", 1, "zero"),
    ((32, 256, 14, 14), "db2", 1, "symmetric"),
]


def old_layers():
    """Return pytorch_wavelets, which imports a module that setuptools has dropped."""
    sys.modules.setdefault("pkg_resources", SimpleNamespace(resource_stream=None))
    return peer("pytorch_wavelets")


def training_step(torch, split, merge, x):
    """Return a call that goes through both layers, and back for the gradients of `x` and of any parameters."""
    x = x.detach().requires_grad_()
    cotangent, wanted = torch.randn_like(merge(split(x))), [x, *split.parameters()]
    taps = [parameter.detach().numpy() for parameter in wanted[1:]]

    def step():
        for each in taps:  # as after an optimiser's step, nothing that was kept for the last taps serves
            each += 1e-7
        return torch.autograd.grad(merge(split(x)), wanted, cotangent)

    return step


def layers():
    torch, old, nn = peer("torch"), old_layers(), peer("xwave.nn")
    if not old:
        return {}
    rows = []
    for shape, wave, levels, mode in CASES:
        progress(name := f"{' × '.join(map(str, shape))}, {wave}, J={levels}, {mode}")
        x, theirs = torch.randn(shape), (old.DWT(levels, wave, mode), old.IDWT(wave, mode))
        splits = {learn: nn.DWT(levels, wave, mode, learn=learn) for learn in (False, "taps", "orthogonal")}
        check(name, splits[False](x), [y.numpy() for y in leaves(theirs[0](x))])
        calls = {learn: training_step(torch, split, nn.IDWT(split), x) for learn, split in splits.items()}
        last = x.contiguous(memory_format=torch.channels_last)
        calls["last"] = training_step(torch, splits[False], nn.IDWT(splits[False]), last)
        times = race(calls | {"old": training_step(torch, *theirs, x)})
        ratios = [times[key] / times[False] for key in ("old", "last", "taps", "orthogonal")]
        rows.append([name, 1e3 * times[False], *ratios])

    x, split, theirs = torch.randn(1, 3, 8, 8), nn.DWT(), old.DWT()
    calls = {
        "`DWTForward`": partial(split, x),
        "The same, recording for autograd": partial(split, x.clone().requires_grad_()),
        "`DWTInverse`": partial(nn.IDWT(), split(x)),
        "`StackedDWT`": partial(nn.StackedDWT(), x),
        "`StackedIDWT`": partial(nn.StackedIDWT(), nn.StackedDWT()(x)),
        "pytorch_wavelets' `DWTForward`": partial(theirs, x),
    }
    header = ["Case", "ms", "pytorch_wavelets", "Channels-last", '`learn="taps"`', '`learn="orthogonal"`']
    tiny = [[name, 1e6 * seconds] for name, seconds in race(calls).items()]
    return {"layers": table(header, rows), "tiny-layers": table(["Haar, on 1 × 3 × 8 × 8", "µs"], tiny)}
