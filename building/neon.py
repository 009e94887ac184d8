"""Read the machine code of the main kernels for aarch64: their inner loops must fuse, on vectors, and not spill."""

import re
from collections import defaultdict
from collections.abc import Iterator

MAIN = ("filter_rows", "filter_lines", "mix", "ladder_down", "ladder_along")
_FUSED, _ON_THE_STACK = re.compile(r"fml[as]\s+v"), re.compile(r"(ld|st)[upr]+\s+q.*\[(sp|x29)")


def _inner_loops(body: str) -> Iterator[list[str]]:
    """Yield those that multiply vectors, and hold no other such loop."""
    code = {int(at, 16): text for at, text in re.findall(r"(?m)^ *([0-9a-f]+):\s+(.*)", body)}
    jumps = ((re.match(r"(?:b\.\w+|b|[ct]bn?z)\s.*?0x([0-9a-f]+) <", text), at) for at, text in code.items())
    spans = [(int(jump[1], 16), at) for jump, at in jumps if jump and int(jump[1], 16) <= at]
    loops = {(a, b): [code[at] for at in range(a, b + 4, 4) if at in code] for a, b in spans}
    loops = {span: lines for span, lines in loops.items() if any(map(_FUSED.match, lines))}
    for (a, b), lines in loops.items():
        if not any(a <= c and d <= b and (c, d) != (a, b) for c, d in loops):
            yield lines


def report(listing: str) -> str:
    """Sum up what `llvm-objdump -dC` printed, and stop at a fault."""
    loops = defaultdict(list)
    for name, body in re.findall(r"(?ms)^[0-9a-f]+ <(.*?)>:$(.*?)(?=^$|\Z)", listing):
        if (kernel := re.search(r"::(\w+)<(.*?)>\(", name)) and kernel[1] in MAIN:
            if not (found := list(_inner_loops(body))):
                raise SystemExit(f"{kernel[0]} has no loop of fused multiply-adds on vectors")
            if any(_ON_THE_STACK.match(line) for lines in found for line in lines):
                raise SystemExit(f"{kernel[0]} keeps vectors on the stack in an inner loop")
            loops[kernel[1]] += found
    if missing := set(MAIN) - set(loops):
        raise SystemExit(f"the listing lacks {', '.join(missing)}")
    return "\n".join(
        f"{name}: {len(found)} inner loops of fused multiply-adds, with no vector on the stack"
        for name, found in loops.items()
    )
