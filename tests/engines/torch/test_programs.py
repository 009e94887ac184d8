"""Models that hold transforms, under PyTorch's tracers and exporters."""

import io

import numpy as np
import onnxruntime
import pytest
import pywt
import torch
from torch.fx.experimental.proxy_tensor import make_fx

import xwave
from xwave._backends.dynamo import READS_OBJECTS

from ... import calls
from ...backends import assert_same, leaves
from ...processes import script


class Shrinking(torch.nn.Module):
    def __init__(self, wavelet):
        super().__init__()
        self.wavelet, self.threshold = wavelet, torch.nn.Parameter(torch.tensor(0.3))

    def forward(self, x):
        approx, detail = xwave.dwt(x, self.wavelet, "reflect")
        return xwave.idwt(approx, xwave.threshold(detail, self.threshold), self.wavelet, "reflect", shape=x.shape)


def shrunk(x, wavelet):
    approx, detail = pywt.dwt(x, wavelet, "reflect")
    return pywt.idwt(approx, pywt.threshold(detail, 0.3), wavelet, "reflect")[:, : x.shape[1]]


def test_make_fx_records_the_operator(rng):
    traced, x = make_fx(lambda x: xwave.dwt(x, "db2")[1])(torch.zeros(2, 16).double()), rng.standard_normal((2, 16))
    assert "xwave.operation" in traced.code
    np.testing.assert_allclose(traced(torch.from_numpy(x)), pywt.dwt(x, "db2")[1], atol=1e-14)


def test_a_compiled_model_follows_its_wavelet_and_its_lengths(rng):
    torch.compiler.reset()
    compiled = torch.compile(lambda model, x: model(x), fullgraph=True, backend="aot_eager")
    wavelets = [xwave.Wavelet("db3"), xwave.Wavelet("coif1"), xwave.design.daubechies(2), pywt.Wavelet("sym4")]
    for wavelet, name, shape in zip(
        wavelets, ["db3", "coif1", "db2", "sym4"], [(2, 21), (3, 21), (4, 30), (5, 17)], strict=True
    ):
        x = rng.standard_normal(shape, np.float32)
        np.testing.assert_allclose(
            compiled(Shrinking(wavelet), torch.from_numpy(x)).detach(), shrunk(x, name), atol=1e-5
        )


@pytest.mark.parametrize("dynamic", [None, True])
def test_a_compiled_function_follows_its_numbers_and_objects(dynamic):
    def work(x, value, wavelet, h, continuous):
        bands = xwave.dwt(xwave.threshold(x, value), wavelet)[0], xwave.dwt(x, xwave.FilterBank.orthogonal(h))[0]
        return *bands, xwave.cwt(x, [value + 1], continuous)[0]

    torch.compiler.reset()
    compiled, x = torch.compile(work, fullgraph=READS_OBJECTS, backend="eager", dynamic=dynamic), torch.randn(3, 40)
    for value, name, taps, continuous in [(0.1, "db3", 4, "cmor20-1"), (0.2, "coif1", 6, "cmor2-0.5")]:
        arguments = x, value, xwave.Wavelet(name), torch.randn(taps), xwave.ContinuousWavelet(continuous)
        torch.testing.assert_close(compiled(*arguments), work(*arguments))


def test_a_numpy_integer_leaves_the_graph():
    def work(x, level):
        return xwave.wavedec(x, "db2", level=level)

    x = torch.randn(3, 40)
    with pytest.raises(Exception, match="pass Python's"):
        torch.compile(work, fullgraph=True, backend="eager")(x, np.int64(2))
    torch.testing.assert_close(torch.compile(work, backend="aot_eager")(x, np.int64(2)), work(x, 2))


def test_compiled_training_in_a_fresh_process():
    code = """
        import torch

        def energy(x):
            operator = xwave.Transform(x.shape[1:], xwave.Wavelet("db2"), "periodization")
            return (operator.forward(x) ** 2).sum()

        x = torch.randn(3, 16, requires_grad=True)
        torch.compile(energy, fullgraph=torch.__version__ >= "2.13", backend="aot_eager")(x).backward()
        print(torch.allclose(x.grad, 2 * x, atol=1e-5))
    """
    assert script(code) == ["True"]


@pytest.mark.sweep
def test_onnxruntime_gives_the_same_values(rng):
    shapes = ({0: "batch"},)
    model = Shrinking("db2").eval()
    model.register_forward_hook(lambda _, x, y: (y, xwave.denoise(x[0], "haar", level=1, axes=-1)))
    program = torch.onnx.export(model, (torch.zeros(2, 21),), dynamic_shapes=shapes, verbose=False)
    x = rng.standard_normal((5, 21), np.float32)
    y, cleaner = onnxruntime.InferenceSession(program.model_proto.SerializeToString()).run(None, {"x": x})
    np.testing.assert_allclose(y, shrunk(x, "db2"), atol=1e-5)
    np.testing.assert_allclose(cleaner, xwave.denoise(x, "haar", level=1, axes=-1), atol=1e-5)


def test_an_exported_program_does_not_need_xwave():
    program = torch.export.export(Shrinking("db2"), (torch.zeros(2, 21),))
    torch.export.save(program, io.BytesIO())
    assert not any("xwave" in str(node.target) for node in program.graph.nodes)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning", "ignore::torch.jit.TracerWarning")
@pytest.mark.parametrize(
    "function",
    [
        lambda x: xwave.dwt(x, "db2"),
        lambda x: xwave.idwt(x, x, "db2"),
        lambda x: xwave.swt(x, "db2", 1),
        lambda x: xwave.modwt(x, "db2"),
        lambda x: xwave.cwt(x, [1], "mexh"),
        lambda x: xwave.pad(x, 1, "reflect"),
        lambda x: xwave.wprec(x, "haar"),
        lambda x: xwave.multirate.upsample(x),
    ],
)
@pytest.mark.skipif(not hasattr(torch.jit, "trace"), reason="this PyTorch no longer has it")
def test_jit_trace_is_refused(function):
    function(torch.ones(2, 8))  # the call is remembered
    with pytest.raises(TypeError, match=r"use torch\.export"):
        torch.jit.trace(function, torch.ones(2, 8))


def test_a_device_without_float64_is_not_asked_for_it():
    class Watch(torch.utils._python_dispatch.TorchDispatchMode):
        def __torch_dispatch__(self, function, types, arguments=(), options=None):
            result = function(*arguments, **(options or {}))
            for y in torch.utils._pytree.tree_leaves(result):
                assert not (torch.is_tensor(y) and y.is_mps and y.dtype in (torch.float64, torch.complex128))
            return result

    with torch._subclasses.FakeTensorMode(allow_non_fake_inputs=True), Watch():
        x = torch.empty(2, 16, dtype=torch.int32, device="mps")
        assert xwave.threshold(x, 0.5).dtype == xwave.imra([x, [1.0]]).dtype == torch.float32


@pytest.mark.parametrize("dynamic", [None, True])
@pytest.mark.parametrize(
    "function",
    [
        lambda x, n: xwave.threshold(x, n, substitute=n),
        lambda x, n: xwave.threshold_firm(x, n, [n + 1]),
        lambda x, n: xwave.denoise(x, "haar", sigma=n, level=n, axes=-1),
        lambda x, n: xwave.pad(x, ((0, 0), (n, 1)), "reflect"),
        lambda x, n: xwave.cwt(x, [n, n + 1], "mexh", n),
        lambda x, n: xwave.multirate.upfirdn([1, n], x, n, 2, cval=n),
        lambda x, n: xwave.coeffs_to_array(xwave.wavedec(x, "db2", level=n), n, axes=(-1,))[0],
        lambda x, n: xwave.timefreq.ContinuousTransform(40, "morlet", fs=n, voices=n).forward(x, hop=n),
        lambda x, n: xwave.lwt(x, level=n, axes=-1),
    ],
)
@pytest.mark.sweep
def test_integers_that_change_between_calls(function, dynamic):
    torch.compiler.reset()
    whole = READS_OBJECTS or "ContinuousTransform" not in function.__code__.co_names
    compiled, x = torch.compile(function, fullgraph=whole, backend="aot_eager", dynamic=dynamic), torch.randn(4, 40)
    for n in (1, 2, 3):
        torch.testing.assert_close(compiled(x, n), function(x, n))


@pytest.mark.parametrize(
    "function",
    [
        lambda x: xwave.iquincunx(xwave.quincunx(x, 1), shape=x.shape),
        lambda x: xwave.ilwt(xwave.lwt(x, level=1, axes=(1, 2)), axes=(1, 2), shape=x.shape),
        lambda x: xwave.wprec(xwave.wpdec(x, "db2", level=1), "db2", shape=x.shape),
    ],
)
@pytest.mark.sweep
def test_a_given_shape_whose_batch_and_lengths_change(function):
    torch.compiler.reset()
    compiled = torch.compile(function, fullgraph=True, backend="aot_eager")
    for shape in ((3, 9, 11), (4, 11, 13)):
        torch.testing.assert_close(compiled(x := torch.randn(shape)), x)


def test_numpy_data_stays_numpy_under_compile(rng):
    def work(x):
        return xwave.wavedec2(x, "db2", level=1), xwave.threshold([1.0, 2], 1), xwave.cwt(x, [1], "mexh")

    torch.compiler.reset()
    x = rng.standard_normal((8, 12))
    actual = torch.compile(work, fullgraph=True, backend="aot_eager")(x)
    assert {type(y) for y in leaves(actual)} == {np.ndarray}
    assert_same(actual, work(x))


@pytest.mark.parametrize("name", calls.TRANSFORMS)
@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.sweep
def test_export_of_a_selection(name, strict, rng):
    def work(x, h):  # a strict export reads Python itself, and the other must do without the batch's length
        return leaves(calls.TRANSFORMS[name](x if strict else x[x[:, 0, 0] > 0], h))

    x, h = torch.tensor(rng.standard_normal((5, 8, 12))), torch.tensor(pywt.Wavelet("db2").rec_lo)
    model = type("Model", (torch.nn.Module,), {"forward": lambda _, x, h: work(x, h)})()
    if strict and calls.has_objects(name) and not READS_OBJECTS:
        with pytest.raises(Exception, match="before PyTorch"):
            torch.export.export(model, (x, h), strict=True)
        return
    program = torch.export.export(model, (x, h), strict=strict)
    assert "xwave" not in program.graph_module.code
    for other in (-x, -x.abs()):
        torch.testing.assert_close(program.module()(other, h), work(other, h), equal_nan=name.endswith("ridges"))


@pytest.mark.parametrize("dynamic", [None, True])
def test_a_bank_that_changes_between_calls(dynamic):
    def work(bank, x):
        return bank.forward(x), bank.remainder(x)

    torch.compiler.reset()
    compiled = torch.compile(work, fullgraph=READS_OBJECTS, backend="aot_eager", dynamic=dynamic)
    for n in (32, 48):
        arguments = xwave.timefreq.ContinuousTransform(n, fs=n, voices=1), torch.randn(4, n)
        torch.testing.assert_close(compiled(*arguments), work(*arguments))
