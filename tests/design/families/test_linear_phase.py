import numpy as np
import pytest
import scipy.linalg

from xwave import _kept, design


@pytest.mark.parametrize(
    ("bands", "taps", "moments", "gain"),
    [(8, 8, 1, 8.825), (4, 16, 2, 8.3455), (8, 24, 1, 9.36), (8, 24, 2, 9.317), (6, 36, 2, 9), (16, 32, 1, 9.76)],
)
def test_orthonormal_symmetric_and_of_high_gain(bands, taps, moments, gain):
    f = design.linear_phase(bands, taps, moments)
    for shift in range(0, taps, bands):
        np.testing.assert_allclose(f[:, shift:] @ f[:, : taps - shift].T, np.eye(bands) * (shift == 0), atol=1e-14)
    assert (f[:, ::-1] == f * (-1) ** np.arange(bands)[:, None]).all()
    assert f[0].sum() == pytest.approx(bands**0.5, abs=1e-13)
    assert np.abs(f[1:] @ np.vander(np.linspace(-1, 1, taps), moments)).max() < 1e-13
    variances = np.diag(f @ scipy.linalg.toeplitz(0.95 ** np.arange(taps)) @ f.T)
    assert -10 * np.log10(variances).mean() >= gain
    assert (np.diff(np.abs(np.fft.rfft(f, 1024)) ** 2 @ np.arange(513)) > 0).all()


def test_a_design_is_repeatable_and_the_callers_own():
    first = design.linear_phase(4, 12, 2)
    design.linear_phase(4, 12, 2)[:] = 0
    assert (design.linear_phase(4, 12, 2) == first).all()
    _kept.forget()
    assert (design.linear_phase(4, 12, 2) == first).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [((5, 10), "even"), ((32, 64), "limit"), ((8, 20), "use 24"), ((8, 56), "48"), ((8, 16, 2), "24 taps")],
)
def test_a_mistake_is_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        design.linear_phase(*arguments)
