"""The names that `xwave` exports."""

from ._backends.workers import set_workers
from ._checks import DesignError
from ._engines.dispatch import engine
from ._filters.bank import FilterBank, orthogonal_filter_bank, qmf
from ._filters.modes import Modes
from ._pywt import install_as_pywt
from ._transforms.continuous.cwt import cwt
from ._transforms.decimated.coeff_arrays import array_to_coeffs, coeffs_to_array, ravel_coeffs, unravel_coeffs
from ._transforms.decimated.dwt import dwt, dwt2, dwtn, idwt, idwt2, idwtn
from ._transforms.decimated.fswavedec import FswavedecnResult, fswavedecn, fswaverecn
from ._transforms.decimated.linear_operator import Transform
from ._transforms.decimated.one_band import downcoef, upcoef
from ._transforms.decimated.pad import pad
from ._transforms.decimated.sizes import dwt_coeff_len, dwt_max_level, dwtn_max_level, wavedecn_shapes, wavedecn_size
from ._transforms.decimated.wavedec import wavedec, wavedec2, wavedecn, waverec, waverec2, waverecn
from ._transforms.denoising.denoise import denoise, estimate_sigma
from ._transforms.denoising.thresholds import threshold, threshold_firm
from ._transforms.dualtree.dualtree import dualtree, idualtree
from ._transforms.lifting.lwt import ilwt, lwt
from ._transforms.lifting.quincunx import iquincunx, quincunx
from ._transforms.packets.nodes import BaseNode, Node, Node2D, NodeND
from ._transforms.packets.trees import WaveletPacket, WaveletPacket2D, WaveletPacketND
from ._transforms.packets.wpdec import wpdec, wprec
from ._transforms.streams import InverseStream, Stream
from ._transforms.undecimated.modwt import imodwt, modwt
from ._transforms.undecimated.mra import imra, imra2, imran, mra, mra2, mran
from ._transforms.undecimated.starlet import starlet
from ._transforms.undecimated.swt import iswt, iswt2, iswtn, swt, swt2, swt_max_level, swtn
from ._transforms.undecimated.variance import wavelet_variance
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
    "InverseStream",
    "Modes",
    "Node",
    "Node2D",
    "NodeND",
    "Stream",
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
    "dualtree",
    "dwt",
    "dwt2",
    "dwt_coeff_len",
    "dwt_max_level",
    "dwtn",
    "dwtn_max_level",
    "engine",
    "estimate_sigma",
    "families",
    "frequency2scale",
    "fswavedecn",
    "fswaverecn",
    "idualtree",
    "idwt",
    "idwt2",
    "idwtn",
    "ilwt",
    "imodwt",
    "imra",
    "imra2",
    "imran",
    "install_as_pywt",
    "integrate_wavelet",
    "iquincunx",
    "iswt",
    "iswt2",
    "iswtn",
    "load_wavelet",
    "lwt",
    "modwt",
    "mra",
    "mra2",
    "mran",
    "orthogonal_filter_bank",
    "pad",
    "qmf",
    "quincunx",
    "ravel_coeffs",
    "save_wavelet",
    "scale2frequency",
    "set_workers",
    "starlet",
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
    "wavelet_variance",
    "wavelist",
    "waverec",
    "waverec2",
    "waverecn",
    "wpdec",
    "wprec",
]
