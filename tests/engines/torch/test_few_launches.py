"""What a tensor gets where none of our kernels can run: few launches, little traffic, and the dtype's accuracy."""

import numpy as np
import onnxruntime
import ptwt
import pytest
import pywt
import torch

import xwave
from benchmarks.launches import CASES, counted, exported
from xwave import multirate

from ...backends import BACKENDS, assert_same, leaves, tree_map


@pytest.mark.parametrize(("shape", "wavelet", "level", "count"), CASES)
def test_launches_and_traffic_beside_ptwt(shape, wavelet, level, count):
    x, axes, suffix = torch.randn(shape), range(-count, 0), ("", "2", "3")[count - 1]
    coeffs = xwave.wavedecn(x, wavelet, "reflect", level, axes)
    theirs = getattr(ptwt, f"wavedec{suffix}")(x, wavelet, mode="reflect", level=level)
    for ours, argument, peer in [
        (
            lambda x: xwave.wavedecn(x, wavelet, "reflect", level, axes),
            x,
            lambda: getattr(ptwt, f"wavedec{suffix}")(x, wavelet, mode="reflect", level=level),
        ),
        (
            lambda c: xwave.waverecn(c, wavelet, "reflect", axes),
            coeffs,
            lambda: getattr(ptwt, f"waverec{suffix}")(theirs, wavelet),
        ),
    ]:
        program = exported(ours, argument)
        torch.testing.assert_close(program(argument), ours(argument))
        launches, traffic = counted(program, argument)
        assert launches <= 4 * count * level
        assert traffic <= 2 * counted(peer)[1]


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("wavelet", ["haar", "sym8"])
@pytest.mark.parametrize("mode", pywt.Modes.modes)
def test_launches_in_every_mode(mode, wavelet, count):
    x, axes = torch.randn(40, 67, 70 - count), range(-count, 0)
    forward, inverse = lambda x: xwave.dwtn(x, wavelet, mode, axes), lambda c: xwave.idwtn(c, wavelet, mode, axes)
    with BACKENDS["torch-convolution"]():
        assert counted(forward, x)[0] <= 4 * count
        assert counted(inverse, forward(x))[0] <= 4 * count


@pytest.mark.parametrize(
    ("function", "most"),
    [
        (lambda x: xwave.iswt2(xwave.swt2(x, "db4", 1), "db4"), 16),
        (lambda x: xwave.ilwt(xwave.lwt(x, "cdf9/7", 1, (1, 2)), "cdf9/7", (1, 2)), 16),
        (lambda x: xwave.wpdec(x, "db4", level=2), 8),
        (lambda x: xwave.wprec(x[:, :4], "db4"), 8),
        (lambda x: xwave.ilwt([x, {"d": x}], "cdf9/7", -1), 4),
        (lambda x: multirate.synthesize(multirate.analyze(x, np.ones((8, 64))), np.ones((8, 64))), 8),
        (lambda x: multirate.upfirdn(np.ones(200), x, 3, 2), 4),
    ],
)
def test_launches_of_other_functions(function, most):
    x = torch.randn(8, 64, 64)
    program = exported(function, x)
    assert counted(program, x)[0] <= most
    assert_same(program(x).numpy(), function(x.numpy()))


def test_an_exported_program_ignores_autocast(rng):
    x = rng.standard_normal((2, 40, 50), np.float32)
    program = exported(lambda x: xwave.wavedec2(x, "db4", level=1), torch.tensor(x))
    with torch.autocast("cpu"):
        assert_same(tree_map(np.asarray, program(torch.tensor(x))), pywt.wavedec2(x, "db4", level=1))


def test_a_convolution_on_cuda_refuses_tf32_and_still_converts_to_onnx(monkeypatch, rng):
    x = rng.standard_normal((2, 40), np.float32)
    model = type("Model", (torch.nn.Module,), {"forward": lambda _, x: xwave.dwt(x, "db2")[0]})()
    for is_cuda in (False, True):
        with monkeypatch.context() as patch:
            patch.setattr(torch._subclasses.FakeTensor, "is_cuda", is_cuda, raising=False)
            program = torch.export.export(model, (torch.tensor(x),))
        (node,) = (node for node in program.run_decompositions().graph.nodes if "convolution" in str(node.target))
        assert (node.args[12:] == (False,)) is is_cuda  # that is `allow_tf32`
        session = onnxruntime.InferenceSession(
            torch.onnx.export(program, verbose=False).model_proto.SerializeToString()
        )
        assert_same(session.run(None, {"x": x}), [pywt.dwt(x, "db2")[0]])


def test_the_tables_of_an_exported_program_are_constants():
    program = exported(lambda x: xwave.dwt(x, "db4", "smooth"), x := torch.randn(4, 4096))
    assert "lift_fresh" not in program.code
    assert counted(program, x)[0] == 4


def test_bands_are_contiguous_and_can_be_changed_in_place():
    x = torch.randn(2, 3, 16, 16, requires_grad=True)
    with BACKENDS["torch-convolution"]():
        approx, details = xwave.dwt2(x, "db2", "periodization")
        assert all(band.is_contiguous() for band in leaves([approx, details]))
        energy = sum(band.square().sum() for band in details)
        (energy + approx.mul_(1).square().sum()).backward()
    torch.testing.assert_close(x.grad, 2 * x)


def test_a_wrapper_subclass(rng):
    from torch.testing._internal.two_tensor import TwoTensor

    a, b = rng.standard_normal((2, 3, 40))
    result = xwave.denoise(TwoTensor(torch.tensor(a), torch.tensor(b)), "db2", axes=-1)
    assert_same([result.a.numpy(), result.b.numpy()], [xwave.denoise(x, "db2", axes=-1) for x in (a, b)])
