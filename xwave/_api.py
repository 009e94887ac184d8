"""The names that `xwave` exports."""

from ._checks import DesignError
from ._engines import engine, set_workers
from ._filters.bank import FilterBank, orthogonal_filter_bank, qmf
from ._filters.modes import Modes
from ._transforms.continuous import cwt
from ._transforms.denoising import denoise
from ._transforms.linear import Transform
from ._transforms.mra import imra, imra2, imran, mra, mra2, mran
from ._transforms.multilevel import wavedec, wavedec2, wavedecn, waverec, waverec2, waverecn
from ._transforms.nodes import BaseNode, Node, Node2D, NodeND
from ._transforms.packets import wpdec, wprec
from ._transforms.packing import array_to_coeffs, coeffs_to_array, ravel_coeffs, unravel_coeffs
from ._transforms.padding import pad
from ._transforms.partial import downcoef, upcoef
from ._transforms.separable import FswavedecnResult, fswavedecn, fswaverecn
from ._transforms.shrinkage import threshold, threshold_firm
from ._transforms.single import dwt, dwt2, dwtn, idwt, idwt2, idwtn
from ._transforms.sizes import dwt_coeff_len, dwt_max_level, dwtn_max_level, wavedecn_shapes, wavedecn_size
from ._transforms.stationary import imodwt, iswt, iswt2, iswtn, modwt, swt, swt2, swt_max_level, swtn
from ._transforms.trees import WaveletPacket, WaveletPacket2D, WaveletPacketND
from ._wavelets.continuous import ContinuousWavelet, DiscreteContinuousWavelet
from ._wavelets.discrete import Wavelet
from ._wavelets.files import load_wavelet, save_wavelet
from ._wavelets.frequencies import central_frequency, frequency2scale, integrate_wavelet, scale2frequency
from ._wavelets.names import families, wavelist

__all__ = [
    "BaseNode",
    "ContinuousWavelet",
    "DesignError",
    "DiscreteContinuousWavelet",
    "FilterBank",
    "FswavedecnResult",
    "Modes",
    "Node",
    "Node2D",
    "NodeND",
    "Transform",
    "Wavelet",
    "WaveletPacket",
    "WaveletPacket2D",
    "WaveletPacketND",
    "array_to_coeffs",
    "central_frequency",
    "coeffs_to_array",
    "cwt",
    "denoise",
    "downcoef",
    "dwt",
    "dwt2",
    "dwt_coeff_len",
    "dwt_max_level",
    "dwtn",
    "dwtn_max_level",
    "engine",
    "families",
    "frequency2scale",
    "fswavedecn",
    "fswaverecn",
    "idwt",
    "idwt2",
    "idwtn",
    "imodwt",
    "imra",
    "imra2",
    "imran",
    "integrate_wavelet",
    "iswt",
    "iswt2",
    "iswtn",
    "load_wavelet",
    "modwt",
    "mra",
    "mra2",
    "mran",
    "orthogonal_filter_bank",
    "pad",
    "qmf",
    "ravel_coeffs",
    "save_wavelet",
    "scale2frequency",
    "set_workers",
    "swt",
    "swt2",
    "swt_max_level",
    "swtn",
    "threshold",
    "threshold_firm",
    "unravel_coeffs",
    "upcoef",
    "wavedec",
    "wavedec2",
    "wavedecn",
    "wavedecn_shapes",
    "wavedecn_size",
    "wavelist",
    "waverec",
    "waverec2",
    "waverecn",
    "wpdec",
    "wprec",
]
