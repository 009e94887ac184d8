"""The FFT of each library."""

from contextlib import suppress

from .arrays import Array, is_complex, kind, namespace
from .workers import flushes_subnormals, threads_for


def fft(name: str, x: Array, size: int | None = None, norm: str = "backward") -> Array:
    """Apply a function of `xp.fft` along the last axis."""
    xp = namespace(x)
    if kind(x) == "numpy":  # SciPy's has threads, and keeps its plans
        import scipy.fft

        if not flushes_subnormals() and (workers := threads_for(x.nbytes // 16)) > 1:
            with suppress(RuntimeError):  # its pool is shut while another thread forks
                return getattr(scipy.fft, name)(x, size, norm=norm, workers=workers)
        return getattr(scipy.fft, name)(x, size, norm=norm, workers=1)
    if name == "fft" and not is_complex(x):
        x = xp.astype(x, xp.complex64 if x.dtype == xp.float32 else xp.complex128)
    return getattr(xp.fft, name)(x, n=size, norm=norm)
