"""The operator's registration and derivatives."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import pywt
import torch
from torch.autograd import gradcheck, gradgradcheck

import xwave
from xwave._bridges.torch.derivatives import key_of, operator
from xwave._operations.filtering import Filtering, LearnedPass
from xwave._operations.plans import Pass

from ...backends import assert_same

EVERY_WAY = {"check_forward_ad": True, "check_batched_grad": True, "check_batched_forward_grad": True}


def variable(rng, *shape, dtype=torch.float64):
    return torch.tensor(rng.standard_normal(shape) * (1 + 2j if dtype.is_complex else 1), dtype=dtype).requires_grad_()


@pytest.mark.parametrize("inverse", [False, True])
def test_opcheck(rng, inverse):
    p = Pass(1, (1.0, 2, 3, 4), (4.0, -3, 2, 1), "zero" if inverse else "smooth", 2, 5)
    op = LearnedPass.of(p, True) if inverse else Filtering(((p,),), False)
    inputs = [variable(rng, 2, 4)] * inverse + [variable(rng, 2, 7) for _ in range(1 + inverse)]
    torch.library.opcheck(operator, (inputs, key_of(op)))


@pytest.mark.parametrize("mode", pywt.Modes.modes)
def test_derivatives_for_the_data(rng, mode):
    def bands(x):
        coeffs = xwave.wavedec2(x, ("haar", "db2"), mode, 2, axes=(1, 0))
        return coeffs[0], *coeffs[2], xwave.waverec2(coeffs, ("haar", "sym2"), mode, (1, 0), shape=x.shape)

    x = variable(rng, 5, 7)
    assert gradcheck(bands, x, fast_mode=True, **EVERY_WAY)
    assert gradgradcheck(bands, x, fast_mode=True, check_fwd_over_rev=True)


@pytest.mark.parametrize("dtype", [torch.float64, torch.complex128])
@pytest.mark.parametrize("mode", ["antireflect", "periodization", "undecimated"])
def test_derivatives_for_the_taps(rng, mode, dtype):
    def there_and_back(x, taps):
        bank = xwave.FilterBank(*taps)
        if mode == "undecimated":
            return xwave.imodwt([c * c for c in xwave.modwt(x, bank, 2)], bank)
        return xwave.waverec([c * c for c in xwave.wavedec(x, bank, mode, 2)], bank, mode, shape=x.shape)

    point = variable(rng, 2, 9, dtype=dtype), variable(rng, 4, 4)
    assert gradcheck(there_and_back, point, fast_mode=True, **EVERY_WAY)
    assert gradgradcheck(there_and_back, point, fast_mode=True, check_fwd_over_rev=True)


def test_the_transformations_of_torch_func_compose(rng):
    matrix = torch.from_numpy(pywt.dwt(np.eye(9), "db2", "smooth")[1].T)
    x, func = variable(rng, 9).detach(), torch.func

    def detail(x):
        return xwave.dwt(x, "db2", "smooth")[1]

    def energy(x):
        return (detail(x) ** 2).sum() / 2

    for jacobian in (func.jacrev(detail), func.jacfwd(detail), func.functionalize(func.jacrev(detail))):
        torch.testing.assert_close(jacobian(x), matrix)
    torch.testing.assert_close(torch.autograd.functional.jacobian(detail, x, vectorize=True), matrix)
    for hessian in (func.hessian(energy), func.jacrev(func.grad(energy)), func.jacfwd(func.jacfwd(energy))):
        torch.testing.assert_close(hessian(x), matrix.T @ matrix)


def test_forward_over_forward_for_the_taps(rng):
    x, h = variable(rng, 9).detach(), variable(rng, 4).detach()

    def hessian():
        return torch.func.jacfwd(
            torch.func.jacfwd(lambda h: xwave.wavedec(x, xwave.FilterBank.orthogonal(h), level=2)[0])
        )(h)

    with xwave.engine("portable"):
        expected = hessian()
    torch.testing.assert_close(hessian(), expected)


def test_training_runs_on_the_core(rng):
    x = variable(rng, 3, 40)
    with torch.profiler.profile() as profile:
        torch.autograd.backward(c := xwave.wavedec(x, "db4", "periodization", 2), [band.detach() for band in c])
    assert not {"aten::mul", "aten::add"} & {event.name for event in profile.events()}
    torch.testing.assert_close(x.grad, x.detach())


def test_results_can_be_changed_in_place_and_views_are_read_right(rng):
    x = variable(rng, 6, 8, dtype=torch.complex128)
    approx, detail = xwave.dwt(x.conj().T, "db2")
    np.testing.assert_allclose(detail.detach(), pywt.dwt(x.detach().numpy().conj().T, "db2")[1], atol=1e-14)
    approx.mul_(0).abs().sum().backward()
    assert not x.grad.any()


LINEAR_AT_FIRST = [
    lambda x: xwave.denoise(x, "db2"),
    lambda x: xwave.cwt(x, [2], "mexh")[0][0],
    lambda x: xwave.threshold(x, 0.5, "hard"),
    lambda x: xwave.multirate.upfirdn([2.0], x),
]


@pytest.mark.parametrize("function", LINEAR_AT_FIRST)
def test_an_input_can_be_changed_in_place_before_the_backward_pass(function, rng):
    x = variable(rng, 40)
    y = x * 1
    y += function(y)
    expected = torch.autograd.grad((x + function(x)).square().sum(), x)
    torch.testing.assert_close(torch.autograd.grad(y.square().sum(), x), expected)


@pytest.mark.parametrize("function", [*LINEAR_AT_FIRST, lambda x: xwave.dwt(x, "db2")[0]])
def test_cotangents_without_memory_and_a_late_pullback(function, rng):
    x = variable(rng, 40)
    assert not torch.autograd.grad(function(x).sgn().sum(), x)[0].any()
    y, backward = torch.func.vjp(function, x.detach())
    with torch.no_grad():
        (late,) = backward(y)
    torch.testing.assert_close(late, torch.autograd.grad(function(x), x, y)[0])


@pytest.mark.parametrize("function", [*LINEAR_AT_FIRST, lambda x: xwave.threshold(x, 0.5)])
def test_hessians_of_an_l1_loss_and_of_a_square(function, rng):
    def loss(x):
        return function(x).abs().sum() + function(x).square().sum()

    x = variable(rng, 12)
    with xwave.engine("portable"):
        expected = torch.autograd.functional.hessian(loss, x)
    for vectorize in (False, True):
        torch.testing.assert_close(torch.autograd.functional.hessian(loss, x, vectorize=vectorize), expected)
    penalty = torch.func.grad(lambda x: torch.func.grad(loss)(x).square().sum() / 2)
    torch.testing.assert_close(penalty(x), expected @ torch.func.grad(loss)(x))


def test_a_sparse_tensor_is_refused():
    with pytest.raises(TypeError, match="to_dense"):
        xwave.dwt(torch.ones(4, 4).to_sparse(), "haar")


def test_a_remembered_call_still_sees_what_changed(rng):
    x = torch.tensor(rng.standard_normal((3, 40)))
    bands = [xwave.wavedec(x, "db2", level=1) for _ in range(2)][1]
    xwave.waverec(bands, "db2")
    for other in (x.float(), x.round().int(), x[:, :31], x * 1j):
        expected = xwave.wavedec(other.numpy(), "db2", level=1)
        assert_same([y.numpy() for y in xwave.wavedec(other, "db2", level=1)], expected)
    assert xwave.wavedec(x.to("meta"), "db2", level=1)[0].is_meta
    with pytest.raises(ValueError, match="different devices"):
        xwave.waverec([bands[0], bands[1].to("meta")], "db2")


def test_one_shape_serves_each_choice_of_gradients(rng):
    """The kernels of a backward pass are kept with those of the forward one."""
    given = rng.standard_normal((3, 40)), rng.random((3, 1))
    x, t = given
    expected = 1.0 * (abs(x) > t), -(np.sign(x) * (abs(x) > t)).sum(axis=1, keepdims=True)
    for needed in ((0,), (1,), (0, 1), (0,)):
        tensors = [torch.tensor(each, requires_grad=i in needed) for i, each in enumerate(given)]
        with torch.autograd.graph.saved_tensors_hooks(lambda y: y.numpy(force=True), torch.tensor):
            xwave.threshold(*tensors).sum().backward()
        assert_same([tensors[i].grad.numpy() for i in needed], [expected[i] for i in needed])


def second_derivative(x, method, backward=contextlib.nullcontext):
    x = x.clone().requires_grad_()
    (first,) = torch.autograd.grad(xwave.denoise(x, method=method, sigma=0.5).sin().sum(), x, create_graph=True)
    loss = first.square().sum()
    with backward():
        return torch.autograd.grad(loss, x)[0].numpy()


@pytest.mark.parametrize("method", ["bayes", "visu", "wiener"])
def test_second_derivatives_from_many_threads_and_in_inference_mode(method, rng):
    x = torch.tensor(rng.standard_normal((16, 32)))
    with xwave.engine("portable"):
        expected = second_derivative(x, method)
    assert_same(second_derivative(x, method, torch.inference_mode), expected, 1e-10)
    with ThreadPoolExecutor(4) as pool:
        assert_same(list(pool.map(second_derivative, [x] * 12, [method] * 12)), [expected] * 12, 1e-10)


def test_the_gradient_for_resampling_taps_in_inference_mode(rng):
    x, h = rng.standard_normal(20), variable(rng, 4)
    loss = xwave.multirate.upfirdn(h, torch.tensor(x), 2).sum()
    with torch.inference_mode():
        loss.backward()
    assert_same(h.grad.numpy(), np.full(4, x.sum()))


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("kernel", lambda x, p: xwave.starlet(x, 1, kernel=p)),
        ("scales", lambda x, p: xwave.cwt(x, 10 * p, "morl")),
        ("frequencies", lambda x, p: xwave.timefreq.ContinuousTransform(64, frequencies=p)),
        (
            "cycles",
            lambda x, p: xwave.timefreq.ContinuousTransform(64, "morlet", frequencies=p.detach(), cycles=20 * p),
        ),
    ],
)
def test_a_setting_that_would_lose_its_gradient_warns(name, call):
    with pytest.warns(UserWarning, match=f"{name} gets no gradient"):
        call(torch.ones(64), torch.tensor([0.3, 0.2, 0.1], requires_grad=True))
