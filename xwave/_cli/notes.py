"""Lines for the user, on standard error."""

import importlib
import sys
from types import ModuleType


def say(prefix: str, message: object) -> None:
    print(f"xwave: {prefix}: {' '.join(str(message).split())}", file=sys.stderr)


def media(module: str, purpose: str) -> ModuleType:
    """Import a package of the extra `media`."""
    try:
        return importlib.import_module(module)
    except (ImportError, OSError):  # soundfile raises the second if it lacks its C library
        raise ImportError(f"{purpose} needs {module.partition('.')[0]}; install xwave with its extra 'media'") from None
