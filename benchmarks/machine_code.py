"""Count the instructions that a launch issues on an NVIDIA GPU, by following its machine code for sm_80.

Only what steers the threads is computed: integers, predicates and constants. The threads of a warp that are furthest
behind run first, and an instruction takes 32 slots however few of them it serves.
"""

import operator
import re
import subprocess
import tempfile
from collections import defaultdict
from functools import cache
from importlib import metadata

import numpy as np

from xwave._engines.cuda import compiler

_ARGUMENTS, _BANK = 0x160, 2**16  # where they lie in bank 0 of the constants, and its size
_MOST_BLOCKS = 400  # of a larger grid, so many are drawn at random
_WORD = 2**32 - 1
_DONE = 2**30
_COMPARISONS = {name.upper(): getattr(operator, name) for name in ("lt", "le", "gt", "ge", "eq", "ne")}
_JOINS = {"AND": operator.and_, "OR": operator.or_, "XOR": operator.xor}
_NOT_STEERING = "FFMA FMUL FADD F2F F2FP HADD2 LDG LDS STS BAR BSSY BSYNC WARPSYNC NOP YIELD"


@cache
def listing(kernel):
    """Return (guard, opcode, modifiers, operands) for each instruction, the labels' places, and the constants."""
    (tool,) = (file.locate() for file in metadata.files("nvidia-cuda-nvdisasm") if file.name == "nvdisasm")
    with tempfile.NamedTemporaryFile() as file:
        file.write(compiler.compiled(kernel.source(), "sm_80")[0])
        file.flush()
        text = subprocess.run([tool, file.name], capture_output=True, text=True, check=True).stdout
    code, labels = [], {}
    for label, guard, name, rest in re.findall(
        r"(?m)^(\.L_\w+):|^\s+/\*\w+\*/\s+(?:@(\S+) )?([A-Z][\w.]+) ?(.*?) ?;", text
    ):
        if label:
            labels[label] = len(code)
        else:
            opcode, *modifiers = name.split(".")
            code.append((guard or "PT", opcode.removeprefix("U"), modifiers, rest.replace(".reuse", "").split(", ")))
    table = "".join(re.findall(r"(?s)\n\.nv\.constant2\.\w+:(.*?)\n\n", text))
    return code, labels, bytes.fromhex("".join(re.findall(r"0x(\w\w)\b", table)))


def _signed(x):
    return (x ^ 2**31) - 2**31


def _by_table(table, a, b, c):
    terms = ((a if i & 4 else ~a) & (b if i & 2 else ~b) & (c if i & 1 else ~c) for i in range(8) if table >> i & 1)
    return sum(terms, 0 * a)


def _next(register):
    return re.sub(
        r"(?<=R)\d+|(?<=\]\[)0x\w+", lambda m: hex(int(m[0], 0) + 4) if "x" in m[0] else str(int(m[0]) + 1), register
    )


class _Threads:
    """Each method in capitals does an instruction, and returns the new values of registers. Predicates are 0 or 1."""

    def __init__(self, blocks, threads, arguments, table):
        banks = (bytes(_ARGUMENTS) + arguments, b"", table)
        self.constants = np.array([list(bank.ljust(_BANK, b"\0")) for bank in banks])
        self.registers = defaultdict(lambda: np.zeros(len(blocks) * threads, np.int64))
        self.registers["SR_TID.X"] = np.tile(np.arange(threads), len(blocks))
        self.registers["SR_CTAID.X"] = np.repeat(blocks, threads)
        self.active = None

    def constant(self, operand, size=4):
        address = sum(map(self.get, operand[7:-1].split("+")))
        return sum(self.constants[int(operand[4]), (address + i) % _BANK] << 8 * i for i in range(size))

    def get(self, operand):
        if operand[0] in "-~!":
            x = self.get(operand[1:])
            return 1 - x if operand[0] == "!" else (~x if operand[0] == "~" else -x) & _WORD
        if operand[0].isdigit():
            return int(operand, 16) if "x" in operand else int(np.float32(operand).view(np.uint32))
        if operand[-2:] in ("RZ", "PT"):
            return int(operand[-1] == "T")
        return self.constant(operand) if operand[0] == "c" else self.registers[operand][self.active]

    def MOV(self, _, to, x, *__):
        return {to: self.get(x)}

    S2R = S2UR = R2UR = MOV

    def HFMA2(self, _, to, __, ___, high, low):
        """The compiler uses it to load a constant."""
        return {to: int(np.float16([low, high]).view(np.uint32)[0])}

    def CS2R(self, _, to, __):
        return {to: 0, _next(to): 0}

    def LDC(self, how, to, x):
        size = 2 if {"S16", "U16"} & set(how) else 4
        value = (self.constant(x, size) ^ 2**15) - 2**15 if "S16" in how else self.constant(x, size)
        return {to: value} | ({_next(to): self.constant(f"{x[:-1]}+0x4]")} if "64" in how else {})

    def IMAD(self, how, to, *operands):
        a, b, c, *carry = (x for i, x in enumerate(operands) if i or "P" not in x)
        product = self.get(a) * self.get(b) if "U32" in how else _signed(self.get(a)) * _signed(self.get(b))
        if not {"WIDE", "HI"} & set(how):
            return {to: product + sum(map(self.get, (c, *carry)))}
        total = product + self.get(c) + (np.int64(self.get(_next(c))) << 32)
        return {to: total >> 32} if "HI" in how else {to: total, _next(to): total >> 32}

    def IADD3(self, _, to, *operands):
        first = next(i for i, x in enumerate(operands) if "P" not in x)
        total = sum(map(self.get, operands[first:]))
        return {to: total} | {carry: (total >> 32 > i) * 1 for i, carry in enumerate(operands[:first])}

    def LEA(self, how, to, *operands):
        a, b, *rest = (self.get(x) for x in operands if "P" not in x)
        if "HI" not in how:
            return {to: (a << rest[0]) + b}
        high = _signed(a) >> 31 if "SX32" in how else rest[0]
        return {to: (high << rest[-1] | a >> 32 - rest[-1]) + b}

    def SHF(self, how, to, *operands):
        low, by, high = map(self.get, operands)
        by, both = np.minimum(by, 63 if "64" in how[1] else 32), low | np.int64(high) << 32
        moved = (
            both << by
            if "L" in how
            else both >> by
            if "S" in how[1]
            else (np.uint64(both) >> np.uint64(by)).astype(int)
        )
        return {to: moved >> 32 if "HI" in how else moved}

    def LOP3(self, _, *operands):
        *targets, a, b, c, table, _ = operands
        value = _by_table(int(table, 16), *map(self.get, (a, b, c))) & _WORD
        return {to: (value != 0) * 1 if "P" in to else value for to in targets}

    def PLOP3(self, _, to, __, a, b, c, table, ___):
        return {to: _by_table(int(table, 16), *map(self.get, (a, b, c))) & 1}

    def ISETP(self, how, to, _, a, b, other, *__):
        a, b = (self.get(x) if "U32" in how else _signed(self.get(x)) for x in (a, b))
        return {to: _JOINS[how[-1]](_COMPARISONS[how[0][:2]](a, b) * 1, self.get(other))}

    FSETP = ISETP  # the kernels only ask whether a weight is 0

    def SEL(self, _, to, a, b, first):
        return {to: np.where(self.get(first), self.get(a), self.get(b))}

    FSEL = SEL

    def IMNMX(self, how, to, a, b, least):
        a, b = (self.get(x) if "U32" in how else _signed(self.get(x)) for x in (a, b))
        return {to: np.where(self.get(least), np.minimum(a, b), np.maximum(a, b))}

    def PRMT(self, _, to, a, choice, b):
        both, digits = self.get(a) | np.int64(self.get(b)) << 32, [self.get(choice) >> 4 * i & 15 for i in range(4)]
        parts = (255 * (both >> 8 * (d & 7) + 7 & 1) if d & 8 else both >> 8 * d & 255 for d in digits)
        return {to: sum(part << 8 * i for i, part in enumerate(parts))}

    def P2R(self, _, to, __, rest, mask):
        return {to: sum(self.get(f"P{i}") << i for i in range(7)) & self.get(mask) | self.get(rest) & ~self.get(mask)}

    def R2P(self, _, __, bits, mask):
        return {f"P{i}": self.get(bits) >> i & 1 for i in range(7) if self.get(mask) >> i & 1}


@np.errstate(all="ignore")
def count(program, launch):
    """Return the slots that a launch issues, and the bytes that it stores to global memory."""
    code, labels, table = listing(launch.kernel)
    blocks = np.random.default_rng(0).permutation(launch.blocks)[:_MOST_BLOCKS]
    threads = _Threads(blocks, launch.threads, program.words[launch.arguments].tobytes(), table)
    places, slots, stored = np.zeros(len(blocks) * launch.threads, int), 0, 0
    while (at := places.min()) < _DONE:
        threads.active = active = np.flatnonzero(places == at)
        warps = 1 + np.count_nonzero(np.diff(active // 32))
        while True:
            (guard, opcode, how, operands), at = code[at], at + 1
            slots, on = slots + 32 * warps, np.broadcast_to(threads.get(guard), active.shape)
            if opcode in ("BRA", "CALL", "EXIT"):  # a call never returns
                on = on & threads.get(operands[0]) if len(operands) > 1 else on
                places[active] = np.where(on, _DONE if opcode == "EXIT" else labels[operands[-1][2:-1]], at)
                break
            if opcode == "STG":
                stored += on.sum() * next((int(bits[-3:].lstrip("US")) for bits in how if bits[-1].isdigit()), 32) // 8
            elif opcode not in _NOT_STEERING.split():
                for name, value in getattr(threads, opcode)(how, *operands).items():
                    value = value & _WORD if guard == "PT" else np.where(on, value & _WORD, threads.get(name))
                    threads.registers[name][active] = value
            if at in labels.values():
                places[active] = at
                break
    return slots * launch.blocks / len(blocks), stored * launch.blocks / len(blocks)
