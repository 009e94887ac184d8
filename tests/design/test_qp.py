import numpy as np
import pytest
import quadprog
from hypothesis import given, settings
from hypothesis import strategies as st

import xwave
from xwave.design import solve_qp


def problem(seed, n, m):
    rng = np.random.default_rng(seed)
    root, C, inside = rng.standard_normal((n + 1, n)), rng.standard_normal((n, m)), rng.standard_normal(n)
    return root.T @ root + 0.01 * np.eye(n), 10 * rng.standard_normal(n), C, inside @ C - rng.random(m), inside, rng


def assert_kkt(G, a, C, b, result):
    x, multipliers, active, _ = result
    slack, scale = x @ C - b, 1 + np.abs(a).max() + np.abs(multipliers).max(initial=0)
    assert slack.min(initial=0) > -1e-9
    assert multipliers.min(initial=0) >= 0
    np.testing.assert_allclose(G @ x + a, C @ multipliers, rtol=0, atol=1e-9 * scale)
    np.testing.assert_allclose(slack[active], 0, atol=1e-9)
    assert not np.delete(multipliers, active).any()


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(1, 20), st.integers(1, 60))
def test_agrees_with_quadprog(seed, n, m):
    G, a, C, b, *_ = problem(seed, n, m)
    result, expected = solve_qp(G, a, C, b), quadprog.solve_qp(G, -a, C, b)
    assert_kkt(G, a, C, b, result)
    np.testing.assert_allclose(result.x, expected[0], rtol=0, atol=1e-8)
    np.testing.assert_allclose(result.multipliers, expected[4], rtol=1e-6, atol=1e-7)


@settings(max_examples=300)
@given(st.integers(0, 10**6), st.integers(1, 12), st.integers(2, 30), st.booleans())
def test_degenerate_and_redundant_constraints(seed, n, m, with_equality):
    G, a, C, b, inside, rng = problem(seed, n, m)
    b[::2] = inside @ C[:, ::2]  # more than n of them may meet in one point
    mixes = rng.random((m, 5)) * (rng.random((m, 5)) < 0.3)
    extra = np.hstack([np.eye(m), 3 * np.eye(m)[:, :2], mixes, np.zeros((m, 1)), -np.eye(m)[:, : int(with_equality)]])
    result = solve_qp(G, a, C @ extra, b @ extra)
    assert_kkt(G, a, C @ extra, b @ extra, result)
    relaxed = quadprog.solve_qp(G, -a, C, b - 1e-11, meq=int(with_equality)) if m <= n or not with_equality else None
    if relaxed is not None:  # quadprog itself stumbles on exact degeneracy
        np.testing.assert_allclose(result.x, relaxed[0], rtol=0, atol=1e-6)


@pytest.mark.parametrize("name", ["numpy", "strict-device1", "jax", "torch", "cupy"])
def test_on_each_backend(name):
    from ..backends import BACKENDS

    G, a, C, b, *_ = problem(3, 5, 25)
    with BACKENDS[name]() as backend:
        result = backend.call(lambda *arrays: solve_qp(*arrays)[:3], G, a, C, b)
        with pytest.raises(ValueError, match="not positive definite"):
            backend.call(solve_qp, G - 5 * np.eye(5), a, C, b)
    assert solve_qp(G, a, C, b).iterations > len(result[2])  # the case drops constraints
    assert_kkt(G, a, C, b, (*result, 0))


def test_most_violated_constraint_goes_first():
    result = solve_qp([[1.0]], [0.0], [[1, 1, 1]], [1, 3, 2])
    assert (result.x.tolist(), result.active.tolist(), result.iterations) == ([3], [1], 1)


def test_no_constraints():
    np.testing.assert_allclose(solve_qp(2 * np.eye(2), [2, -4], np.zeros((2, 0)), []).x, [-1, 2])


@pytest.mark.parametrize("seed", range(20))
def test_infeasible(seed):
    G, a, C, b, _, rng = problem(seed, 4, 9)
    weights = rng.random(9)
    with pytest.raises(xwave.DesignError, match="infeasible"):
        solve_qp(G, a, np.column_stack([C, -C @ weights]), np.append(b, 1e-3 - b @ weights))


@pytest.mark.parametrize(
    ("G", "words"),
    [
        ([[1, 1], [1, 1]], "positive definite"),
        ([[1, 1], [0, 1]], "symmetric"),
        (np.eye(3), "shapes"),
        ([[np.nan, 0], [0, 1]], "finite"),
    ],
)
def test_bad_matrix(G, words):
    with pytest.raises(ValueError, match=words):
        solve_qp(G, [0, 0], [[1], [1]], [1])


@pytest.mark.parametrize("scale", [1e-16, 1e-30, 1e16])
def test_a_far_start_leaves_no_rounding(scale):
    np.testing.assert_allclose(solve_qp(scale * np.eye(2), [1, 1], np.eye(2), [1, 2]).x, [1, 2], rtol=1e-15)


@pytest.mark.parametrize("scale", [1, 1e-8, 1e-16])
def test_degenerate_problems_meet_the_kkt_conditions(scale):
    for seed in range(130):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(2, 9))
        root, a, C = rng.standard_normal((n, n)), rng.standard_normal(n), rng.integers(-2, 3, (n, 3 * n)) * 1.0
        C = np.hstack([C, C[:, :2], -C[:, : seed % 3], np.eye(n), -np.eye(n)])  # repeats, equalities and a box
        G, b = scale * (root @ root.T + np.eye(n)), rng.integers(-2, 3, n) @ C - rng.choice([0, 0, 0, 1], C.shape[1])
        x, multipliers, *_ = solve_qp(G, a, C, b)
        assert min((x @ C - b).min(), multipliers.min()) > -1e-11
        assert max(np.abs(G @ x + a - C @ multipliers).max(), np.abs(multipliers * (x @ C - b)).max()) < 1e-9


def test_a_wrong_solution_is_never_returned(monkeypatch):
    from xwave.design import _qp

    monkeypatch.setattr(_qp, "_ROUNDING", 10)  # so that the search overlooks a constraint
    with pytest.raises(xwave.DesignError, match="misses constraint 0"):
        solve_qp(np.eye(2), [1, 1], np.eye(2), [1, 2])
