"""The layers behave as any of PyTorch's modules."""

import copy
import io
import pickle

import onnxruntime
import pytest
import torch
from torch._dynamo.testing import CompileCounterWithBackend
from torch.testing import assert_close

from xwave import nn

from ..processes import script
from .test_values import channels_last

each_learn = pytest.mark.parametrize("learn", [False, "taps", "orthogonal"])


class Network(torch.nn.Module):
    def __init__(self, learn=False):
        super().__init__()
        self.split, self.down = nn.DWT(2, "db2", "symmetric", learn=learn), nn.StackedDWT("db2", level=2, learn=learn)
        self.merge, self.up = nn.IDWT(self.split), nn.StackedIDWT(self.down)
        self.mix = torch.nn.Conv2d(32, 32, 1)

    def forward(self, x):
        low, highs = self.split(x)
        low = self.up(self.mix(self.down(low).relu_()), low.shape)
        return self.merge((low, [highs[0].tanh(), None])) + self.merge((low, highs))


def with_gradients(model, x):
    y = model(x.requires_grad_())
    return y, torch.autograd.grad(y.square().mean(), [x, *model.parameters()])


def test_repr():
    assert repr(nn.DWT(2, "db2", "per", learn="taps")) == "DWTForward(J=2, wave='db2', learn='taps', mode='per')"
    assert (
        repr(nn.StackedIDWT(([1, 1], [1, -1]))) == "StackedIDWT(wave=<2 taps>, mode='periodization', level=1, ndim=2)"
    )


@each_learn
def test_copies_are_whole_and_keep_sharing(learn):
    model, x, file = Network(learn), torch.randn(1, 2, 20, 23), io.BytesIO()
    for parameter in model.parameters():
        parameter.data += 0.1
    torch.save(model.state_dict(), file)
    (loaded := Network(learn)).load_state_dict(torch.load(io.BytesIO(file.getvalue())))
    for other in (copy.deepcopy(model), pickle.loads(pickle.dumps(model)), loaded):
        assert other.merge.source is other.split is not model.split
        assert_close(other(x), model(x), rtol=0, atol=0)
    assert b"xwave.nn._" not in pickle.dumps(model)


def test_no_conversion_rounds_fixed_taps():
    layer, x = nn.DWT(1, "db4"), torch.randn(1, 2, 16, 16, dtype=torch.float64)
    exact, state = layer(x), copy.deepcopy(layer.state_dict())
    assert_close(layer.half().state_dict(), state, rtol=0, atol=0)
    layer.load_state_dict({name: taps.half() for name, taps in state.items()})
    assert_close(layer.bfloat16().double()(x), exact, rtol=0, atol=0)
    assert layer.h0_col.square().sum().item() == pytest.approx(1, abs=1e-15)


def test_a_checkpoint_that_does_not_fit_changes_nothing():
    layer, x = nn.DWT(1, "db2"), torch.randn(1, 1, 8, 8)
    with pytest.raises(RuntimeError, match="size mismatch"):
        layer.load_state_dict(nn.DWT(1, "db3").state_dict())
    with pytest.raises(ValueError, match="h0_col must have finite"):
        layer.load_state_dict({name: taps * torch.nan for name, taps in layer.state_dict().items()})
    assert_close(layer(x), nn.DWT(1, "db2")(x))


@each_learn
def test_the_meta_device(learn):
    real, x = Network(learn), torch.randn(1, 2, 20, 23)
    with torch.device("meta"):
        model, other = Network(learn), Network(learn)
    assert model(x.to("meta")).shape == real(x).shape
    other.load_state_dict(real.state_dict(), assign=True)
    assert_close(other(x), real(x))
    model.to_empty(device="cpu").split.reset_parameters()
    assert_close(model.split.state_dict(), real.split.state_dict())


@each_learn
def test_autocast(learn):
    model, x = Network(learn), torch.randn(1, 2, 20, 23)
    expected = model.split(x), model(x)
    with torch.autocast("cpu", torch.bfloat16):
        assert_close(model.split(x), expected[0], rtol=0, atol=0)
        assert_close(y := model(x), expected[1], rtol=0, atol=0.05)
    y.sum().backward()
    assert all(parameter.grad.isfinite().all() for parameter in model.parameters())


def test_distributed_data_parallel(tmp_path):
    (tmp_path / "train.py").write_text(f"""
import os
import torch
from tests.nn.test_modules import Network

def train(rank):
    torch.distributed.init_process_group("gloo", "file://{tmp_path}/store", rank=rank, world_size=2)
    for learn in (False, "taps", "orthogonal"):
        torch.manual_seed(0)
        model, x = Network(learn), torch.randn(2, 2, 12, 12)
        expected = torch.autograd.grad(model(x).square().mean(), list(model.parameters()))
        parallel = torch.nn.parallel.DistributedDataParallel(model)
        for _ in range(2):
            parallel.zero_grad()
            parallel(x[rank : rank + 1]).square().mean().backward()
        torch.testing.assert_close([parameter.grad for parameter in model.parameters()], list(expected))
    torch.distributed.barrier()
    os._exit(0)  # Gloo's destructor holds the GIL while it waits for a thread that may need it
""")
    code = f"""
        sys.path.insert(0, "{tmp_path}")
        import torch, train
        torch.multiprocessing.start_processes(train.train, nprocs=2, start_method="fork")
        print("done")
    """
    assert script(code, GLOO_SOCKET_IFNAME="lo0" if torch.backends.mps.is_built() else "lo")[-1] == "done"


@pytest.mark.parametrize(
    ("learn", "layout"), [(False, torch.clone), ("taps", channels_last), ("orthogonal", torch.clone)]
)
def test_one_compiled_program_serves_every_size(learn, layout):
    torch.compiler.reset()
    model, counter = Network(learn), CompileCounterWithBackend("aot_eager")
    compiled = torch.compile(model, backend=counter, fullgraph=True, dynamic=True)
    for shape in [(3, 2, 40, 47), (4, 2, 33, 56), (5, 2, 61, 38)]:
        x = layout(torch.randn(shape))
        assert_close(with_gradients(compiled, x), with_gradients(model, x))
    assert counter.frame_count == 1


@each_learn
def test_compiling_for_one_size(learn):
    torch.compiler.reset()
    model, x = Network(learn), torch.randn(2, 2, 20, 23)
    compiled = torch.compile(model, backend="aot_eager", fullgraph=True, dynamic=False)
    assert_close(with_gradients(compiled, x), with_gradients(model, x))


def test_a_compiled_layer_follows_a_checkpoint():
    layer, other, x = nn.DWT1D(1, "db4"), nn.DWT1D(1, "sym4"), torch.randn(2, 3, 20)
    compiled = torch.compile(layer, backend="aot_eager", fullgraph=True, dynamic=True)
    compiled(x)
    layer.load_state_dict(other.state_dict())
    assert_close(compiled(x), other(x))


@pytest.mark.parametrize(("learn", "strict"), [(False, False), (False, True), ("taps", True), ("orthogonal", False)])
@pytest.mark.sweep
def test_an_exported_program_runs_without_xwave(learn, strict):
    model, x = Network(learn), torch.randn(5, 2, 20, 23)
    program = torch.export.export(model, (x[:3],), dynamic_shapes=[{0: torch.export.Dim.DYNAMIC}], strict=strict)
    assert "ops.xwave" not in program.graph_module.code
    assert_close(program.module()(x), model(x))


@pytest.mark.parametrize("learn", [False, "taps"])
@pytest.mark.sweep
def test_onnx(learn):
    model, x = Network(learn).eval(), torch.randn(2, 2, 20, 23)
    saved = torch.onnx.export(model, (x,), input_names=["x"], verbose=False).model_proto.SerializeToString()
    (y,) = onnxruntime.InferenceSession(saved).run(None, {"x": x.numpy()})
    assert_close(torch.tensor(y), model(x))


def test_only_this_module_imports_pytorch():
    assert script("dir(xwave); print('torch' in sys.modules); xwave.nn; print('torch' in sys.modules)") == [
        "False",
        "True",
    ]


@each_learn
def test_functional_call_leaves_a_shared_bank_as_it_was(learn):
    model = Network(learn)
    before = dict(model.named_parameters())
    torch.func.functional_call(model, {name: 2 * x.detach() for name, x in before.items()}, torch.randn(1, 2, 20, 23))
    assert all(x is before[name] for name, x in model.named_parameters())


@each_learn
def test_a_checkpoint_of_two_layers_in_half_precision_loads_into_a_shared_pair(peer, learn):
    pair, x = torch.nn.Sequential(split := nn.DWT(1, "db4", learn=learn), nn.IDWT(split)), torch.randn(1, 2, 16, 16)
    pair.load_state_dict(torch.nn.Sequential(peer.DWT(1, "db4"), peer.IDWT("db4")).half().state_dict())
    assert_close(pair(x), x, rtol=0, atol=5e-3 if learn == "taps" else 1e-5)


def test_a_checkpoint_holds_the_taps_in_use():
    layer = nn.DWT(1, "db2")
    layer.h0_col.mul_(2)
    assert_close(layer.state_dict(), nn.DWT(1, "db2").state_dict())
    with pytest.raises(TypeError, match="learn='taps'"):
        layer.h0_col = torch.nn.Parameter(layer.h0_col)


@pytest.mark.parametrize("pair", [(nn.DWT, nn.IDWT), (nn.StackedDWT, nn.StackedIDWT)])
@pytest.mark.sweep
def test_channels_last_with_any_number_of_channels(pair):
    torch.compiler.reset()
    model, xs = torch.nn.Sequential(*(layer(wave="db2") for layer in pair)), [torch.randn(2, c, 16, 20) for c in (3, 8)]
    shapes = [dict.fromkeys((0, 1), torch.export.Dim.DYNAMIC)]
    for program in (
        torch.compile(model, backend="aot_eager", fullgraph=True),
        torch.compile(model, backend="aot_eager", fullgraph=True, dynamic=True),
    ):
        for x in map(channels_last, xs):
            assert_close(program(x), x, check_stride=True)
    assert_close(torch.export.export(model, (x,), dynamic_shapes=shapes).module()(channels_last(xs[0])), xs[0])


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16])
@pytest.mark.parametrize(("built", "saved"), [("db4", "sym4"), ("db3", "coif1"), ("db9", "coif3"), ("db10", "sym10")])
def test_another_wavelet_in_half_precision_becomes_angles(peer, built, saved, dtype):
    layer, x = nn.DWT(1, built, learn="orthogonal"), torch.randn(1, 1, 32, 32)
    layer.load_state_dict(peer.DWT(1, saved).to(dtype).state_dict())
    assert_close(layer(x), nn.DWT(1, saved)(x), rtol=0, atol=12 * torch.finfo(dtype).eps)


def test_a_checkpoint_of_another_length_cannot_become_angles():
    with pytest.raises(RuntimeError, match="h0_col: 8 taps, but this layer has 4"):
        nn.DWT(1, "db2", learn="orthogonal").load_state_dict(nn.DWT(1, "db4").state_dict(), strict=False)
