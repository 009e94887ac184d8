"""Write a file whole or not at all."""

import errno
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO


class _Draft(io.BufferedWriter):
    """It hides its descriptor. NumPy would write to that through C's buffer, and miss a failure of the last bytes."""

    def fileno(self) -> int:
        raise io.UnsupportedOperation("fileno")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a new file that takes the place of `path`, or of what it links to, once the block has succeeded."""
    import shutil  # these two would add a third to the time that xwave takes to load
    from pathlib import Path

    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise ValueError(f"cannot write {path}: it exists and is not a regular file")
    draft = target.with_name(f".xwave-{os.urandom(8).hex()}.tmp")
    try:
        with _Draft(raw := io.FileIO(draft, "xb")) as file:
            yield file
            file.flush()
            os.fsync(raw.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        cause = (error.strerror or str(error)) + (": the disk is full" if error.errno == errno.ENOSPC else "")
        if getattr(error, "winerror", None) in (5, 32) and target.exists():
            cause += ": it may be read-only, or open in another program"
        raise OSError(error.errno, cause, os.fspath(path)) from None
    finally:
        if os.name == "nt" and draft.exists():  # there a read-only file can be neither replaced nor removed
            draft.chmod(0o666)
        draft.unlink(missing_ok=True)
