"""The layers against pytorch_wavelets, PyWavelets and finite differences."""

import numpy as np
import pytest
import pywt
import torch
from torch.testing import assert_close

import xwave
from xwave import nn

from ..backends import BACKENDS, ON_GPUS, leaves, tree_map

PEERS_MODES = ["zero", "symmetric", "reflect", "periodic", "periodization", "per"]
PAIRS = {1: (nn.DWT1D, nn.IDWT1D), 2: (nn.DWT, nn.IDWT), 3: (nn.DWT3D, nn.IDWT3D)}
SHAPES = {1: (2, 3, 13), 2: (2, 3, 7, 10), 3: (1, 2, 5, 4, 7)}


def channels_last(x):
    return x.movedim(1, -1).contiguous().movedim(-1, 1)


@pytest.fixture(params=["torch", "torch-convolution", *(name for name in ON_GPUS if "torch" in name)])
def device(request):
    with BACKENDS[request.param]() as backend:
        yield backend.convert([0.0]).device


@pytest.mark.parametrize("mode", PEERS_MODES)
@pytest.mark.parametrize("wave", ["db1", "db3", "bior2.4"])
@pytest.mark.parametrize("shape", [(2, 3, 64), (2, 3, 77), (2, 3, 48, 64), (1, 2, 53, 62)])
def test_the_values_of_pytorch_wavelets(peer, shape, wave, mode):
    x, name = torch.randn(shape), "DWT1D" if len(shape) == 3 else "DWT"
    low, highs = getattr(peer, name)(3, wave, mode)(x)
    assert_close(getattr(nn, name)(3, wave, mode)(x), (low, highs))
    low, highs = tree_map(torch.randn_like, (low, highs))
    for given in (highs, [None, *highs[1:]], [*highs[:2], None], [None] * 3):
        theirs, ours = (getattr(module, f"I{name}")(wave, mode)((low, given)) for module in (peer, nn))
        assert_close(ours, theirs)


def test_tuples_of_filters(peer, rng):
    x, filters = torch.randn(2, 3, 20, 27), [rng.standard_normal(n) / 2 for n in (4, 4, 6, 6)]
    for wave in (tuple(filters), filters[:2]):
        assert_close(nn.DWT(2, wave)(x), bands := peer.DWT(2, wave)(x))
        assert_close(nn.IDWT(wave)(bands), peer.IDWT(wave)(bands))
    assert_close(nn.DWT(1, pywt.Wavelet("db2"))(x), nn.DWT(1, xwave.design.daubechies(2))(x))


@pytest.mark.parametrize("learn", [False, "taps", "orthogonal"])
@pytest.mark.parametrize("name", ["DWT", "IDWT", "DWT1D", "IDWT1D"])
def test_its_checkpoints_load_and_their_taps_are_used(peer, name, learn):
    ours, theirs = getattr(nn, name)(wave="db4", learn=learn), getattr(peer, name)(wave="sym4")
    if not learn:
        assert_close(getattr(nn, name)(wave="sym4").state_dict(), theirs.state_dict())
    torch.nn.Sequential(ours).load_state_dict(torch.nn.Sequential(theirs).state_dict(), strict=True)
    x = torch.randn((2, 3, 20) if "1D" in name else (2, 3, 20, 21))
    x = getattr(peer, name[1:])(wave="sym4")(x) if name[0] == "I" else x
    assert_close(ours(x), theirs(x))


@pytest.mark.parametrize("layout", [torch.clone, channels_last])
@pytest.mark.parametrize("learn", [False, "taps", "orthogonal"])
@pytest.mark.parametrize(("ndim", "mode"), [(1, "smooth"), (2, "symmetric"), (2, "periodization"), (3, "reflect")])
def test_the_values_of_pywavelets(device, ndim, mode, learn, layout):
    x, axes = layout(torch.randn(SHAPES[ndim], dtype=torch.float64, device=device)), range(2, 2 + ndim)
    forward = PAIRS[ndim][0](2, "db2", mode, learn=learn).to(device, torch.float64)
    forward.reset_parameters()  # in double precision
    low, *levels = pywt.wavedecn(x.cpu().numpy(), "db2", mode, 2, axes)
    highs = [np.stack([each[key] for key in (["da", "ad", "dd"] if ndim == 2 else sorted(each))], 2) for each in levels]
    expected = [low, *(high[:, :, 0] if ndim == 1 else high for high in highs[::-1])]
    assert_close(leaves(bands := forward(x)), [torch.tensor(y, device=device) for y in expected], rtol=0, atol=1e-13)
    stacked = nn.StackedDWT("db2", mode, level=2, ndim=ndim, learn=learn).to(device, torch.float64)
    stacked.reset_parameters()
    nodes = pywt.WaveletPacketND(x.cpu().numpy(), "db2", mode, 2, axes).get_level(2)
    expected = torch.tensor(
        np.stack([node.data for node in sorted(nodes, key=lambda node: node.path)], 2), device=device
    )
    assert_close(packets := stacked(x), expected.flatten(1, 2), rtol=0, atol=1e-13)
    signals = PAIRS[ndim][1](forward)(bands), nn.StackedIDWT(stacked)(packets, x.shape)
    assert_close([y[tuple(map(slice, x.shape))] for y in signals], [x, x], rtol=0, atol=1e-12)
    assert all(layout(y).stride() == y.stride() for y in leaves((bands, packets, signals)))


class Both(torch.nn.Module):
    """The bands of a layer, and a signal from changed ones."""

    def __init__(self, forward, inverse):
        super().__init__()
        self.split, self.merge = forward, inverse(forward)

    def forward(self, x):
        bands = self.split(x)
        return *leaves(bands), self.merge(tree_map(torch.sin, bands))


@pytest.mark.parametrize("layout", [torch.clone, channels_last])
@pytest.mark.parametrize("learn", [False, "taps", "orthogonal"])
@pytest.mark.parametrize(
    ("ndim", "mode", "stacked"),
    [(1, "reflect", False), (2, "symmetric", False), (2, "periodic", True), (2, "per", False), (3, "zero", True)],
)
def test_gradients_are_the_true_ones(device, ndim, mode, stacked, learn, layout):
    forward = (
        nn.StackedDWT("db2", mode, level=2, ndim=ndim, learn=learn)
        if stacked
        else PAIRS[ndim][0](2, "db2", mode, learn=learn)
    )
    model = Both(forward, nn.StackedIDWT if stacked else PAIRS[ndim][1]).to(device, torch.float64)
    x, parameters = torch.randn(SHAPES[ndim], dtype=torch.float64, device=device), dict(model.named_parameters())

    def function(x, *values):
        return torch.func.functional_call(model, dict(zip(parameters, values, strict=True)), layout(x))

    assert torch.autograd.gradcheck(function, (x.requires_grad_(), *parameters.values()), fast_mode=True)


@pytest.mark.parametrize("learn", [False, "taps"])
def test_second_derivatives_and_vmap(learn):
    model, x = Both(nn.DWT(2, "db2", "symmetric", learn=learn), nn.IDWT).double(), torch.randn(3, 1, 2, 6, 7).double()
    assert torch.autograd.gradgradcheck(model, x[0].requires_grad_(), fast_mode=True)
    assert_close(torch.vmap(model)(x), tuple(map(torch.stack, zip(*map(model, x), strict=True))))


@pytest.mark.parametrize("layout", [torch.clone, channels_last])
@pytest.mark.parametrize("learn", [False, "orthogonal"])
@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16])
def test_half_precision_is_rounded_once(device, dtype, learn, layout):
    x = layout(torch.randn(2, 3, 12, 14, device=device).to(dtype)).requires_grad_()
    for layer, inverse in [
        (nn.DWT(1, "db2", learn=learn), nn.IDWT),
        (nn.StackedDWT("db2", learn=learn), nn.StackedIDWT),
    ]:
        layer.to(device)
        exact, bands = layer(x.float()), (layer if learn else layer.to(dtype))(x)
        assert_close(bands, tree_map(lambda y: y.to(dtype), exact), rtol=torch.finfo(dtype).eps, atol=1e-6)
        assert_close(y := inverse(layer)(bands), x, rtol=0, atol=8 * torch.finfo(dtype).eps)
        assert_close(torch.autograd.grad(y.sum(), x)[0], torch.ones_like(x), rtol=0, atol=4 * torch.finfo(dtype).eps)


def test_a_learned_bank_stays_orthonormal_and_its_inverse_follows():
    split, x = nn.StackedDWT("db3", learn="orthogonal"), torch.randn(4, 2, 16, 16).cumsum(-1)
    merge, optimizer, losses = nn.StackedIDWT(split), torch.optim.Adam(split.parameters(), 0.03), []
    for _ in range(20):
        optimizer.zero_grad()
        losses.append(split(x).abs().mean())
        losses[-1].backward()
        optimizer.step()
    assert losses[-1] < losses[0]
    assert_close(split(x).norm(), x.norm())
    assert_close(merge(split(x)), x)


def test_a_shared_inverse_undoes_any_two_taps_and_follows_a_checkpoint():
    x, learned, fixed = torch.randn(2, 3, 10), nn.DWT1D(learn="taps"), nn.DWT1D()
    inverses = nn.IDWT1D(learned), nn.IDWT1D(fixed)
    for layer, inverse in zip((learned, fixed), inverses, strict=True):
        layer.load_state_dict({"h0": torch.tensor([[[1.0, 2.0]]]), "h1": torch.tensor([[[3.0, -1.0]]])})
        assert_close(layer(x)[0], x[..., ::2] + 2 * x[..., 1::2])
        assert_close(inverse(layer(x)), x)


def test_edge_cases():
    x = torch.randn(2, 3, 13, 13)
    assert_close(nn.DWT(0)(x), (x, []))
    assert_close(nn.IDWT()((x, [])), x)
    assert_close(nn.StackedIDWT(level=0)(nn.StackedDWT(level=0)(x)), x)
    assert nn.IDWT()(nn.DWT(np.int64(2))(x[:0])).shape == (0, 3, 14, 14)
    assert nn.StackedIDWT()(nn.StackedDWT(learn="taps")(x[:0])).shape == (0, 3, 14, 14)
    assert_close(nn.StackedDWT()(x.long()), nn.StackedDWT()(x.long().double()))
    assert_close(nn.StackedDWT()(x * 1j), nn.StackedDWT()(x) * 1j)
    low, highs = nn.DWT(3, "db2")(x)
    assert_close(
        nn.IDWT("db2")((low, [highs[0], None, highs[2]])), nn.IDWT("db2")((low, [highs[0], 0 * highs[1], highs[2]]))
    )
    coarse = nn.IDWT("db2")((low, highs[2:]))  # it has a sample to spare
    assert_close(nn.IDWT("db2")((coarse, highs[:2]))[..., :13, :13], x)


X = torch.zeros(2, 6, 8, 8)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: nn.DWT()(X[0]), r"\(N, C, H, W\), not \(6, 8, 8\)"),
        (lambda: nn.DWT3D()(X), r"\(N, C, D, H, W\), not \(2, 6, 8, 8\)"),
        (lambda: nn.DWT()(X.numpy()), "needs a tensor"),
        (lambda: nn.DWT()(X[..., :0]), "length is 0"),
        (lambda: nn.StackedIDWT()(X), r"multiple of 4 channels, not shape \(2, 6, 8, 8\)"),
        (lambda: nn.StackedIDWT()(X[:, :4], (16, 19)), r"\(2, 4, 8, 8\) cannot have come from \(16, 19\)"),
        (lambda: nn.IDWT()((X, [X])), r"\(N, C, 3, H, W\), not \(2, 6, 8, 8\)"),
        (lambda: nn.IDWT()((X, [torch.zeros(2, 6, 3, 8, 9)])), r"\(2, 6, 8, 8\).*\(2, 6, 3, 8, 9\)"),
        (lambda: nn.IDWT()((X, [torch.zeros(2, 6, 4, 8, 8)])), "do not fit"),
        (lambda: nn.IDWT("db9")((X, [None])), "do not fit"),
        (lambda: nn.IDWT()(X), "one pair"),
        (lambda: nn.DWT(mode="mirror"), "unknown mode"),
        (lambda: nn.DWT(learn=True), "'taps', 'orthogonal'"),
        (lambda: nn.DWT(-1), "J must"),
        (lambda: nn.DWT(wave=([1, 2, 1], [1, -2, 1])), "even length"),
        (lambda: nn.DWT1D(wave=pywt.Wavelet("db2").filter_bank), "FilterBank"),
        (lambda: nn.DWT(wave="bior2.2", learn="orthogonal"), "orthonormal"),
        (lambda: nn.IDWT(nn.DWT1D()), "forward layer of 2 axes"),
        (lambda: nn.IDWT(nn.DWT(), learn="taps"), "that alone"),
        (lambda: nn.IDWT(nn.DWT(wave=([1, 1], [1, 1])))((X, [None])), "no inverse"),
    ],
)
def test_a_mistake_is_named(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()
