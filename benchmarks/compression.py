"""Signal to noise at equal compression, for each kind of bank."""

import io

import numpy as np
import PIL.Image
import pywt.data
import skimage.color
import skimage.data

import xwave
from xwave import design, properties

from .measure import progress, table

RATES = (0.25, 0.5, 1)


def _cooklev(taps, moments, stopband):
    return xwave.FilterBank.orthogonal(
        design.spectral_factor(design.halfband(taps, moments, stopband, method="cooklev"))
    )


BANKS = {
    "Daubechies'": ["daubechies(4)", "daubechies(8)", "symlet(8)"],
    "Cooklev's": ["cooklev(8, 2, 0.5)", "cooklev(8, 2, 0.7)", "cooklev(16, 2, 0.6)", "cooklev(16, 6, 0.7)"],
    "The thesis's optimum": [
        "orthogonal(8, 2)",
        "orthogonal(8, 2, 0.7)",
        "orthogonal(16, 2, 0.6)",
        "orthogonal(16, 6, 0.7)",
        "orthogonal(16, 6, 0.7, phase='least_asymmetric')",
    ],
    "Equiripple": ["orthogonal(8, 2, 0.7, peak='least')", "orthogonal(16, 2, 0.6, peak='least')"],
    "Biorthogonal": ["cdf(4, 4)", "cdf(2, 2)", "biorthogonal(11, 17, 4, 4)"],
    "M-band": ["linear_phase(4, 24, 2)", "linear_phase(8, 8)", "linear_phase(8, 48, 2)", "linear_phase(16, 32)"],
    "Quincunx": ["diamond(2)", "diamond(4)", "diamond(4, 2)"],
}


def _openjpeg(x, rate):
    """Return the rate and the PSNR of a real file."""
    PIL.Image.fromarray(x).save(
        file := io.BytesIO(), "JPEG2000", no_jp2=True, irreversible=True, quality_layers=[8 / rate]
    )
    error = np.array(PIL.Image.open(file), float) - x
    return 8 * len(file.getvalue()) / x.size, 10 * np.log10(255**2 / np.mean(error**2))


def compression():
    photos = [pywt.data.camera(), pywt.data.ascent(), pywt.data.aero(), skimage.data.brick(), skimage.data.grass()]
    photos.append(np.rint(255 * skimage.color.rgb2gray(skimage.data.astronaut())).astype(np.uint8))

    def cells(psnr):
        return [f"{figure:.2f}" for figure in np.mean(psnr, axis=0)]

    rows = []
    for kind, calls in BANKS.items():
        for call in calls:
            progress(call)
            bank = eval(call, vars(design) | {"cooklev": _cooklev})
            for mode in [None, "periodic"][: 1 + (call == "cdf(4, 4)")]:
                psnr = properties.rate_distortion(np.stack(photos), bank, RATES, axes=(1, 2), mode=mode)
                rows.append([f"{kind}: `{call}`{', periodic' * bool(mode)}", *cells(psnr)])
    files = np.array([[_openjpeg(x, rate) for rate in RATES] for x in photos])
    gaps = [
        properties.rate_distortion(x, "cdf9/7", each[:, 0]) - each[:, 1] for x, each in zip(photos, files, strict=True)
    ]
    rows.append(["OpenJPEG's files", *cells(files[..., 1])])
    off = f"At the rate of each file, our CDF 9/7 is {np.min(gaps):+.2f} to {np.max(gaps):+.2f} dB off OpenJPEG."
    return {"compression": table(["Bank", "PSNR, dB: 0.25 bits a pixel", "0.5", "1"], rows) + f"\n\n{off}"}
