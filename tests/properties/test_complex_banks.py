import numpy as np
import pytest

from xwave import FilterBank, design, plot, properties

from ..backends import assert_same

BANK = design.orthogonal(14, 3, 0.6, phase="linear")


@pytest.mark.parametrize(
    ("bank", "real"), [(BANK, design.orthogonal(14, 3, 0.6)), (design.complex_daubechies(7), design.daubechies(7))]
)
def test_figures_depend_on_the_magnitude_alone(bank, real):
    assert properties.report(bank) == pytest.approx(properties.report(real), rel=1e-7, abs=1e-14)
    assert properties.vanishing_moments(FilterBank.orthogonal(bank.rec_lo.round(6))) == properties.vanishing_moments(
        real
    )


def test_the_functions_are_symmetric_orthonormal_and_have_their_spectra(library):
    def functions(h):
        bank = FilterBank.orthogonal(h)
        return *properties.scaling_function(bank, 7), properties.wavelet_function(bank, 7, dual=True)[1]

    t, phi, psi = library.call(functions, BANK.rec_lo)
    omega, step = np.array([-2.0, 1, 5]), 2**-7
    assert_same(phi, phi[::-1], 1e-10)
    gram = np.array(
        [[np.vdot(f, np.roll(g, shift)) * step for f in (phi, psi) for g in (phi, psi)] for shift in (0, 128)]
    )
    np.testing.assert_allclose(gram, [[1, 0, 0, 1], [0] * 4], atol=1e-4)
    for f, spectrum in ((phi, properties.scaling_spectrum), (psi, properties.wavelet_spectrum)):
        np.testing.assert_allclose(np.exp(-1j * np.outer(omega, t)) @ f * step, spectrum(BANK, omega), atol=1e-5)


def test_the_matrices_are_unitary():
    analysis, synthesis = properties.transform_matrix(BANK, 16, 2)
    assert_same(synthesis, analysis.conj().T)


@pytest.mark.parametrize("bank", [BANK, design.complex_daubechies(15), design.orthogonal(38, 13, 0.6, phase="linear")])
def test_the_zeros_that_are_drawn_make_the_filter(bank):
    x, y = plot.zeros(bank).axes[0].lines[1].get_data()
    others = (x + 1j * y)[:-1]
    taps = np.poly([*others, *[-1] * (len(bank.rec_lo) - 1 - len(others))])
    np.testing.assert_allclose(taps * np.sqrt(2) / taps.sum(), bank.rec_lo, atol=1e-6)


def test_both_parts_and_both_signs_of_frequency_are_drawn():
    assert [line.get_label() for line in plot.wavelet(BANK).axes[0].lines] == ["Re φ", "Im φ", "Re ψ", "Im ψ"]
    assert plot.response(BANK).axes[0].get_xlim() == (0, 1)
    assert plot.response(FilterBank.orthogonal([0.5, 0.5j])).axes[0].get_xlim() == (-1, 1)
