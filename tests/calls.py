"""One call of each public function that takes an array, for tests that must cover them all.

A call takes `x`, a batch of shape (..., 8, 12), and `h`, the taps of db2. A new function joins by a line.
"""

from contextlib import nullcontext

import xwave
from xwave import FilterBank, design, multirate, properties, timefreq

W = xwave.Transform((8, 12), ("haar", "db2"), "smooth", 1)
BANK = timefreq.ContinuousTransform(12, frequencies=[0.4, 0.3, 0.2])
LAPPED, CROSS = [[1, 3, 3, 1], [1, 3, -3, -1]], [[0, 0.25, 0], [0.25, 1, 0.25], [0, 0.25, 0]]
LAST = {"axes": (-2, -1)}


def _separable(x):
    result = xwave.fswavedecn(x, "haar", levels=1, **LAST)
    result[0, 1] = result[1, 0]
    return xwave.fswaverecn(result)


def _beside(h, compute):
    """Do a test's own arithmetic on the device of `h`, which CuPy must have as its current one."""
    with h.device if type(h).__module__ == "cupy" else nullcontext():
        return compute()


def _flip(h):
    return FilterBank.orthogonal(h).dec_lo


def _product(h):
    return properties.distortion(FilterBank(h, h, _flip(h), _flip(h)))


def _identity(h):
    return properties.transform_matrix(FilterBank.orthogonal(h), 4, 0)[0]


def _constraints(h):
    return _beside(h, lambda: 1 + _identity(h)[:, :3])


def _bands(x):
    return [x, {"ad": x, "da": x, "dd": x}]


TRANSFORMS = {
    "dwt": lambda x, h: xwave.dwt(x, FilterBank.orthogonal(h)),
    "idwt": lambda x, h: xwave.idwt(None, x, "db2"),
    "dwt2": lambda x, h: xwave.dwt2(x, "haar", axes=(-1, -1)),
    "idwt2": lambda x, h: xwave.idwt2((x, (None, x, None)), "haar"),
    "dwtn": lambda x, h: xwave.dwtn(x, ("db2", "haar"), "smooth", **LAST),
    "idwtn": lambda x, h: xwave.idwtn({"dd": x}, "haar", **LAST),
    "wavedec": lambda x, h: xwave.wavedec(x, "db2"),
    "waverec": lambda x, h: xwave.waverec([x, None], "db2", shape=(*x.shape[:-1], 21)),
    "wavedec2": lambda x, h: xwave.wavedec2(x, "db2"),
    "waverec2": lambda x, h: xwave.waverec2([x, (x, x, None)], "haar"),
    "wavedecn": lambda x, h: xwave.wavedecn(x, "haar", level=1, **LAST),
    "waverecn": lambda x, h: xwave.waverecn(_bands(x), "db2", **LAST),
    "fswavedecn fswaverecn FswavedecnResult": lambda x, h: _separable(x),
    "downcoef": lambda x, h: xwave.downcoef("d", x, "db2"),
    "upcoef": lambda x, h: xwave.upcoef("a", x, "db2"),
    "pad": lambda x, h: [xwave.pad(x, [(0, 0)] * (x.ndim - 2) + [(2, 2)] * 2, mode) for mode in ("zero", "smooth")],
    "Transform": lambda x, h: [c := W.forward(x), W.inverse(c), W.adjoint(c), W.inverse_adjoint(x)],
    "coeffs_to_array array_to_coeffs": lambda x, h: xwave.array_to_coeffs(
        *xwave.coeffs_to_array(_bands(x), 1.0, **LAST)
    ),
    "ravel_coeffs unravel_coeffs": lambda x, h: xwave.unravel_coeffs(*xwave.ravel_coeffs(_bands(x), **LAST)),
    "swt iswt": lambda x, h: xwave.iswt(xwave.swt(x, FilterBank.orthogonal(h), 1, norm=True), "db2"),
    "swt2 iswt2": lambda x, h: xwave.iswt2(xwave.swt2(x, ("db2", "haar"), 1), "haar"),
    "swtn iswtn": lambda x, h: xwave.iswtn(xwave.swtn(x, "db2", 1, axes=(-2,)), "haar", axes=(-2,)),
    "modwt imodwt": lambda x, h: xwave.imodwt([None, *xwave.modwt(x, "haar", 2)[1:]], "haar"),
    "mra imra": lambda x, h: xwave.imra(xwave.mra(x, "haar", 1)[::-1]),
    "mra2 imra2": lambda x, h: xwave.imra2(xwave.mra2(x, "haar", 1, transform="dwt2")),
    "mran imran": lambda x, h: xwave.imran(xwave.mran(x, "haar", 1, axes=(-2,))),
    "wpdec wprec": lambda x, h: [
        c := xwave.wpdec(x, "haar", level=2, order="freq"),
        xwave.wprec(c, "haar", order="freq"),
    ],
    "WaveletPacket BaseNode Node": lambda x, h: xwave.WaveletPacket(x, "haar")["ad"].data,
    "WaveletPacket2D Node2D": lambda x, h: xwave.WaveletPacket2D(x, "haar")["h"].parent.reconstruct(),
    "WaveletPacketND NodeND": lambda x, h: xwave.WaveletPacketND(x, "haar", **LAST)["ad"].data,
    "lwt ilwt": lambda x, h: [c := xwave.lwt(x, level=1, axes=-1), xwave.ilwt(c, axes=-1)],
    "dualtree idualtree": lambda x, h: [c := xwave.dualtree(x, 1, first="haar"), xwave.idualtree(c, first="haar")],
    "multirate.analyze multirate.synthesize": lambda x, h: multirate.synthesize(
        multirate.analyze(x, FilterBank.orthogonal(h[None]).dec_lo), [[1, 2, 3]]
    ),
    "multirate.decompose multirate.reconstruct": lambda x, h: [
        c := multirate.decompose(x, LAPPED, 1, mode="symmetric", **LAST),
        multirate.reconstruct(c, LAPPED, mode="symmetric", **LAST),
    ],
    "quincunx iquincunx": lambda x, h: [c := xwave.quincunx(x, 2, CROSS), xwave.iquincunx(c, CROSS)],
    "cwt": lambda x, h: xwave.cwt(x, [1, 2], "mexh", 0.5),
    "timefreq.ContinuousTransform": lambda x, h: [c := BANK.forward(x), BANK.inverse(c, BANK.remainder(x))],
    "timefreq.ContinuousTransform.coherence": lambda x, h: BANK.coherence(x, xwave.threshold(x, 0.5)),
    "timefreq.ContinuousTransform.synchrosqueeze": lambda x, h: BANK.synchrosqueeze(x),
    "timefreq.ContinuousTransform.significance": lambda x, h: [
        BANK.significance(x),
        BANK.spectrum(BANK.forward(x))[..., 0],
    ],
    "timefreq.ContinuousTransform.ridges": lambda x, h: BANK.ridges(x),
    "starlet": lambda x, h: xwave.starlet(x, 1, **LAST),
    # With one degree of freedom, the upper end at 95% would magnify the rounding of the degrees twentyfold.
    "wavelet_variance": lambda x, h: xwave.wavelet_variance(x, "haar", 2, confidence=0.5),
    "threshold": lambda x, h: [xwave.threshold(x, 0.5, mode) for mode in ("soft", "hard")],
    "threshold_firm": lambda x, h: xwave.threshold_firm(x, 0.5, 1),
    "estimate_sigma": lambda x, h: xwave.estimate_sigma(x, "haar", **LAST),
    "denoise": lambda x, h: [
        xwave.denoise(x, method="wiener", sigma=0.1, level=1, **LAST),
        xwave.denoise(x, "haar", **LAST),
        xwave.denoise(x, "haar", sigma=0.5, method="sure", axes=-1),
    ],
    "multirate.upfirdn": lambda x, h: multirate.upfirdn(h, x, 2, 3),
    "multirate.upsample multirate.downsample": lambda x, h: multirate.downsample(multirate.upsample(x), 3),
}

# These only compute on their arrays.
FORMULAS = {
    "FilterBank": lambda x, h: tuple(FilterBank.orthogonal(h)),
    "qmf": lambda x, h: xwave.qmf(h),
    "orthogonal_filter_bank": lambda x, h: tuple(xwave.orthogonal_filter_bank(h)),
    "scale2frequency frequency2scale": lambda x, h: xwave.frequency2scale("morl", xwave.scale2frequency("morl", h)),
    "design.lattice": lambda x, h: tuple(design.lattice(h)),
    "design.bernstein": lambda x, h: design.bernstein(h, h),
    "design.maxflat_response": lambda x, h: design.maxflat_response(3, h),
    "design.meyer_spectrum": lambda x, h: design.meyer_spectrum(x),
    "properties.frequency_response": lambda x, h: properties.frequency_response(h, h),
    **{
        f"properties.{name}": lambda x, h, name=name: getattr(properties, name)(FilterBank.orthogonal(h), h)
        for name in ("scaling_spectrum", "wavelet_spectrum")
    },
    **{
        f"properties.{name}": lambda x, h, name=name: getattr(properties, name)(
            FilterBank.orthogonal(_beside(h, lambda: 2 * h))
        )
        for name in ("aliasing", "distortion", "reconstruction_error", "stopband_energy")
    },
    "properties.coding_gain": lambda x, h: properties.coding_gain(FilterBank.orthogonal(h), 2),
    "properties.transform_matrix": lambda x, h: properties.transform_matrix(FilterBank.orthogonal(h), 8, 1),
}

# These look at the values of their arrays.
SEARCHES = {
    "FilterBank.biorthogonal": lambda x, h: tuple(FilterBank.biorthogonal(_flip(h), h)),
    "design.spectral_factor": lambda x, h: design.spectral_factor(_product(_beside(h, lambda: h * h))),
    "design.split": lambda x, h: tuple(next(design.split(_product(h)))),
    "design.lattice_angles": lambda x, h: design.lattice_angles(FilterBank.orthogonal(h)),
    "properties.rate_distortion": lambda x, h: properties.rate_distortion(h, "haar", [2, 6]),
    "design.dual": lambda x, h: tuple(design.dual(h, 4)),
    "design.solve_qp design.QPResult": lambda x, h: design.solve_qp(_identity(h), h, _constraints(h), h[:3]).x,
    **{
        f"properties.{name}": lambda x, h, name=name: getattr(properties, name)(FilterBank.orthogonal(h), 2)
        for name in ("scaling_function", "wavelet_function")
    },
}
NUMBERS = {
    "properties.report": lambda x, h: properties.report(FilterBank.orthogonal(h)),
    "properties.sobolev": lambda x, h: properties.sobolev(FilterBank.orthogonal(h)),
    "properties.vanishing_moments": lambda x, h: properties.vanishing_moments(FilterBank.orthogonal(h)),
    "Wavelet DiscreteContinuousWavelet": lambda x, h: xwave.Wavelet("mine", [h] * 4).rec_lo,
    "central_frequency integrate_wavelet": lambda x, h: xwave.central_frequency(FilterBank.orthogonal(h)),
    "wavedecn_size": lambda x, h: xwave.wavedecn_size(_bands(x)),
}

WITHOUT_ARRAYS = [
    "ContinuousWavelet",
    "DesignError",
    "Modes",
    "dwt_coeff_len",
    "dwt_max_level",
    "dwtn_max_level",
    "engine",
    "families",
    "install_as_pywt",
    "load_wavelet",
    "save_wavelet",
    "set_workers",
    "swt_max_level",
    "wavedecn_shapes",
    "wavelist",
    "design.Halfband",
    "timefreq.Bump",
    "timefreq.Morlet",
    "timefreq.Morse",
]
# These take the namespace of their result instead.
DESIGNS = {
    "biorthogonal": (3, 5, 2, 2), "cdf": (2, 2), "coiflet": (1,), "daubechies": (3,), "halfband": (6, 1),
    "maxflat": (2,), "meyer": (8,), "orthogonal": (6, 1), "smoothest": (4,), "spline": (2, 2), "symlet": (4,),
    "complex_daubechies": (3,), "cosine_modulated": (2, 4), "hilbert_pair": (1, 1), "diamond": (2,),
    "linear_phase": (4, 8),
}  # fmt: skip


def has_objects(name):
    """Tell whether a row uses objects of ours that an older `torch.compile` cannot read."""
    return any(part in name for part in ("Transform", "Result", "Wavelet"))
