"""Half-band product filters of least stop-band energy."""

from ..._moved import forward

forward(__name__, f"{__name__}.halfband", "Halfband")
forward("xwave.design._pinned", f"{__name__}.pinned", "Pinned")
