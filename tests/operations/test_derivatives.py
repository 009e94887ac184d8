"""Values and gradients of every kind of work on each route, against NumPy's portable values and their differences."""

import numpy as np
import pytest
from array_api_compat import array_namespace

import xwave
from xwave import multirate, timefreq

from ..backends import BACKENDS, assert_same, leaves

H = np.cos(np.arange(23.0) ** 2)
BANK = np.sin(np.arange(3 * 14.0) ** 2).reshape(3, 14)
DELAYED = xwave.FilterBank(
    *(np.roll(np.pad(f, 1), 1 - 2 * (i > 1)) for i, f in enumerate(xwave.Wavelet("bior2.2").filter_bank))
)


def squared(coeffs):
    """Make coefficients that no signal has, so that an inverse cannot undo an error."""
    if isinstance(coeffs, dict):
        return {key: squared(band) for key, band in coeffs.items()}
    return list(map(squared, coeffs)) if isinstance(coeffs, list) else coeffs * coeffs


def lifted(wavelet, level, axes):
    return lambda x: [c := xwave.lwt(x, wavelet, level, axes), xwave.ilwt(squared(c), wavelet, axes)]


def packets(mode, axis, order):
    def call(x):
        c = xwave.wpdec(x, "db2", mode, 2, axis, order=order)
        return c, xwave.wprec(c * c, "db2", mode, axis, order=order, shape=x.shape)

    return call


def trees(level, axes, **options):
    return lambda x: [
        c := xwave.dualtree(x, level, axes, **options),
        xwave.idualtree(squared(c), axes, shape=x.shape, **options),
    ]


def banked(axis, filters):
    return lambda x: [
        c := multirate.analyze(x, filters, axis),
        multirate.synthesize(c * c, filters, axis, shape=x.shape),
    ]


def chequered(level, halfband=None, axes=(-2, -1)):
    return lambda x: [
        c := xwave.quincunx(x, level, halfband, axes),
        xwave.iquincunx(squared(c), halfband, axes, shape=x.shape),
    ]


def tree(x):
    c = multirate.decompose(x, filters := xwave.design.linear_phase(4, 12), 2, (1, 0), mode="symmetric")
    return c, multirate.reconstruct(squared(c), filters, (1, 0), mode="symmetric", shape=x.shape)


def scalogram(n, hop=1, **options):
    bank = timefreq.ContinuousTransform(n, **options)
    return lambda x: bank.forward(x, hop=hop)


# The shape, whether complex data is allowed, and the function.
CASES = {
    "lwt 9/7": ((2, 21, 38), True, lifted("cdf9/7", 2, (1, 2))),
    "lwt two wavelets": ((14, 9), False, lifted((DELAYED, "cdf9/7"), 2, (1, 0))),
    "lwt down to one": ((3, 2, 5), False, lifted("cdf5/3", 3, (0, 2))),
    "lwt haar": ((7, 3, 6), False, lifted("haar", 2, (0, 1, 2))),
    "lwt 6.8": ((2, 35), False, lifted("bior6.8", 2, -1)),
    "packets": ((2, 27), True, packets("smooth", -1, "natural")),
    "packets by frequency": ((21, 3), False, packets("periodization", 0, "freq")),
    "dual tree": ((2, 13, 18), False, trees(2, None, first="db2")),
    "dual tree across": ((9, 2, 8), False, trees(1, (2, 0), first="haar")),
    "dual tree of rows": ((2, 37), False, trees(3, -1)),
    "upfirdn": ((2, 31), True, lambda x: [multirate.upfirdn(H, x, *rates) for rates in ((3, 2), (1, 4), (4, 1))]),
    "upfirdn of few taps": ((9, 3), False, lambda x: multirate.upfirdn(H[:2], x, 5, 1, 0, "reflect")),
    "bands": ((2, 31), True, banked(-1, BANK)),
    "complex bands": ((10, 2), False, banked(0, BANK[:, :2] + 1j)),
    "tree of bands": ((9, 14), False, tree),
    "quincunx": ((2, 9, 14), True, chequered(3)),
    "quincunx of a few samples": ((3, 2, 2), False, chequered(2, axes=(2, 0))),
    "quincunx, lopsided": ((4, 5), False, chequered(1, [[0, 0.1, 0], [0.2, 1, 0.3], [0, 0.4, 0]])),
    "cwt": ((2, 3000), True, lambda x: [xwave.cwt(x, [1.5, 9, 300], w)[0] for w in ("morl", "cmor1.5-1")]),
    "cwt down": ((40, 2), False, lambda x: xwave.cwt(x, [1, 3], "mexh", axis=0)[0]),
    "sum of rows": ((2, 3, 50), True, timefreq.ContinuousTransform(50, frequencies=[0.1, 0.2, 0.3]).inverse),
    "one block": ((2, 64), True, scalogram(64, 2, negative=True)),
    **{
        f"blocks and chirps, {mode}": ((2, 701), mode == "zero", scalogram(701, 1 + i % 3, voices=1, mode=mode))
        for i, mode in enumerate(xwave.Modes.modes)
    },
    "thresholds": (
        (3, 50),
        False,
        lambda x: [
            *(xwave.threshold(x, abs(x[:, :1]), r, x[0, 1]) for r in ("soft", "garrote", "hard", "greater", "less")),
            xwave.threshold_firm(x, abs(x[0, 0]) / 2, 1 + abs(x[:, :1])),
        ],
    ),
    **{
        f"denoise {options}": (
            (2, 20, 25),
            not options,
            lambda x, options=options: xwave.denoise(x + 3 * abs(x[:, :1]), "db2", **{"axes": (1, 2)} | options),
        )
        for options in (
            {},
            {"method": "visu", "level": 2},
            {"per_level": True, "level": 2},
            {"axes": (0, 1), "level": 1},
            {"shift_invariant": True, "level": 1},
            {"method": "sure"},
        )
    },
    "denoise with sigma": ((2, 90), False, lambda x: xwave.denoise(x, "db2", sigma=abs(x[:, 0]) / 2, axes=-1)),
}
PAIRS = [(name, dtype) for name, (_, either, _) in CASES.items() for dtype in "dD"[: 1 + either]]


def gradient_in_jax(f, x, cotangents):
    import jax

    def both(x, cotangents):
        y, backward = jax.vjp(lambda x: leaves(f(x)), x)
        return y, backward([c.conj() for c in cotangents])[0].conj()

    return jax.tree.map(np.asarray, jax.jit(both)(x, cotangents))


def gradient_in_torch(f, x, cotangents):
    import torch

    y = leaves(f(x := torch.tensor(x, requires_grad=True)))
    (gradient,) = torch.autograd.grad(y, x, list(map(torch.tensor, cotangents)))
    return [each.numpy(force=True) for each in y], gradient.numpy(force=True)


def check(route, f, x, rng):
    with BACKENDS["numpy-portable"]() as reference:
        dx, step = reference.random(rng, x.shape, x.dtype), 1e-6
        expected, ahead, behind = (leaves(f(x + t * dx)) for t in (0, step, -step))
        cotangents = [reference.random(rng, y.shape, y.dtype) for y in expected]
    change = sum(np.nansum((c.conj() * (a - b)).real) for c, a, b in zip(cotangents, ahead, behind, strict=True))
    with BACKENDS[route]():
        actual, gradient = (gradient_in_jax if route.startswith("jax") else gradient_in_torch)(f, x, cotangents)
    assert_same(actual, expected, 1e-12)
    # The sum may cancel, so the error of the differences is judged by the size of its terms.
    assert abs(np.vdot(gradient, dx).real - change / (2 * step)) < 1e-7 * np.abs(gradient * dx).sum()


@pytest.mark.parametrize("route", ["jax", "jax-xla", "torch", "torch-convolution"])
@pytest.mark.parametrize(("name", "dtype"), PAIRS)
def test_values_and_gradients(name, dtype, route, rng):
    shape, _, f = CASES[name]
    with BACKENDS["numpy"]() as backend:
        x = backend.random(rng, shape, dtype)
    check(route, f, x, rng)


@pytest.mark.parametrize("route", ["jax", "torch"])
@pytest.mark.parametrize("f", [scalogram(400, frequencies=[0.3, 0.1]), lambda x: xwave.cwt(x, [2, 3], "morl")[0]])
def test_gradients_around_a_gap(route, f, rng):
    x = rng.standard_normal((2, 400))
    x[0, 200] = np.nan
    check(route, f, x, rng)


@pytest.mark.parametrize("route", ["jax", "torch", "torch-convolution"])
def test_gradients_for_the_taps_of_resampling(route, rng):
    def f(h):
        return multirate.upfirdn(h[0], h * h, 2, 3), multirate.synthesize(multirate.analyze(h, h[:, :5]), h[:, 3:])

    check(route, f, rng.standard_normal((2, 11)), rng)


@pytest.mark.parametrize("route", ["jax", "torch"])
def test_gradients_for_a_half_band_filter(route, rng):
    chessboard, centre = np.indices((3, 3)).sum(axis=0) % 2.0, np.diag([0.0, 1, 0])

    def f(x):
        xp = array_namespace(x)
        return chequered(2, x[:3, :3] * xp.asarray(chessboard) + xp.asarray(centre))(x)

    check(route, f, rng.standard_normal((4, 5)), rng)


@pytest.mark.parametrize("rule", ["soft", "hard", "greater", "less"])
def test_a_piecewise_linear_threshold_has_no_curvature(rule):
    import torch

    hessian = torch.autograd.functional.hessian(lambda x: xwave.threshold(x, 1, rule).sum(), torch.tensor([0.5, 2]))
    assert hessian.tolist() == [[0, 0], [0, 0]]


@pytest.mark.parametrize(
    ("function", "point", "slopes"),
    [
        (lambda x, t: xwave.threshold(x, t, "garrote"), [np.inf, 1], [1, 0]),
        (lambda x, t: xwave.threshold(x, t, "garrote"), [-2, 1], [1.25, 1]),
        (xwave.threshold_firm, [np.inf, 1, 2], [1, 0, 0]),
        (xwave.threshold_firm, [0.5, 1, np.inf], [0, 0, 0]),
        (xwave.threshold_firm, [2, np.inf, np.inf], [0, 0, 0]),
        (xwave.threshold_firm, [-2, 1, 3], [1.5, 0.75, 0.25]),
        (xwave.threshold_firm, [2, 1, np.inf], [1, -1, 0]),
        (lambda x, t: xwave.threshold_firm(x + 0j, t, t).real, [0, np.inf], [0, 0]),
    ],
)
def test_the_slopes_of_thresholds_in_jax(function, point, slopes):
    import jax

    point = np.array(point, "f")
    np.testing.assert_allclose(jax.grad(lambda p: function(*p))(point), slopes)
    assert np.isfinite(jax.hessian(lambda p: function(*p))(point)).all()
