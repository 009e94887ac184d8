"""Transforms of a signal that comes in blocks. Each call runs all levels on the new block and the history before it."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._backends import Array, as_float, common, kind, namespace, on_its_device, zeros
from .._backends.tracing import current_trace
from .._checks import integer
from .._filters.bank import FilterBank, is_complex_bank
from .._kept import keep, kept, new_table
from .._operations import Job, call_signature
from .._operations.filtering import Filtering
from .._operations.resumption import Resumed
from .._wavelets.discrete import WaveletLike, as_filters
from .arguments import Axis, coefficient_list
from .decimated.plans import analysis_plan, synthesis_plan
from .undecimated.core import causal_plan

Step: TypeAlias = Callable[[Array, Array], tuple[list[Array], Array]]

_DEEPEST = 20
_LONG = 2**15  # samples of a block; joining a shorter one to the history costs next to nothing
_steps: dict[Any, Step] = new_table()
_jobs: dict[Any, Job] = new_table()


def _joined(old: Array, new: Array) -> Array:
    """The result is a copy, so the caller may reuse a block's memory."""
    return np.concatenate((old, new), -1) if type(new) is np.ndarray else namespace(new).concat([old, new], axis=-1)


def _tail(x: Array, start: int) -> Array:
    """Dask's graph loses the blocks that have passed."""
    x = x[..., start:]
    if type(x) is np.ndarray or kind(x) != "dask":
        return x
    from dask.core import flatten
    from dask.optimization import cull

    return type(x)(cull(dict(x.dask), list(flatten(x.__dask_keys__())))[0], x.name, x.chunks, meta=x)


@kept
def _name_of(*settings: Any) -> str:
    """Unlike a tuple of taps, a string is hashed only once."""
    return repr(settings)


class _Blockwise:
    _INVERSE: bool
    _trace: Any = None  # the one that it was made in

    def __init__(self, wavelet: WaveletLike, level: int, *, decimated: bool = True) -> None:
        self._bank, self._decimated = FilterBank(*as_filters(wavelet)), bool(decimated)
        if is_complex_bank(self._bank) or not isinstance(self._bank.dec_lo, tuple):
            raise TypeError("a stream needs real taps on the host; pass a name or a Wavelet")
        self._level = integer("level", level, 1, _DEEPEST)
        self._reach = (len(self._bank.dec_lo) - 1) * (2**self._level - 1)
        self._name = _name_of(self._bank, self._level, self._decimated, self._INVERSE)
        self._held: list[Array] = []  # in an inverse, from sample `_start` on
        self._start = self._done = 0
        self._trace = current_trace()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self._level} levels, {self._done} samples in>"

    @property
    def latency(self) -> int:
        """The most samples by which the output of an `InverseStream` trails the input of its `Stream`.

        That is (taps − 1)·(2^level − 1), and also how far back a coefficient looks.
        """
        return self._reach

    def _checked(self, block: Any) -> Array:
        x, like = as_float(block, "a block"), self._held[0] if self._held else None
        if x.ndim == 0:
            raise ValueError("a block must have an axis of time, its last; put a single sample in a list")
        if type(x) is not np.ndarray and current_trace() != self._trace:
            raise TypeError(
                "a traced function would not advance a stream from one call to the next; push blocks outside "
                "jax.jit, vmap, grad, scan and torch.export, or make the stream inside"
            )
        if like is None:
            return x
        if (type(x) is not type(like) and kind(x) != kind(like)) or x.dtype != like.dtype:
            raise TypeError(f"this stream takes {kind(like)} blocks of {like.dtype}, not {kind(x)} of {x.dtype}")
        if x.shape[:-1] != like.shape[:-1]:
            raise ValueError(
                f"this stream has the batch shape {tuple(like.shape[:-1])}, but a block has {tuple(x.shape)}"
            )
        return x

    def _axis(self, like: Array) -> Axis:
        return Axis(like.ndim - 1, self._bank, "zero")

    def _reset(self) -> None:
        self._held, self._start, self._done = [], 0, 0


class Stream(_Blockwise):
    """Transform a signal block by block. Time is the last axis, and the others are a batch.

    Joined, the results of each `push` and of `flush` are ``wavedec(x, wavelet, "zero", level)``; or unless
    `decimated`, ``modwt(x, wavelet, level, mode="zero", causal=True)``. A stream can be pickled at any time.

    Examples
    --------
    >>> stream = xwave.Stream("haar", 1, decimated=False)
    >>> stream.push([1, 3])[1], stream.push([8, 2])[1]
    (array([0.5, 1. ]), array([ 2.5, -3. ]))
    """

    _INVERSE = False

    def _nothing(self) -> list[Array]:
        return [self._held[0][..., :0] if self._held else np.empty(0)] * (self._level + 1)

    def _step(self, held: Array, x: Array, ends: bool = False) -> Step:
        """Return what maps a history and a block like these to the new bands and the next history.

        A decimated history starts at a multiple of 2^level, so their lengths say all.
        """
        level, old, n = self._level, int(held.shape[-1]), int(held.shape[-1] + x.shape[-1])
        shape, order = (*x.shape[:-1], n), (0, *range(level, 0, -1))
        if self._decimated:
            plan, start = analysis_plan(shape, (self._axis(x),), level), max(n - self._reach, 0) >> level << level
            places = [(j, (..., slice(old >> (j or level), None if ends else n >> (j or level)))) for j in order]
        else:
            plan, start = causal_plan(shape, self._axis(x), level, False), n - self._reach
            places = [(j, (..., slice(old, None))) for j in order]
        apart = self._decimated and type(x) is np.ndarray and n - old >= _LONG and start >= old
        op = Filtering(plan, False)
        if type(x) is np.ndarray:  # only those steps are kept
            job = Resumed(op).prepare(x, held) if apart else op.prepare(np.empty(shape, x.dtype))
        else:
            job = lambda inputs, _: op(*inputs)  # noqa: E731

        def step(held: Array, x: Array) -> tuple[list[Array], Array]:
            if apart:
                bands, held = job([x, held], None), x[..., start - old :].copy()
            else:
                bands, held = job([window := _joined(held, x)], None), _tail(window, start)
            return [bands[j][index] for j, index in places], held

        return step

    @on_its_device
    def push(self, block: Any) -> list[Array]:
        """Return the coefficients that a block of any length completes, as ``[cA_n, cD_n, ..., cD_1]``."""
        if type(block) in (list, tuple) and not block:  # it has no dtype and no batch, so it says nothing of them
            return self._nothing()
        key = type(block) is np.ndarray and call_signature([*self._held, block], (self._name,))
        step = _steps.get(key)
        x = block if step else self._checked(block)  # a block that has a step has passed the checks
        held = self._held[0] if self._held else zeros((*x.shape[:-1], 0 if self._decimated else self._reach), x)
        if not step:
            if not x.shape[-1]:
                self._held = [held]
                return self._nothing()
            step = self._step(held, x)
            if key and x is block:
                keep(_steps, key, step, self._bank)
        bands, held = step(held, x)
        self._held, self._done = [held], self._done + x.shape[-1]
        return bands

    def flush(self) -> list[Array]:
        """Return the coefficients that remain, of which the causal transform has none, and start a new signal."""
        bands = self._nothing()
        if self._decimated and self._done:
            bands, _ = self._step(self._held[0], bands[0], True)(self._held[0], bands[0])
        self._reset()
        return bands


class InverseStream(_Blockwise):
    """Invert a `Stream` that has the same arguments, block by block.

    As from `waverec`, an odd length comes back one longer. Unless `decimated`, the last `latency` samples need
    coefficients from after the signal's end, and fade out; to have them exact, end the signal by that many zeros.

    Examples
    --------
    >>> forward, inverse = xwave.Stream("db2", 2), xwave.InverseStream("db2", 2)
    >>> parts = [inverse.push(forward.push(block)) for block in ([1, 2, 3], [], [4, 5, 6])]
    >>> np.concatenate([*parts, inverse.push(forward.flush()), inverse.flush()])
    array([1., 2., 3., 4., 5., 6.])
    """

    _INVERSE = True

    def _run(self, bands: Sequence[Array]) -> Sequence[Array]:
        key = type(bands[0]) is np.ndarray and call_signature(bands, (self._name,))
        if not (job := _jobs.get(key)):
            shapes, axis = tuple(tuple(x.shape) for x in bands), self._axis(bands[0])
            plan = (
                synthesis_plan(shapes, (axis,), None)[0]
                if self._decimated
                else causal_plan(shapes[0], axis, self._level, True)
            )
            job = Filtering(plan, True).prepare(*bands)
            if key:
                keep(_jobs, key, job)
        return job(bands, None)

    def _merged(self, held: list[Array]) -> tuple[Array, list[Array], int]:
        """Return the samples from `_start` on that the bands determine, the bands to keep, and where those start."""
        if not self._decimated:
            count = max(min(x.shape[-1] for x in held) - self._reach, 0)
            y = self._run([x[..., : count + self._reach] for x in held])[0] if count else held[0]
            return y[..., :count], [_tail(x, count) for x in held], self._start + count
        count, lengths, spare = held[0].shape[-1], [], len(self._bank.dec_lo) - 2
        for x in held[1:]:
            lengths.append(min(count, x.shape[-1]))
            count = 2 * lengths[-1] - spare
        if count <= 0:
            return held[0][..., :0], held, self._start
        for j in range(self._level - 1, 0, -1):  # a coarse level needs no more than the next can use
            lengths[j - 1] = (lengths[j] + spare + 1) // 2
        (y,), used = (
            self._run([x[..., :n] for x, n in zip(held, [lengths[0], *lengths], strict=True)]),
            count >> self._level,
        )
        kept = [_tail(x, used << max(j - 1, 0)) for j, x in enumerate(held)]
        return y, kept, self._start + (used << self._level)

    @on_its_device
    def push(self, coeffs: Sequence[Any]) -> Array:
        """Return the samples that some more coefficients of each band complete."""
        if len(coefficient_list(coeffs)) != self._level + 1:
            raise ValueError(f"this stream takes a list of {self._level + 1} bands, not {len(coeffs)}")
        if not self._held and all(type(x) is np.ndarray and x.shape == (0,) and x.dtype == float for x in coeffs):
            return np.empty(0)  # as from a `Stream` that has had only empty lists
        bands = [self._checked(x) for x in (coeffs if self._held else common(coeffs))]
        if not self._held and any(x.shape[:-1] != bands[0].shape[:-1] for x in bands):
            raise ValueError(f"the bands must have one batch shape, not {[tuple(x.shape) for x in bands]}")
        y, held, start = self._merged(list(map(_joined, self._held or [x[..., :0] for x in bands], bands)))
        y = y[..., self._done - self._start :]
        self._held, self._start, self._done = held, start, self._done + y.shape[-1]
        return y

    def flush(self) -> Array:
        """Return the samples that remain, and start a new signal. Coefficients that others do not match are dropped."""
        like, count = self._held[0] if self._held else np.empty(0), 0 if self._decimated else self._reach
        y = self.push([zeros((*like.shape[:-1], count), like)] * (self._level + 1))
        self._reset()
        return y


Stream.__module__ = InverseStream.__module__ = "xwave"  # so that pickles name no private module
