"""Objects that earlier releases pickled still load, and still work."""

import importlib
import pickle
from pathlib import Path

import numpy as np
import pytest
import pywt

import xwave

from .backends import assert_same

X = np.arange(64.0).reshape(8, 8) ** 2


@pytest.fixture
def old():
    return pickle.loads((Path(__file__).parent / "data" / "objects-0.1.pickle").read_bytes())


def test_discrete_wavelets(old):
    assert (old["wavelet"], hash(old["wavelet"])) == (xwave.Wavelet("db2"), hash(xwave.Wavelet("db2")))
    assert (old["custom"].name, old["custom"].rec_hi, old["custom"].orthogonal) == ("mine", [7, 8], True)
    for name in ("wavelet", "bank"):
        assert_same(xwave.dwt2(X, old[name]), pywt.dwt2(X, "db2"))


def test_continuous_wavelets(old):
    assert old["bounded"].upper_bound == 5
    assert_same(xwave.cwt(X, [3], old["continuous"]), xwave.cwt(X, [3], "cmor100-1.0"))


def test_transforms_and_their_results(old):
    assert_same(old["transform"].forward(X), pywt.ravel_coeffs(pywt.wavedec2(X, "db2", level=1))[0])
    assert_same([xwave.fswaverecn(old["separable"]), old["tree2"].reconstruct(), old["treen"].reconstruct()], [X] * 3)
    assert_same(old["tree"].reconstruct(), X[0])


def test_designs(old):
    assert_same(xwave.design.spectral_factor(old["halfband"]), xwave.design.orthogonal(8, 2, 0.6).rec_lo)
    assert_same(old["qp"].x, np.array([1.0, 2]))


def test_public_functions_and_classes(old):
    assert [
        name
        for (module, name), item in old["public"].items()
        if item is not getattr(importlib.import_module(module), name)
    ] == []


def test_release_0_2():
    old = pickle.loads((Path(__file__).parent / "data" / "objects-0.2.pickle").read_bytes())
    test_public_functions_and_classes(old)
    bank = xwave.timefreq.ContinuousTransform(
        64, xwave.timefreq.Morlet(5), fs=2, frequencies=[0.5, 0.25], negative=True
    )
    assert_same(old["bank"].forward(X.ravel()), bank.forward(X.ravel()))
    assert_same(old["transform"].forward(X), pywt.ravel_coeffs(pywt.wavedec2(X, "db2", level=1))[0])


@pytest.mark.parametrize("decimated", [True, False])
def test_streams_of_release_0_3_go_on(decimated):
    forward, inverse, start = pickle.loads((Path(__file__).parent / "data" / "streams-0.3.pickle").read_bytes())[
        decimated
    ]
    x = np.cos(np.arange(200.0) ** 2)
    assert_same(np.r_[start, inverse.push(forward.push(x[51:]))][:190], x[:190])
