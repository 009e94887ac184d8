"""A job for a GPU as data: a list of launches. It is made from shapes alone, and any library can run it."""

import math
import struct
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._operations import Job, Operation, real_type
from .buffers import Buffer, Memory

THREADS = 128
_SCRATCH_ALIGNMENT = 256
_MOST_ARGUMENT_BYTES = 32_000
_C_TYPES = {"float32": "float", "float64": "double", "int32": "int", "int64": "long long", "float16": "Half"}


class Declined(Exception):
    """The work is beyond the kernels, and is left to the library's own operations."""


class Kernel(NamedTuple):
    """Files of kernels/, and the constants that specialise them. They do not depend on the lengths of the arrays."""

    name: str
    files: tuple[str, ...]
    constants: str
    argument_bytes: int

    def source(self) -> str:
        return (
            f"struct Half;\nstruct Bfloat;\n{self.constants}{''.join(map(_text, ('common', *self.files)))}"
            f'static_assert(sizeof(Arguments) == {self.argument_bytes}, "the arguments are laid out otherwise");\n'
            f'extern "C" __global__ void __launch_bounds__(kThreads) {self.name}(const __grid_constant__ Arguments a)'
            " { run(a); }\n"
        )


@cache
def _text(name: str) -> str:
    return (Path(__file__).with_name("kernels") / f"{name}.cu").read_text(encoding="utf-8")


class Launch(NamedTuple):
    kernel: Kernel
    blocks: int
    threads: int
    shared_bytes: int
    arguments: slice  # of the program's words


class Program(NamedTuple):
    """The arguments of all launches are in `words` of 64 bits. Each of the `slots` there lacks an address.

    That is the one of its `owner`, counting the inputs, the results, and a block of `scratch_bytes`.
    """

    launches: tuple[Launch, ...]
    scratch_bytes: int
    words: Any
    slots: Any
    owners: Any

    def arguments(self, addresses: Sequence[int]) -> Any:
        """Return the words for a run. An input that goes by value has the bits of a float64 for its address."""
        words = self.words.copy()
        words[self.slots] += np.array(addresses, np.uint64)[self.owners]
        return words


class Divisor(NamedTuple):
    """The structure of that name in common.cu."""

    n: int


class Long(NamedTuple):
    """An integer of 64 bits, whatever `Index` is."""

    value: int


def walk(extents: Sequence[int]) -> list[Any]:
    """Return the structure `Walk`."""
    return [[Divisor(n) for n in extents], math.prod(extents)]


def blocks_for(count: int, each: int = THREADS) -> int:
    return -(-count // each)


def sum_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Return the real type in which arrays of `dtype` are computed."""
    return dtype if dtype.kind == "i" else real_type(dtype)


def _declaration(name: str, value: Any) -> str:
    if isinstance(value, np.dtype):
        return f"typedef {_C_TYPES.get(value.name, 'Bfloat')} {name};\n"
    if isinstance(value, str):
        return f"#define {name} {value}\n"
    if isinstance(value, Sequence):
        return f"[[maybe_unused]] constexpr int {name}[] = {{{', '.join(str(int(each)) for each in value)}}};\n"
    return f"[[maybe_unused]] constexpr int {name} = {int(value)};\n"


def _fields(value: Any) -> Iterator[Any]:
    if type(value) in (list, tuple):
        for item in value:
            yield from _fields(item)
    else:
        yield value


def _packed(fields: Sequence[Any], real: np.dtype[Any], wide: bool) -> tuple[bytes, list[tuple[int, Memory]]]:
    """Lay out a structure as C does, given that its nested ones need no padding. Also return its pointers' words."""
    data, pointers, index = bytearray(), [], "q" if wide else "I"

    def add(code: str, *values: Any) -> None:
        data.extend(bytes(-len(data) % struct.calcsize(code)) + struct.pack(f"={len(values)}{code}", *values))

    for value in fields:
        if isinstance(value, Buffer):
            add("q", value.offset)
            pointers.append((len(data) // 8 - 1, value.memory))
        elif value is None or isinstance(value, Long):
            add("q", value.value if value else 0)
        elif isinstance(value, Divisor):
            n = max(value.n, 1)
            shift = (n - 1).bit_length()
            add(index, n, ((2**shift - n) << 32) // n + 1, shift)
        elif isinstance(value, np.ndarray):  # of `real`, or of terms
            numbers = value.astype(real) if value.dtype.kind == "f" else value
            data.extend(bytes(-len(data) % max(numbers.itemsize, 4)) + numbers.tobytes())
        else:
            add(index, value if wide else value % 2**32)
    return bytes(data + bytes(-len(data) % 8)), pointers


def launch(
    name: str,
    files: tuple[str, ...],
    constants: dict[str, Any],
    arguments: Sequence[Any],
    blocks: int,
    threads: int = THREADS,
    shared_bytes: int = 0,
) -> None:
    """Add a launch to the job of the buffers among the `arguments`, which are the fields of the kernel's structure.

    A buffer there is a pointer, None a null one, an int an `Index`, and an array of floats so many `real`s.
    """
    fields = list(_fields(arguments))
    buffers = [x for x in fields if isinstance(x, Buffer)]
    wide = max(blocks * threads, *(x.extent for x in buffers)) >= 2**31 - 2**20
    data, pointers = _packed(fields, constants["real"], wide)
    if len(data) > _MOST_ARGUMENT_BYTES or blocks >= 2**31:
        raise Declined
    every = constants | {"Index": np.dtype(np.int64 if wide else np.int32), "kThreads": threads}
    kernel = Kernel(f"xwave_{name}", files, "".join(map(_declaration, every, every.values())), len(data))
    if blocks:
        buffers[0].memory.launches.append((kernel, blocks, threads, shared_bytes, data, pointers))


def listing(function: Callable[[Any, Sequence[Buffer], Sequence[Buffer]], None], op: Operation) -> Job:
    """Make a job of ``function(op, inputs, out)``, which lists launches."""

    def job(inputs: Sequence[Buffer], out: Any) -> Sequence[Buffer]:
        function(op, inputs, out)
        return out

    return job


def _placed(uses: dict[Memory, range]) -> dict[Memory, int]:
    """Give each block of scratch the lowest offset that is free during the launches that use it."""
    offsets: dict[Memory, int] = {}
    for memory, during in uses.items():
        taken = sorted((at, at + other.size) for other, at in offsets.items() if uses[other].stop > during.start)
        offset = 0
        for start, stop in taken:
            if offset + memory.size > start:
                offset = max(offset, stop + -stop % _SCRATCH_ALIGNMENT)
        offsets[memory] = offset
    return offsets


def finished(given: Sequence[Memory]) -> Program:
    """Return the program of the launches so far, given the memory of its inputs and results."""
    recorded, uses = given[0].launches, dict[Memory, range]()
    for number, (*_, pointers) in enumerate(recorded):
        for _, memory in pointers:
            if memory not in given:
                uses[memory] = range(uses[memory].start if memory in uses else number, number + 1)
    offsets, words = _placed(uses), np.frombuffer(bytearray().join(each[4] for each in recorded), np.uint64)
    launches, slots, owners, start = [], [], [], 0
    for kernel, blocks, threads, shared_bytes, data, pointers in recorded:
        for slot, memory in pointers:
            words[start + slot : start + slot + 1] += np.uint64(offsets.get(memory, 0))
            slots.append(start + slot)
            owners.append(len(given) if memory in offsets else given.index(memory))
        launches.append(Launch(kernel, blocks, threads, shared_bytes, slice(start, start := start + len(data) // 8)))
    scratch = max((offset + memory.size for memory, offset in offsets.items()), default=0)
    return Program(tuple(launches), scratch, words, np.array(slots, np.intp), np.array(owners, np.intp))
