"""Each library's forward and inverse transform of a case, checked against PyWavelets before it is timed."""

from functools import partial

import pywt

import xwave

from .measure import check


def pywt_style(module, case, mode=None):
    """Return (forward, inverse) by the functions that a PyWavelets user would call."""
    suffix = {1: "", 2: "2"}.get(len(case.axes), "n")
    options = {"wavelet": case.wavelet, "mode": mode or case.mode}
    options |= {"axes": case.axes} if suffix else {"axis": case.axes[0]}
    return partial(getattr(module, f"wavedec{suffix}"), level=case.level, **options), partial(
        getattr(module, f"waverec{suffix}"), **options
    )


def checked(label, case, pair, x, *, mode=None, same_layout=True):
    """Check a (forward, inverse) pair on `x`, and return the two as calls without arguments."""
    forward, inverse = pair
    data, coeffs = case.data(), forward(x)
    expected = pywt_style(pywt, case, mode)[0](data)
    if same_layout:
        check(f"{label} {case.name}", coeffs, expected)
    else:
        check(f"{label} {case.name}", coeffs.approx if hasattr(coeffs, "approx") else coeffs[0], expected[0])
    signal = inverse(coeffs)
    signal = signal.reshape(signal.shape[-data.ndim :])
    check(f"{label} {case.name}, inverse", signal[tuple(map(slice, data.shape))], data)
    return partial(forward, x), partial(inverse, coeffs)


def under(pair, setting, value):
    """Run both functions of a pair inside ``setting(value)``."""

    def wrap(function):
        def call(argument):
            with setting(value):
                return function(argument)

        return call

    return tuple(map(wrap, pair))


def ours(case):
    return pywt_style(xwave, case)


def ndwt_calls(case, x):
    import ndwt

    wavelet = getattr(ndwt.Wavelet, case.wavelet.replace("db", "Daubechies").replace("bior4.4", "Bior4_4"))
    forward = partial(ndwt.dwt, wavelet, x, axes=list(case.axes), level=case.level)
    inverse = partial(ndwt.idwt, wavelet, forward(), list(x.shape), axes=list(case.axes), level=case.level)
    check(f"ndwt {case.name}", inverse(), x)  # its packed layout is its own
    return forward, inverse


def ptwt_pair(case):
    import ptwt

    suffix = {1: "", 2: "2", 3: "3"}[len(case.axes)]
    forward = partial(getattr(ptwt, f"wavedec{suffix}"), wavelet=case.wavelet, mode="reflect", level=case.level)
    return forward, partial(getattr(ptwt, f"waverec{suffix}"), wavelet=case.wavelet)


def jaxwt_pair(case):
    import jaxwt

    suffix = {1: "", 2: "2", 3: "3"}[len(case.axes)]
    forward = partial(getattr(jaxwt, f"wavedec{suffix}"), wavelet=case.wavelet, mode=case.mode, level=case.level)
    return forward, partial(getattr(jaxwt, f"waverec{suffix}"), wavelet=case.wavelet)


def jaxwavelets_pair(case):
    import jax
    import jaxwavelets

    pair = (
        partial(jaxwavelets.wavedecn, wavelet=case.wavelet, level=case.level),
        partial(jaxwavelets.waverecn, wavelet=case.wavelet),
    )
    return tuple(map(jax.vmap, pair)) if len(case.axes) < len(case.shape) else pair
