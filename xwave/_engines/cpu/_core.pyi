"""The compiled core, built from src/. Every function checks its arrays, and computes without the GIL."""

from collections.abc import Sequence
from typing import Any

from ..._backends import Array
from ..._operations import Job

def compile(
    shape: Sequence[int],
    type_number: int,
    filters: Sequence[tuple[int, Sequence[float], Sequence[float]]],
    levels: Sequence[Sequence[tuple[Any, ...]]],
    decimated: bool,
    synthesis: bool,
    packets: bool,
    woven: bool = False,
    /,
) -> object:
    """Bind a plan to the shape and dtype of its first input; see src/binding/plans.hpp. uint16 means bfloat16."""

def run(program: object, threads: int, inputs: Sequence[Array], outputs: Sequence[Array] | None, /) -> list[Array]:
    """Run what `compile` returned, into new arrays if `outputs` is None."""

def correlate(
    analysis: object, adjoint: object, threads: int, arrays: Sequence[Array], out: Sequence[Array], /
) -> Array:
    """Return the derivative of ⟨bands, analysis of signal⟩ for the taps of a level; see src/driver/correlation.hpp.

    `out` is empty, or takes the analysis of the signal, or the adjoint of the bands.
    """

def orient(arrays: tuple[Array, ...], pair: Sequence[int], parts: bool, conjugate: bool, threads: int, /) -> None:
    """Make a `pair` of a level's orientations from the four trees of a band; or if it `parts` them, the adjoint."""

def shrink_trees(
    planes: tuple[Array, ...], shift: int, floor: float, kinship: float, knee: float, pulls: bool, threads: int, /
) -> None:
    """Do `TreeShrink` on stacks of planes: the results, the trees, which may be the same arrays, and any parents.

    If it `pulls` back, they are the trees' gradients, the trees, the cotangents, and any parents and their gradients.
    """

def haar_wiener(
    arrays: tuple[Array, ...], levels: Sequence[int], knee: float, doubt: float, share: float, threads: int, /
) -> None:
    """Do `HaarWiener` on a batch of volumes: the result, the data and the pilot.

    If a cotangent and the pilot's gradient follow, the first takes the gradient for the data.
    """

def resume(program: object, threads: int, block: Array, history: Array, /) -> list[Array]:
    """Do `Resumed`, given the program for the joined signal."""

def smooth(
    arrays: tuple[Array, ...], shape: Sequence[int], tables: Any, taps: Sequence[float], dilation: int, threads: int, /
) -> None:
    """Do `Smoothing` along up to three axes: the result and the data, and perhaps the signal and its detail."""

def squeeze(arrays: tuple[Array, ...], borders: Any, rows: Sequence[int], weights: Any, threads: int, /) -> None:
    """Do `Squeezing`. The `rows` are that of each interval, and then that of each row's strays."""

def onto_grids(result: tuple[Array], first: int, signals: tuple[Array, ...], grids: Any, threads: int, /) -> None:
    """Add the powers of some rows to their grids, and write their phases; see src/binding/timefreq.hpp."""

def coherence_of_grids(result: tuple[Array], grids: Any, box: Array, floors: Array, threads: int, /) -> None:
    """Write the squared coherence of all rows."""

def xla_handler() -> object:
    """Return the capsule that `jax.ffi.register_ffi_target` takes; see src/binding/xla.hpp."""

def cuda_handler() -> Any:
    """Return the capsule of the handler through which XLA launches CUDA kernels."""

def offer(key: int, work: object, /) -> None:
    """Let the handler do `work` in calls that have this `key`: what `compile` returned, or a function.

    That gets the inputs, the outputs and the thread count. It must not keep the arrays.
    """

def close_offers() -> None:
    """Wait for the offered functions that are running, and refuse to start more."""

def will_write(address: int, nbytes: int, /) -> None:
    """Advise the system that some fresh memory is about to be written. Its contents stay."""

def borrow_team(start: int, size: int, /) -> None:
    """Run this thread's loops on OpenMP's team, given the address of GOMP_parallel; with 0, on the core's own."""

def view(owner: object, address: int, dtype: Any, shape: Sequence[int], strides: Sequence[int], /) -> Array:
    """Return an array on the memory of `owner`. The strides count elements."""

def empty(shape: Sequence[int], type_number: int, /) -> Array:
    """Return a new array, in recycled memory if it is large; see src/infra/blocks.hpp."""

def run_on_pieces(program: object, inputs: Sequence[Sequence[tuple[Array, Sequence[int]]]], /) -> list[Array] | None:
    """Like `run` on one thread, with each input as arrays and their corners in it. None if the program is unfit."""

def copy_all(pairs: Sequence[tuple[Array, Array]], /) -> None:
    """Do ``target[...] = source`` for each pair, which must be alike and must not overlap."""

def signature(*objects: object) -> bytes | None:
    """Describe the types in nested tuples and lists, with each NumPy array's dtype and shape; None if they are many."""

def shrink(x: Array, y: Array, rule: int, in_pairs: bool, values: Array, others: Array, threads: int, /) -> None:
    """Threshold each row of `x` by its own two numbers, into `y`, which may be `x`.

    Numbers `in_pairs` are complex. They take the soft rule or the garrote, and no substitute.
    """

def shrink_gradient(
    x: Array, cotangent: Array, y: Array, rule: int, values: Array, others: Array, threads: int, /
) -> Array:
    """Write the gradient for `x` of `shrink` to `y`.

    Return an array (rows, parts, 2) whose parts add up to the gradients for the two numbers of each row.
    """

def energy(x: Array, scales: Array, threads: int, /) -> Array:
    """Return an array (rows, parts, 1) whose parts add up to Σ (scale · x)² over each row of `x`."""

def bayes(x: Array, y: Array, sigmas: Array, threads: int, /) -> None:
    """Apply BayesShrink to each row of `x`, into `y`, which may be `x`."""

def bayes_gradient(x: Array, cotangent: Array, y: Array, sigmas: Array, threads: int, /) -> Array:
    """Write the gradient for `x` of `bayes` to `y`, which may be `cotangent`, and return that for `sigmas`."""

def medians(detail: Array, approximation: Array, tolerance: float, threads: int, /) -> Array:
    """Return for each row the two middle |detail| of those above tolerance · |approximation|, and their share."""

def recycling(job: Job, inputs: Sequence[Array], out: Sequence[Array] | None, /) -> Sequence[Array]:
    """Return ``job(inputs, out)``, in which NumPy's large arrays take the memory that `empty` does."""

def find_sizes(x: Array, sizes: Array, threads: int, /) -> Array:
    """Return for each row the first column whose magnitude is its size, or 0."""

def filter_blocks(
    blocks: Array, values: Array, bands: Array, roots: Array, out: Array, valid: int, threads: int, /
) -> None:
    """Fill `out` (items, rows, samples), `valid` samples from each of `blocks` (items or 1, count, bins).

    Each row of `bands` is (row, offset into `values`, start, width), and `roots` are those of unity of the size of
    the inverse FFT. See `Block` in src/kernels/kernels.hpp.
    """

def transpose_blocks(
    blocks: Array, values: Array, bands: Array, roots: Array, rows: Array, valid: int, threads: int, conjugated: bool, /
) -> None:
    """Add to `blocks` the transpose of `filter_blocks`, applied to `rows` or to their conjugate."""

def resample(x: Array, y: Array, taps: Array, up: int, down: int, offset: int, wrap: int, threads: int, /) -> None:
    """Fill `y` (outer, outs, size, inner) from `x` (outer, ins, n, inner); see src/driver/resampling.hpp."""

def climb(
    levels: tuple[tuple[Array, ...], ...],
    type_number: int,
    down: tuple[Any, ...] | None,
    along: tuple[Any, ...],
    ends: tuple[float, float],
    merge: bool,
    threads: int,
    /,
) -> None:
    """Lift rows or planes through levels, each a signal and its bands; see src/driver/ladder.hpp."""

def lift(
    signal: Array,
    even: Array,
    odd: Array,
    steps: Sequence[Any],
    gains: tuple[float, float],
    ends: tuple[float, float],
    mirrored: bool,
    inverse: bool,
    threads: int,
    /,
) -> None:
    """Split an array (outer, n, inner) into its lifted halves, or join them; see src/driver/lifting.hpp."""

def instruction_sets() -> list[str]:
    """Name those that this machine can run. The last is the default."""

def use(name: str, /) -> str:
    """Switch the process to an instruction set, and return the one before. For tests and benchmarks."""

def scratch_peak() -> int:
    """Return the most bytes of scratch held at once since the last call, which tracemalloc cannot see."""

def plan_quincunx(
    shapes: Sequence[Sequence[int]],
    dtype: int,
    stages: Sequence[tuple[Array, Array, Sequence[float]]],
    merges: bool,
    dual: bool,
    is_diamond: bool,
    /,
) -> object:
    """Prepare `Quincunx` for an image and its bands.

    A stage has the (target, plane, row, column) of each term of each step, their weights, and its gains.
    """

def quincunx(plan: object, threads: int, inputs: Sequence[Array], out: Sequence[Array] | None, /) -> list[Array]:
    """Do that on contiguous arrays."""
