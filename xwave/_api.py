"""The names that `xwave` exports."""

from ._checks import DesignError
from ._engines import engine, set_workers
from ._filters.bank import FilterBank, orthogonal_filter_bank, qmf
from ._filters.modes import Modes
from ._transforms.multilevel import wavedec, wavedec2, wavedecn, waverec, waverec2, waverecn
from ._transforms.padding import pad
from ._transforms.single import dwt, dwt2, dwtn, idwt, idwt2, idwtn
from ._transforms.sizes import dwt_coeff_len, dwt_max_level, dwtn_max_level, wavedecn_shapes, wavedecn_size
from ._wavelets.discrete import Wavelet
from ._wavelets.names import families, wavelist

__all__ = [
    "DesignError",
    "FilterBank",
    "Modes",
    "Wavelet",
    "dwt",
    "dwt2",
    "dwt_coeff_len",
    "dwt_max_level",
    "dwtn",
    "dwtn_max_level",
    "engine",
    "families",
    "idwt",
    "idwt2",
    "idwtn",
    "orthogonal_filter_bank",
    "pad",
    "qmf",
    "set_workers",
    "wavedec",
    "wavedec2",
    "wavedecn",
    "wavedecn_shapes",
    "wavedecn_size",
    "wavelist",
    "waverec",
    "waverec2",
    "waverecn",
]
