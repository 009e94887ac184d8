"""The core refuses whatever could lead its kernels outside an array, whoever calls it."""

import numpy as np
import pytest

from xwave._engines.cpu import _core

NO_EDGES = (0, np.zeros((0, 3), np.int64), np.zeros((0, 3)))
X, BAND = np.arange(8.0), np.zeros(4)


def program(shape=(8,), dtype="d", filters=((0, (1, 1), (1, -1)),), size=4, edges=NO_EDGES, decimated=True):
    return _core.compile(shape, np.dtype(dtype).num, filters, [[(1, size, 1, False, *edges)]], decimated, False, False)


def test_a_plain_call():
    assert [band.tolist() for band in _core.run(program(), 1, [X], None)] == [[1, 5, 9, 13], [1, 1, 1, 1]]


def test_outputs_past_the_edge_table_read_zeros():
    assert _core.run(program(size=99), 1, [X], None)[0].tolist() == [1, 5, 9, 13] + [0] * 95


@pytest.mark.parametrize(
    ("error", "words", "options"),
    [
        (TypeError, "single or double", {"dtype": "i"}),
        (ValueError, "positive", {"shape": (0,)}),
        (ValueError, "positive", {"size": -1}),
        (MemoryError, "too large", {"shape": (2**40, 2**40)}),
        (ValueError, "within the shape", {"filters": [(1, (1, 1), (1, 1))]}),
        (ValueError, "even length", {"filters": [(0, (1, 1, 1), (1, 1, 1))]}),
        (ValueError, "even length", {"filters": [(0, (1, 1), (1, 1, 1, 1))]}),
        (TypeError, "real number", {"filters": [(0, "ab", "cd")]}),
        (ValueError, "a pass for each axis", {"shape": (8, 8), "filters": [(0, (1, 1), (1, 1)), (1, (1, 1), (1, 1))]}),
        (ValueError, "does not fit its axis", {"decimated": False}),
        (ValueError, "points outside", {"edges": (1, np.full((1, 3), 8), np.ones((1, 3)))}),
        (ValueError, "malformed", {"edges": (2, np.zeros((1, 3), np.int64), np.ones((1, 3)))}),
        (ValueError, "malformed", {"edges": (0, np.zeros((1, 3), np.int32), np.ones((1, 3)))}),
    ],
)
def test_bad_plans(error, words, options):
    with pytest.raises(error, match=words):
        program(**options)


@pytest.mark.parametrize(
    ("error", "words", "call"),
    [
        (ValueError, "wrong shape", lambda: _core.run(program(), 1, [X[1:]], None)),
        (ValueError, "wrong shape", lambda: _core.run(program(), 1, [X], [BAND, np.zeros((4, 1))])),
        (TypeError, "wrong dtype", lambda: _core.run(program(), 1, [X.astype("f")], None)),
        (TypeError, "wrong dtype", lambda: _core.run(program(), 1, [X.astype(X.dtype.newbyteorder())], None)),
        (TypeError, "NumPy array", lambda: _core.run(program(), 1, [list(X)], None)),
        (ValueError, "number of arrays", lambda: _core.run(program(), 1, [X, X], None)),
        (ValueError, "read-only", lambda: _core.run(program(), 1, [X], [BAND, np.broadcast_to(0.0, 4)])),
        (ValueError, "invalid PyCapsule", lambda: _core.run(None, 1, [X], None)),
        (ValueError, "wrong shape", lambda: _core.shrink(X[None], BAND[None], 0, False, X[:1], X[:1], 1)),
        (ValueError, "wrong shape", lambda: _core.resume(program(), 1, X[:3], X[:4])),
        (ValueError, "is empty", lambda: _core.resume(program(), 1, X[:0], X)),
        (ValueError, "cannot be resumed", lambda: _core.resume(program(size=99), 1, X[:4], X[:4])),
        (ValueError, "no such rule", lambda: _core.shrink(X[None], X[None], 6, False, X[:1], X[:1], 1)),
        (ValueError, "not contiguous", lambda: _core.energy(X[None, ::2], X[:1], 1)),
        (ValueError, "wrong shape", lambda: _core.bayes(X[None], X[None].copy(), X[:2], 1)),
        (TypeError, "wrong dtype", lambda: _core.medians(X[None], X[None].astype("f"), 0, 1)),
        (ValueError, "no such instruction set", lambda: _core.use("mmx")),
    ],
)
def test_bad_arrays(error, words, call):
    with pytest.raises(error, match=words):
        call()


def test_large_results_are_ordinary_arrays():
    x = _core.empty((2**16,), X.dtype.num)
    x[:] = np.arange(2**16)
    assert x.flags.owndata
    x.resize(2**20, refcheck=False)
    assert (x[2**16 - 1], x[-1]) == (2**16 - 1, 0)
    assert np._core.multiarray.get_handler_name(np.empty(2**20)) == "default_allocator"


@pytest.mark.parametrize(
    "change",
    [
        {"bands": np.array([[1, 0, 0, 4]])},
        {"bands": np.array([[0, 1, 0, 4]])},
        {"bands": np.array([[0, 0, 32, 4]])},
        {"roots": np.ones(24, complex)},
        {"out": np.empty((1, 1, 33), complex)},
        {"out": np.empty((1, 1, 20), np.float32)},
        {"valid": 17},
    ],
)
def test_filter_blocks_checks_its_arrays(change):
    good = {
        "blocks": np.ones((1, 2, 32), complex),
        "values": np.ones((1, 4), complex),
        "bands": np.array([[0, 0, 0, 4]]),
    }
    good |= {"roots": np.ones(16, complex), "out": np.empty((1, 1, 20), complex), "valid": 16, "threads": 1}
    _core.filter_blocks(*good.values())
    with pytest.raises((ValueError, TypeError)):
        _core.filter_blocks(*(good | change).values())


CUBE, TAPS, LADDER = np.ones((1, 1, 8, 1)), np.ones((1, 1, 3)), (True, [1, 1], (1, 1))
PLANES = np.ones((1, 1, 8)), np.ones((1, 1, 4)), np.ones((1, 1, 4))


@pytest.mark.parametrize(
    "call",
    [
        lambda: _core.resample(CUBE, np.ones((2, 1, 8, 1)), TAPS, 1, 1, 0, 0, 1),
        lambda: _core.resample(CUBE, np.ones((1, 2, 8, 1)), TAPS, 1, 1, 0, 0, 1),
        lambda: _core.resample(CUBE, CUBE.copy(), TAPS, 0, 1, 0, 0, 1),
        lambda: _core.resample(CUBE[:, :, ::2], CUBE.copy(), TAPS, 1, 1, 0, 0, 1),
        lambda: _core.climb((PLANES[:2],), X.dtype.num, None, LADDER, (1, 1), False, 1),
        lambda: _core.climb((PLANES[::-1],), X.dtype.num, None, LADDER, (1, 1), False, 1),
        lambda: _core.climb((PLANES,), X.dtype.num, None, (True, [1] * 6, (1, 1)), (1, 1), False, 1),
        lambda: _core.shrink_gradient(X[None], BAND[None], X[None].copy(), 0, X[:1], X[:1], 1),
        lambda: _core.bayes_gradient(X[None], X[None], BAND[None], X[:1], 1),
    ],
)
def test_the_other_kernels_check_their_arrays(call):
    with pytest.raises(ValueError, match=r"wrong shape|out of range|not contiguous|a level is|2 or 4"):
        call()
