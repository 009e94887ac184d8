"""The nodes of a wavelet packet tree. They decompose on demand."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar

from ..._backends import Array, as_array, as_float, entry
from ..._checks import MAX_LEVEL, output_fits
from ..arguments import band_keys
from ..decimated.dwt import dwtn, idwtn
from ..decimated.sizes import dwt_max_level

MAX_NODES = 2**20
_PATIENCE = 1024

# `torch.compile` reads the code of the trees, which have state, and must be kept from what they call.
floats, numbers, _keys = entry(as_float), entry(as_array), entry(band_keys)


def _shared(sizes: Sequence[int]) -> slice:
    return slice(None) if all(n == sizes[0] for n in sizes) else slice(max(min(sizes), max(sizes) - 1))


class BaseNode:
    """What the nodes of all packet trees share. Index a node by a path, such as "ad", to reach one below it."""

    PARTS: Sequence[str] = ()
    PART_LEN = 1
    _KEYS: ClassVar[dict[str, str]] = {}  # a part's key in the result of dwtn, where the two differ

    def __init__(self, parent: "BaseNode | None", data: Any, node_name: str) -> None:
        self.parent, self.data = parent, data
        self.wavelet: Any = parent and parent.wavelet
        self.mode: Any = parent and parent.mode
        self.axes: Any = parent and parent.axes
        self.level: int = parent.level + 1 if parent else 0
        self.path: str = parent.path + node_name if parent else ""
        self._maxlevel: int | None = parent.maxlevel if parent else None
        self._shape = None if data is None else tuple(floats(data).shape)
        self._children: dict[str, BaseNode] = {}

    def _spawn(self, part: str, data: Any) -> "BaseNode":
        raise NotImplementedError

    def _check(self, part: str) -> str:
        if part not in self.PARTS:
            raise ValueError(f"a step of a path must be one of {list(self.PARTS)}, not {part!r}")
        return part

    def _steps(self, path: str | tuple[str, ...]) -> list[str]:
        if isinstance(path, tuple) and all(isinstance(step, str) for step in path):
            path = "".join(path)
        if not isinstance(path, str):
            raise TypeError(f"a path must be a string or a tuple of strings, not {path!r}")
        steps = [path[i : i + self.PART_LEN] for i in range(0, len(path), self.PART_LEN)]
        if self.level + len(steps) > (most := MAX_LEVEL if self.maxlevel is None else self.maxlevel):
            raise IndexError(f"path {path!r} goes below level {most}, the deepest of this tree")
        return list(map(self._check, steps))

    def _subnodes(self) -> list["BaseNode"]:
        return [self._children[part] for part in self.PARTS if part in self._children]

    def _deepest_from_below(self) -> int | None:
        if self.data is not None:
            axes = self.axes if isinstance(self.axes, tuple) else (self.axes,)
            shape = floats(self.data).shape
            return self.level + dwt_max_level(min(shape[axis] for axis in axes), self.wavelet)
        return next((level for node in self._subnodes() if (level := node._deepest_from_below()) is not None), None)

    @property
    def maxlevel(self) -> int | None:
        """The deepest level of the tree: as given, or else `dwt_max_level` of the first data in it."""
        if self._maxlevel is None:
            self._maxlevel = self.parent.maxlevel if self.parent else self._deepest_from_below()
        return self._maxlevel

    @property
    def node_name(self) -> str:
        """The last step of the path."""
        return self.path[-self.PART_LEN :]

    @property
    def path_tuple(self) -> tuple[str, ...]:
        """The path, a step at a time."""
        return tuple(self.path[i : i + self.PART_LEN] for i in range(0, len(self.path), self.PART_LEN))

    @property
    def is_empty(self) -> bool:
        """Whether the node has no data."""
        return self.data is None

    @property
    def has_any_subnode(self) -> bool:
        """Whether any node hangs below this one."""
        return bool(self._children)

    def decompose(self) -> tuple["BaseNode", ...]:
        """Split the data into new subnodes, and return them. An empty node gains the empty ones it lacks."""
        if self.maxlevel is not None and self.level >= self.maxlevel:
            raise ValueError(f"node {self.path!r} is at maxlevel={self.maxlevel}; build the tree with a higher one")
        bands = {} if self.is_empty else dwtn(self.data, self.wavelet, self.mode, self.axes)
        for part in self.PARTS:
            if bands or part not in self._children:
                self._children[part] = self._spawn(part, bands.get(self._KEYS.get(part, part)))
        return tuple(self._subnodes())

    def reconstruct(self, update: bool = False) -> Array:
        """Return the data that the leaves below make. With `update`, store it in the node too."""
        if not self._children:
            return self.data
        bands = {self._KEYS.get(part, part): node.reconstruct() for part, node in self._children.items()}
        given = {key: floats(band) for key, band in bands.items() if band is not None}
        if not given:
            raise ValueError(f"no node below {self.path!r} has data to reconstruct from")
        # A band that was itself reconstructed may be one sample longer than its stored siblings.
        shared = tuple(map(_shared, zip(*[band.shape for band in given.values()], strict=True)))
        data = idwtn({key: band[shared] for key, band in given.items()}, self.wavelet, self.mode, self.axes)
        if self._shape is not None:
            data = data[tuple(slice(n if n != m else None) for n, m in zip(self._shape, data.shape, strict=True))]
        if update:
            self.data = data
        return data

    def get_subnode(self, part: str, decompose: bool = True) -> "BaseNode | None":
        """Return one subnode, decomposing to make it if `decompose`; None if it does not exist."""
        if self._check(part) not in self._children and decompose and not self.is_empty:
            self.decompose()
        return self._children.get(part)

    def __getitem__(self, path: str | tuple[str, ...]) -> "BaseNode":
        node = self
        for step in self._steps(path):
            if (below := node.get_subnode(step)) is None:
                raise TypeError(f"node {node.path + step!r} does not exist, and its parent has no data to make it from")
            node = below
        return node

    def __setitem__(self, path: str | tuple[str, ...], data: Any) -> None:
        node = self
        for step in self._steps(path):
            if step not in node._children:
                node._children[step] = node._spawn(step, None)
            node = node._children[step]
        data = data.data if isinstance(data, BaseNode) else data
        node.data = None if data is None else floats(data)

    def __delitem__(self, path: str | tuple[str, ...]) -> None:
        node = self[path]
        if node.parent:
            del node.parent._children[node.node_name]
            node.parent = None

    def _below(self, decompose: bool) -> Iterator["BaseNode"]:
        if self.maxlevel is None or self.level < self.maxlevel:
            yield from filter(None, (self.get_subnode(part, decompose) for part in self.PARTS))

    def _refuse_too_many(self, level: int | None) -> None:
        count = len(self.PARTS) ** max((level or 0) - self.level, 0)
        output_fits(f"a packet tree of depth {level}", [count], MAX_NODES)

    def walk(
        self,
        func: Callable[..., Any],
        args: Sequence[Any] = (),
        kwargs: dict[str, Any] | None = None,
        decompose: bool = True,
    ) -> None:
        """Call ``func(node, *args, **kwargs)`` on this node and, while it returns true, on those below.

        A walk that has gone on for 1,024 nodes without ever turning back is refused if the whole tree is too large.
        """
        pending, unpruned = [iter([self])], 0.0
        while pending:
            if (node := next(pending[-1], None)) is None:
                pending.pop()
            elif not func(node, *args, **(kwargs or {})):
                unpruned = -math.inf
            else:
                if (unpruned := unpruned + 1) == _PATIENCE and decompose:
                    self._refuse_too_many(self.maxlevel)
                pending.append(node._below(decompose))

    def walk_depth(
        self,
        func: Callable[..., Any],
        args: Sequence[Any] = (),
        kwargs: dict[str, Any] | None = None,
        decompose: bool = True,
    ) -> None:
        """Call ``func(node, *args, **kwargs)`` on every node below this one, deepest first, and then on it."""
        self._refuse_too_many(self.maxlevel if decompose else 0)
        for node in self._below(decompose):
            node.walk_depth(func, args, kwargs, decompose)
        func(self, *args, **(kwargs or {}))

    def get_leaf_nodes(self, decompose: bool = False) -> list["BaseNode"]:
        """Return the nodes with none below them; with `decompose`, all nodes of the deepest level that have data."""
        self._refuse_too_many(self.maxlevel if decompose else 0)
        if (self.level == self.maxlevel and not self.is_empty) or not (decompose or self._children):
            return [self]
        return [leaf for node in self._below(decompose) for leaf in node.get_leaf_nodes(decompose)]

    def __str__(self) -> str:
        return f"{self.path}: {self.data}"


def _subnode(part: str) -> Any:
    """Make the attribute for one subnode, which is None until it exists."""

    def put(node: BaseNode, value: BaseNode | None) -> None:
        node._children.pop(part, None)
        if value is not None:
            node._children[part] = value

    return property(lambda node: node._children.get(part), put)


class Node(BaseNode):
    """A node of a `WaveletPacket`, with the subnodes `a` and `d`."""

    A, D = PARTS = ("a", "d")
    a, d = map(_subnode, PARTS)

    def _spawn(self, part: str, data: Any) -> BaseNode:
        return Node(self, data, part)


class Node2D(BaseNode):
    """A node of a `WaveletPacket2D`, with the subnodes `a`, `h`, `v` and `d`."""

    LL, HL, LH, HH = PARTS = ("a", "h", "v", "d")
    a, h, v, d = map(_subnode, PARTS)
    _KEYS: ClassVar[dict[str, str]] = {"a": "aa", "h": "da", "v": "ad", "d": "dd"}

    def _spawn(self, part: str, data: Any) -> BaseNode:
        return Node2D(self, data, part)

    def expand_2d_path(self, path: str) -> tuple[str, ...]:
        """Return the path along each of the two axes, in the letters "l" (low) and "h" (high)."""
        return tuple("".join("l" if self._KEYS[step][axis] == "a" else "h" for step in path) for axis in (0, 1))


class NodeND(BaseNode):
    """A node of a `WaveletPacketND`. Each step of a path has a letter for each axis, as in `dwtn`."""

    def __init__(self, parent: BaseNode | None, data: Any, node_name: str, ndim: int, ndim_transform: int) -> None:
        self.ndim, self.ndim_transform = ndim, ndim_transform
        self.PARTS, self.PART_LEN = _keys(ndim_transform), ndim_transform
        super().__init__(parent, data, node_name)

    def _spawn(self, part: str, data: Any) -> BaseNode:
        return NodeND(self, data, part, self.ndim, self.ndim_transform)
