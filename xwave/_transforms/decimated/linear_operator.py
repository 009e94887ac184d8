"""The multi-level transform as a linear operator, with its true adjoints."""

import itertools
import math
import sys
from typing import Any

import numpy as np

from ..._backends import Array, as_float, complex_dtype, entry, kind, namespace
from ..._checks import shape_tuple
from ..._filters.bank import is_complex_bank
from ..._operations import Spec, room_for
from ..._operations.filtering import Filtering
from ..._operations.plans import Plan, lengths_along, other_order, transposed
from ..._wavelets.discrete import WaveletLike
from ..arguments import Axes, Modes, Shape, depth, describe, detail_count, matched
from ..undecimated.core import undecimated_plan
from .plans import Dims, analysis_plan, inverse_plan, level_shapes


def _checked_out(out: Any, x: Array, shape: Dims) -> Array | None:
    """Check an array that is to receive the result, of `shape`, of a map of `x`."""
    if out is None:
        return None
    if kind(x) not in ("numpy", "cupy"):
        raise TypeError(f"out= is for NumPy and CuPy arrays, but the input is of {kind(x)}; use the returned array")
    if kind(out) != kind(x) or not hasattr(out, "flags") or isinstance(out, np.generic):
        raise TypeError(f"out must be a {kind(x)} array like the input, not a {type(out).__name__}")
    if out.dtype != x.dtype:
        raise TypeError(f"out must have the result's dtype {x.dtype}, not {out.dtype}")
    if out.shape != shape:
        raise ValueError(f"out must have the result's shape {shape}, not {out.shape}")
    if not getattr(out.flags, "writeable", True):
        raise ValueError("out is read-only; pass a writeable array")
    if out.size and any(stride == 0 for stride, n in zip(out.strides, shape, strict=True) if n > 1):
        raise ValueError("out is a broadcast view, whose elements share memory; pass an ordinary array")
    if out.device != x.device:
        raise ValueError(f"out is on {out.device}, but the input is on {x.device}; move them to one device")
    # CuPy's exact test would wait for the device, so its arrays are judged by their bounds.
    if (np.shares_memory if kind(x) == "numpy" else sys.modules["cupy"].may_share_memory)(out, x):
        raise ValueError("out shares memory with the input, which is never written to; pass a separate array")
    return out


class Transform:
    """`wavedecn` as a linear map from arrays of `shape` to flat vectors of length `size`.

    Axes before `shape` are a batch. Coefficients are in the order of `ravel_coeffs`. With padding at the edges
    or a biorthogonal wavelet the inverse is not the adjoint, and iterative solvers need the adjoint.

    Each map takes ``out=``, a NumPy or CuPy array to write the result into and return. It must have the result's
    shape and dtype, and share no memory with the input.

    Parameters
    ----------
    shape : tuple of int
    wavelet, mode, level, axes
        As in `wavedecn`, with `axes` counted within `shape`.
    undecimated : bool
        Be ``swtn(..., trim_approx=True)`` instead, at any lengths. That is always periodic, so leave `mode` out.

    Examples
    --------
    >>> W = xwave.Transform((30,), "bior2.2", level=2)
    >>> x, c = np.arange(30.0), np.ones(W.size)
    >>> bool(np.isclose(W.forward(x) @ c, x @ W.adjoint(c)))
    True
    """

    _undecimated = False  # for pickles that lack it

    @entry
    def __init__(
        self,
        shape: Shape,
        wavelet: WaveletLike,
        mode: Modes = "symmetric",
        level: int | None = None,
        axes: Axes = None,
        *,
        undecimated: bool = False,
    ) -> None:
        self.shape, self._undecimated = shape_tuple(shape), bool(undecimated)
        self._work = describe(len(self.shape), wavelet, mode, axes)
        self.level = depth(level, self.shape, self._work)
        if undecimated and any(axis.mode not in ("symmetric", "periodic", "periodization") for axis in self._work):
            raise ValueError(f"the undecimated transform is periodic, so it takes no mode={mode!r}")
        shapes = [self.shape] * (self.level + 1) if undecimated else level_shapes(self.shape, self._work, self.level)
        self._bands = [shapes[0], *(s for s in shapes[:-1] for _ in range(detail_count(len(self._work))))]
        self.size = sum(map(math.prod, self._bands))

    def _is_complex(self) -> bool:
        return any(is_complex_bank(axis.bank) for axis in self._work)

    def _batch(self, array: Any, trailing: Dims) -> tuple[Array, Dims]:
        x = as_float(array)
        if tuple(x.shape[max(x.ndim - len(trailing), 0) :]) != trailing:
            raise ValueError(f"this needs an array whose shape ends in {trailing}, not shape {tuple(x.shape)}")
        if self._is_complex():
            x = namespace(x).astype(x, complex_dtype(x), copy=False)
        return x, tuple(x.shape[: x.ndim - len(trailing)])

    def _plan(self, like: Array, batch: Dims, inverse: bool) -> Plan:
        work = matched(tuple(axis._replace(position=axis.position + len(batch)) for axis in self._work), like)
        if self._undecimated:
            return undecimated_plan(batch + self.shape, work, range(self.level), False, inverse)
        return (inverse_plan if inverse else analysis_plan)(batch + self.shape, work, self.level)

    def _analyze(self, x: Array, plan: Plan, batch: Dims, out: Array | None) -> Array:
        xp, out = namespace(x), _checked_out(out, x, batch + (self.size,))
        if out is None and kind(x) == "numpy":
            out = room_for(Spec(batch + (self.size,), x.dtype))
        if out is not None:  # splitting the last axis never copies, so the bands are views
            Filtering(plan, False)(x, out=other_order(self._unpack(out, batch), plan))
            return out
        bands = zip(other_order(Filtering(plan, False)(x), plan), self._bands, strict=True)
        return xp.concat([xp.reshape(band, batch + (math.prod(s),)) for band, s in bands], axis=-1)

    def _unpack(self, vector: Array, batch: Dims) -> list[Array]:
        ends = itertools.pairwise([0, *itertools.accumulate(map(math.prod, self._bands))])
        xp = namespace(vector)
        return [
            xp.reshape(vector[..., start:stop], batch + s) for (start, stop), s in zip(ends, self._bands, strict=True)
        ]

    def _synthesize(self, c: Array, plan: Plan, batch: Dims, out: Array | None) -> Array:
        targets = None if out is None else [_checked_out(out, c, batch + self.shape)]
        return Filtering(plan, True)(*self._unpack(c, batch), out=targets)[0]

    @entry
    def forward(self, x: Any, *, out: Array | None = None) -> Array:
        """Map (..., *shape) to its coefficients, (..., size)."""
        x, batch = self._batch(x, self.shape)
        return self._analyze(x, self._plan(x, batch, False), batch, out)

    @entry
    def inverse(self, c: Any, *, out: Array | None = None) -> Array:
        """Map coefficients (..., size) to (..., *shape), undoing `forward`."""
        c, batch = self._batch(c, (self.size,))
        return self._synthesize(c, self._plan(c, batch, True), batch, out)

    @entry
    def adjoint(self, c: Any, *, out: Array | None = None) -> Array:
        """Apply the conjugate transpose of `forward`, from (..., size) to (..., *shape)."""
        c, batch = self._batch(c, (self.size,))
        plan = self._plan(c, batch, False)
        return self._synthesize(c, transposed(plan, False, lengths_along(plan, batch + self.shape)), batch, out)

    @entry
    def inverse_adjoint(self, x: Any, *, out: Array | None = None) -> Array:
        """Apply the conjugate transpose of `inverse`, from (..., *shape) to (..., size)."""
        x, batch = self._batch(x, self.shape)
        plan = self._plan(x, batch, True)
        return self._analyze(x, transposed(plan, True, lengths_along(plan, batch + self._bands[0])), batch, out)

    def as_linear_operator(self, dtype: Any = np.float64) -> Any:
        """Return `forward` on flattened NumPy arrays as a `scipy.sparse.linalg.LinearOperator`."""
        from scipy.sparse.linalg import LinearOperator

        n, dtype = math.prod(self.shape), np.result_type(dtype, 1j) if self._is_complex() else dtype

        def apply(columns: Array) -> Array:
            return self.forward(columns.T.reshape(-1, *self.shape)).T

        def apply_adjoint(columns: Array) -> Array:
            return self.adjoint(columns.T.reshape(-1, self.size)).reshape(-1, n).T

        return LinearOperator((self.size, n), apply, apply_adjoint, apply, dtype, apply_adjoint)
