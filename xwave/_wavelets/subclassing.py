"""Let a subclass of a wavelet leave out the call to our ``__init__``, as it can in PyWavelets."""

import contextlib
import warnings
from typing import Any, Self


class FilledFromName:
    """The base of both kinds of wavelet."""

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        wavelet = super().__new__(cls)
        ours = next(base for base in cls.__mro__ if FilledFromName in base.__bases__)
        if cls.__init__ is not vars(ours)["__init__"] and (arguments or options):
            named = {key: options[key] for key in ("name", "filter_bank", "dtype") if key in options}
            # The subclass may take quite other arguments, and pass a name on by itself.
            for given in (arguments[:2], arguments[:1]):
                with contextlib.suppress(TypeError, ValueError), warnings.catch_warnings(action="ignore"):
                    vars(wavelet).update(vars(ours(*given, **named)))
                    break
        return wavelet
