"""Design wavelet filter banks and run them, fast, on the array you already have.

The transforms have PyWavelets' names, arguments and values, so ``import xwave as pywt`` works.
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from . import design as design
    from . import multirate as multirate
    from . import nn as nn
    from . import plot as plot
    from . import properties as properties
    from . import timefreq as timefreq
    from ._api import *  # noqa: F403

__version__ = "0.3.0"

_SUBMODULES = ("design", "multirate", "plot", "properties", "timefreq")
# A script that only does the main job need not load the other transforms, which would double its time to start.
_MAIN_JOB = {
    "._transforms.decimated.wavedec": ("wavedec", "wavedec2", "wavedecn", "waverec", "waverec2", "waverecn"),
    "._transforms.decimated.dwt": ("dwt", "dwt2", "dwtn", "idwt", "idwt2", "idwtn"),
    "._wavelets.discrete": ("Wavelet",),
}


def __getattr__(name: str) -> object:
    """Load everything on first use, so that importing xwave costs nothing."""
    if name in _SUBMODULES or name == "nn":  # that needs PyTorch, so `dir` leaves it out
        return _importlib.import_module(f".{name}", __name__)
    if home := next((home for home, names in _MAIN_JOB.items() if name in names), None):
        module = _importlib.import_module(home, __name__)
        globals().update({public: getattr(module, public) for public in _MAIN_JOB[home]})
    elif name == "__all__" or not name.startswith("_"):
        api = _importlib.import_module("._api", __name__)
        globals().update({public: getattr(api, public) for public in api.__all__}, __all__=api.__all__)
    if name not in globals():
        raise AttributeError(f"module 'xwave' has no attribute {name!r}")
    return globals()[name]


def __dir__() -> list[str]:
    return [*_importlib.import_module("._api", __name__).__all__, *_SUBMODULES, "__version__"]
