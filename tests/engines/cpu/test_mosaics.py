"""The core on inputs that lie in pieces, against itself, bit for bit, and PyWavelets on the whole."""

import itertools

import numpy as np
import pytest
import pywt

from xwave._engines.cpu.programs import run_on_mosaics
from xwave._engines.shared.mosaic import Mosaic
from xwave._operations.filtering import Filtering
from xwave._transforms.arguments import describe
from xwave._transforms.decimated.plans import analysis_plan, inverse_plan

from ...backends import BACKENDS, CORES, assert_same


def in_pieces(x, rng):
    """Cut each axis at up to three places, and give each piece memory of its own."""
    cuts = [sorted({0, n, *rng.integers(0, n, rng.integers(4)).tolist()}) for n in x.shape]
    pieces = []
    for box in itertools.product(*map(itertools.pairwise, cuts)):
        part = x[tuple(itertools.starmap(slice, box))]
        pieces.append((np.array(part, order="F" if rng.random() < 0.02 else "C"), tuple(a for a, _ in box)))
    return Mosaic(x.shape, pieces)


def listed(approx, levels):
    return [approx, *(level[key] for level in levels for key in sorted(level))]


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("name", CORES)
@pytest.mark.parametrize("mode", pywt.Modes.modes)
@pytest.mark.parametrize(
    ("shape", "wavelet"), [((61, 47), "db4"), ((9, 4300), "db2"), ((50, 41, 37), "db3"), ((4, 9, 12), "db3")]
)
def test_pieces_give_the_transform_of_the_whole(name, mode, shape, wavelet, rng):
    work = describe(len(shape), wavelet, mode, None)
    for dtype in "fdD":
        x = rng.standard_normal(shape).astype(dtype) * (1 + 2j if dtype == "D" else 1)
        approx, *levels = pywt.wavedecn(x, wavelet, mode, 2)
        jobs = [
            ([x], analysis_plan(shape, work, 2), False, listed(approx, levels[::-1])),
            (listed(approx, levels), inverse_plan(shape, work, 2), True, [x]),
        ]
        for inputs, plan, inverse, expected in jobs:
            with BACKENDS[name]():
                results = run_on_mosaics([in_pieces(each, rng) for each in inputs], plan, inverse)
                np.testing.assert_equal(results, Filtering(plan, inverse)(*inputs))
            if dtype != "f":  # extrapolating along three short axes leaves single precision few digits
                assert_same(results, expected)


@pytest.mark.parametrize("name", CORES)
@pytest.mark.parametrize(
    ("error", "words", "corner"),
    [
        (ValueError, "outside", (5, 0)),
        (ValueError, "outside", (-1, 0)),
        (ValueError, "shape", (4,)),
        (RuntimeError, "overlap", (1, 0)),
    ],
)
def test_pieces_that_do_not_fit_are_refused(name, error, words, corner):
    half, plan = np.ones((4, 8)), analysis_plan((8, 8), describe(2, "db2", "zero", None), 1)
    with BACKENDS[name](), pytest.raises(error, match=words):
        run_on_mosaics([Mosaic((8, 8), [(half, (0, 0)), (half, corner)])], plan, False)
