"""The core's lifting, resampling, inverse packets and gradients, over tiles, threads and remainders."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.signal

import xwave
from xwave import _bridges, multirate
from xwave._operations import specs_of
from xwave._operations.derivatives import Gradient
from xwave._operations.filtering import Filtering
from xwave._operations.learning import Learned
from xwave._operations.plans import output_shape
from xwave._operations.quincunx import Quincunx
from xwave._operations.stacking import Stacking
from xwave._operations.wiener import HaarWiener, TreeShrink
from xwave._transforms.arguments import describe
from xwave._transforms.decimated.plans import analysis_plan, inverse_plan
from xwave._transforms.lifting.quincunx import _taps

from ...backends import assert_same, tree_map, variants

pytestmark = pytest.mark.parametrize("name", ["numpy-cpu"])


def check(name, call, expected=None):
    with xwave.engine("portable"):
        expected = call() if expected is None else expected
    for variant in variants(name):
        with variant(), xwave.set_workers(3):
            assert_same(call(), expected)


@pytest.mark.parametrize("dtype", "fd")
@pytest.mark.parametrize("wavelet", ["cdf5/3", "rbio2.2", "cdf9/7", "rbio4.4"])
def test_ladders(name, wavelet, dtype, rng):
    small = [((2, 2 + n % 7, n), (1, 2), 1) for n in range(2, 140, 3)] + [((2, n), (1,), 1) for n in range(2, 140, 5)]
    large = [((301, 1027), (1, 0), 3), ((3, 2049), (0, 1), 1), ((200_001,), (0,), 4), ((40, 70, 66), (1, 2), 2)]
    for shape, axes, level in small + large:
        x = rng.standard_normal(shape).astype(dtype)
        bands = tree_map(lambda c: rng.standard_normal(c.shape).astype(dtype), xwave.lwt(x, wavelet, level, axes))
        check(name, lambda: (xwave.lwt(x, wavelet, level, axes), xwave.ilwt(bands, wavelet, axes)))  # noqa: B023


def test_a_nan_does_not_outlast_its_window_in_a_ladder(name, rng):
    x = rng.standard_normal((3, 40, 70))
    x[0, -1, -1] = x[1, 20, 30] = np.nan
    check(name, lambda: xwave.lwt(x, "cdf9/7", 1, (1, 2)))


@pytest.mark.parametrize("dtype", "fD")
def test_resampling_equals_scipy(name, dtype, rng):
    cases = [((2, rng.integers(1, 90)), 1, *rng.integers(1, 10, 2), rng.integers(1, 40)) for _ in range(80)]
    cases += [((3, 70_001), 1, *rates, 33) for rates in ((1, 8), (4, 1), (2, 3), (147, 160), (1, 5000))]
    cases += [((2, 300, 411), 1, 3, 2, 10), ((5000, 3), 0, 1, 2, 7), ((3,), 0, 70_000, 1, 2)]
    for shape, axis, up, down, taps in cases:
        x, h = rng.standard_normal(shape).astype(dtype), rng.standard_normal(taps) / taps**0.5
        expected = scipy.signal.upfirdn(h, x, up, down, axis).astype(dtype)
        check(name, lambda: multirate.upfirdn(h, x, up, down, axis), expected)  # noqa: B023


@pytest.mark.parametrize(("up", "down"), [(1, 1), (1, 2), (1, 3), (1, 4), (2, 1), (2, 3), (3, 2), (7, 5)])
def test_long_filters_share_their_loads_but_not_a_nan(name, up, down, rng):
    x, h = rng.standard_normal((2, 2003)), rng.standard_normal(up * 21)
    x[0, 1000] = np.nan
    check(name, lambda: multirate.upfirdn(h, x, up, down), scipy.signal.upfirdn(h, x, up, down))


@pytest.mark.parametrize("dtype", "fd")
def test_the_orientations_of_the_dual_tree(name, dtype, rng):
    for shape, axes in [*(((2, 4, n), (1, 2)) for n in range(2, 40, 2)), ((3, 150, 2, 141), (3, 1)), ((6, 10), (0, 1))]:
        x = rng.standard_normal(shape).astype(dtype)
        bands = [band * band for band in xwave.dualtree(x, 1, axes)]
        check(name, lambda: (xwave.dualtree(x, 1, axes), xwave.idualtree(bands, axes)))  # noqa: B023


@pytest.mark.parametrize("bands", [1, 2, 3, 4, 8, 13])
@pytest.mark.parametrize(("shape", "axis"), [((2, 5), 1), ((2, 40_001), 1), ((101, 230), 0)])
def test_bands(name, bands, shape, axis, rng):
    x, filters = rng.standard_normal(shape), rng.standard_normal((bands, 29))
    y = rng.standard_normal(multirate.analyze(x, filters, axis).shape)
    check(name, lambda: (multirate.analyze(x, filters, axis), multirate.synthesize(y, filters, axis, shape=shape)))


@pytest.mark.parametrize("mode", ["symmetric", "periodization"])
@pytest.mark.parametrize(("shape", "axis"), [((70, 33), 1), ((3, 1001, 2), 1), ((301, 40), 0), ((600_001,), 0)])
def test_merging_packets(name, mode, shape, axis, rng):
    c = rng.standard_normal(xwave.wpdec(np.zeros(shape), "db2", mode, 3, axis).shape)
    check(name, lambda: [xwave.wprec(c, "db2", mode, axis, order=o, shape=shape) for o in ("natural", "freq")])


@pytest.mark.parametrize("dtype", "fd")
@pytest.mark.parametrize("wavelet", ["haar", "db2", "db4", "db7"])
@pytest.mark.parametrize("mode", ["zero", "smooth", "periodization"])
def test_images_with_a_few_channels_last(name, dtype, wavelet, mode, rng):
    for shape in [(2, 6, 2, 3), (2, 7, 37, 3), (1, 10, 140, 3), (2, 4, 71, 4), (3, 8, 36, 1), (1, 6, 64, 5)]:
        x = rng.standard_normal(shape).astype(dtype)
        x[0, 0, shape[2] // 2, 0] = np.nan if mode != "smooth" else 0
        bands = xwave.dwtn(x, wavelet, mode, (1, 2))
        check(name, lambda: (xwave.dwtn(x, wavelet, mode, (1, 2)), xwave.idwtn(bands, wavelet, mode, (1, 2))))  # noqa: B023


@pytest.mark.parametrize(("wavelet", "mode"), [("haar", "zero"), ("db3", "smooth"), ("db2", "periodization")])
@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        *(((75, 9, 14), (1, 2)), ((2, 301, 250), (2, 1)), ((3, 40, 62, 3), (1, 2)), ((2, 20, 2, 18, 40), (1, 3))),
        *(((2, 12, 31, 34), (1, 2, 3)), ((1, 140_001), (1,)), ((4000, 20), (1,)), ((1, 2), (1,))),
    ],
)
def test_the_gradient_for_taps_is_the_response_to_each_tap(name, wavelet, mode, shape, axes, rng):
    bank = xwave.FilterBank(*np.zeros((4, n := xwave.Wavelet(wavelet).dec_len)))
    op = Learned(Filtering(analysis_plan(shape, describe(len(shape), bank, mode, axes), 1), False))
    taps, x = list(rng.standard_normal((len(axes), 2, n))), rng.standard_normal(shape)
    cotangents = [rng.standard_normal(y.shape) for y in op(*taps, x)]
    units = np.eye(2 * n).reshape(-1, 2, n)
    expected = [
        np.reshape([sum(map(np.vdot, cotangents, op(*taps[:i], unit, *taps[i + 1 :], x))) for unit in units], (2, n))
        for i in range(len(axes))
    ]
    gradient = Gradient(op, len(axes) + 1, tuple(range(len(axes))), True)
    for variant in variants(name):
        with variant(), xwave.set_workers(3):
            np.testing.assert_allclose(found := gradient(*taps, x, *cotangents), expected, rtol=0, atol=1e-12 * x.size)
        with variant(), xwave.set_workers(1):
            np.testing.assert_array_equal(gradient(*taps, x, *cotangents), found)


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize("place", [None, 1, -1])
@pytest.mark.parametrize(("wavelet", "mode"), [("haar", "zero"), ("db4", "symmetric"), ("db2", "periodization")])
@pytest.mark.parametrize("shape", [(75, 9, 14), (2, 301, 250), (9, 70, 131), (2, 12, 31, 34), (1, 140_001), (90, 20)])
def test_one_sweep_also_gives_the_adjoint(name, shape, wavelet, mode, place, inverse, rng):
    axes, bank = range(1, len(shape)), xwave.FilterBank(*np.zeros((4, n := xwave.Wavelet(wavelet).dec_len)))
    plan = (inverse_plan if inverse else analysis_plan)(shape, describe(len(shape), bank, mode, axes), 1)
    whole = () if place is None else (place % (len(shape) + 1), tuple(range(2 ** len(axes))))
    op = Learned((Stacking if whole else Filtering)(plan, inverse, *whole), True)
    taps, signal = list(rng.standard_normal((len(axes), 2, n))), [rng.standard_normal(shape)]
    size = output_shape(shape, analysis_plan(shape, describe(len(shape), bank, mode, axes), 1)[0])
    bands = rng.standard_normal((2 ** len(axes), *size))
    bands = [np.ascontiguousarray(np.moveaxis(bands, 0, place))] if whole else list(bands)
    inputs, cotangents = ([*taps, *bands], signal) if inverse else ([*taps, *signal], bands)
    apart = Gradient(op, len(inputs), tuple(range(len(taps))), True)(*inputs, *cotangents)
    expected = [*apart, *op.adjoint(*specs_of(inputs)).with_taps(taps)(*cotangents)]
    joint = Gradient(op, len(inputs), tuple(range(len(inputs))), True)
    for variant in variants(name):
        with variant(), xwave.set_workers(3):
            assert_same(joint(*inputs, *cotangents), expected, 1e-11)


@pytest.mark.parametrize(
    ("op", "shapes"),
    [
        *((TreeShrink(0), [shape] * 4) for shape in [(1, 1), (2, 2, 5), (9, 37)]),
        *((TreeShrink(shift), [(3, 21, 38)] * 4 + [(3, 13, 20)] * 4) for shift in (0, 5)),
        (HaarWiener((-2, -1), (4, 4)), [(700, 61)] * 2),
        (HaarWiener((-2, -1), (1, 0)), [(3, 2, 1)] * 2),
        (HaarWiener((-3, -2, -1), (2, 1, 3)), [(2, 9, 4, 19)] * 2),
    ],
)
def test_the_gradients_of_wieners_steps(name, op, shapes, rng):
    inputs, step = [1.5 * rng.standard_normal(shape) for shape in shapes], 1e-7
    cotangents = [rng.standard_normal(y.shape) for y in op(*inputs)]
    for i, x in enumerate(inputs):
        dx = rng.standard_normal(x.shape)
        with xwave.engine("portable"):
            ahead, behind = (op(*inputs[:i], x + t * dx, *inputs[i + 1 :]) for t in (step, -step))
        change = sum(np.vdot(c, a - b) for c, a, b in zip(cotangents, ahead, behind, strict=True)) / (2 * step)
        for variant in variants(name):
            with variant(), xwave.set_workers(3):
                (gradient,) = Gradient(op, len(inputs), (i,), True)(*inputs, *cotangents)
            assert abs(np.vdot(gradient, dx) - change) <= 1e-6 * np.abs(gradient * dx).sum()


@pytest.mark.parametrize("dtype", "fd")
@pytest.mark.parametrize("shape", [(37, 2, 2), (16, 9, 14), (50, 32, 31), (20, 64, 64)])
@pytest.mark.parametrize("order", [2, 3])
def test_small_quincunx_images_round_as_they_do_alone(name, shape, dtype, order, rng):
    x, p = rng.standard_normal(shape, dtype), xwave.design.diamond(order)
    for variant in variants(name):
        with variant(), xwave.set_workers(3):
            for level in (1, 2):
                op = Quincunx(*shape[1:], level, *_taps(p, x))
                for each in (op, replace(op, dual=True)):
                    bands, back = each(x), replace(each, merges=True)
                    for i in (0, 7, -1):
                        np.testing.assert_equal([y[i] for y in bands], list(each(x[i])))
                        np.testing.assert_equal(back(*bands)[0][i], back(*(y[i] for y in bands))[0])


@pytest.mark.parametrize("dtype", "fd")
@pytest.mark.parametrize("dual", [False, True])
def test_the_ring_of_the_default_quincunx_filter(name, dtype, dual, rng):
    small = [((2 + n % 23, n), 1 + n % 2) for n in range(2, 72)] + [((17, 21, 13), 5)]
    for shape, level in [*small, ((531, 260), 6), ((300, 257), 1), ((35, 4201), 3), ((2, 40, 2050), 2)]:
        x = rng.standard_normal(shape, dtype)
        op = Quincunx(*shape[-2:], level, *_taps(None, x), dual=dual)
        check(name, lambda x=x, op=op: [*(bands := op(x)), *replace(op, merges=True)(*(y * y for y in bands))])


def test_quincunx_rounds_alike_in_any_tile(name, rng):
    """The tiles of a cropped image lie elsewhere. A NaN shows if one reads what the last tile left behind."""
    x = rng.standard_normal((600, 4400), "f")
    x[rng.integers(600, size=40), rng.integers(4400, size=40)] = np.nan
    for variant in variants(name):
        with variant(), xwave.set_workers(3):
            for whole, part in zip(xwave.quincunx(x, 2)[:2], xwave.quincunx(x[100:, 1000:], 2)[:2], strict=True):
                np.testing.assert_equal(whole[56:, 506:], part[6:, 6:])


BANK = xwave.timefreq.ContinuousTransform(701, voices=1)


@pytest.mark.parametrize(
    ("function", "shape"),
    [
        (lambda x: xwave.lwt(x, "cdf9/7", 2), (21, 38)),
        (lambda x: xwave.lwt(x, "cdf5/3", 1, 0), (8, 3)),
        (lambda x: xwave.wpdec(x, "db2", "smooth", 2), (3, 29)),
        *((lambda x: xwave.quincunx(x, 2), shape) for shape in [(19, 9, 12), (411, 2100)]),
        (BANK.forward, (2, 701)),
        (lambda x: BANK.forward(x, hop=3), (701,)),
        (lambda x: xwave.cwt(x, [1.5, 40], "morl"), (2, 3001)),
        *((lambda x, r=r: xwave.threshold(x, 0.5, r), (3, 4099)) for r in ("soft", "garrote", "hard", "less")),
        (lambda x: xwave.threshold_firm(x, 0.5, 1), (13,)),
        (lambda x: xwave.denoise(x + 3 * x[:1], "db2", level=1), (401, 403)),
        (lambda x: xwave.denoise(x * x, "db2", level=2, axes=1), (9, 91)),
    ],
)
def test_gradients_against_differences(name, function, shape, rng, monkeypatch):
    """No library that differentiates is needed, so this also runs under the sanitizers."""
    seen, prepare = [], _bridges.prepare
    with monkeypatch.context() as patch:
        patch.setattr(_bridges, "prepare", lambda op, inputs: seen.append((op, inputs)) or prepare(op, inputs))
        function(rng.standard_normal(shape))
    (op, (x, *rest)), dx, step = seen[0], rng.standard_normal(shape), 1e-8
    cotangents = [(y + 1) * rng.standard_normal(y.shape) for y in op(x, *rest)]
    ahead, behind = op(x + step * dx, *rest), op(x - step * dx, *rest)
    change = sum(np.vdot(c, a - b).real for c, a, b in zip(cotangents, ahead, behind, strict=True)) / (2 * step)
    for variant in variants(name):
        with variant():
            if op.linear_from == 0:
                (gradient,) = op.adjoint(*specs_of([x]))(*cotangents)
            else:
                (gradient,) = Gradient(op, 1 + len(rest), (0,), True)(x, *rest, *cotangents)
        assert abs(np.vdot(gradient, dx) - change) < 1e-6 * np.abs(gradient * dx).sum()
