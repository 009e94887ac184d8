"""Design wavelet filter banks and run them, fast, on the array you already have.

The transforms have PyWavelets' names, arguments and values, so ``import xwave as pywt`` works.
"""

import importlib as _importlib
import typing as _typing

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

if _typing.TYPE_CHECKING:
    from . import design as design
    from . import multirate as multirate
    from . import properties as properties

__version__ = "0.1.0"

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

_SUBMODULES = ("design", "multirate", "properties")


def __getattr__(name: str) -> object:
    if name in _SUBMODULES:  # loaded on first use, to keep the import quick
        return _importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module 'xwave' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), *_SUBMODULES]
