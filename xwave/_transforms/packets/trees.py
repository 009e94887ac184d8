"""The roots of wavelet packet trees."""

from collections.abc import Sequence
from typing import Any

from ..._backends import Array, entry
from ..._checks import MAX_LEVEL, axis_index, axis_indices, choice, integer, several, whole
from ..._wavelets.discrete import Wavelet, WaveletLike, as_filters
from ..arguments import Axes, Mode, two_axes
from .nodes import BaseNode, Node, Node2D, NodeND, floats, numbers


@entry
def _check_wavelet(wavelet: WaveletLike) -> None:
    as_filters(wavelet)


class _Root(BaseNode):
    def _plant(self, wavelet: WaveletLike, mode: Mode, maxlevel: int | None, axes: Any) -> None:
        _check_wavelet(wavelet)
        self.wavelet, self.mode, self.axes = Wavelet(wavelet) if isinstance(wavelet, str) else wavelet, mode, axes
        self._maxlevel = None if maxlevel is None else integer("maxlevel", whole(maxlevel), 0, MAX_LEVEL)
        self.data_size = self._shape
        if self._shape is not None:
            self.data = numbers(self.data)
            axis_indices(axes, len(self._shape))

    def reconstruct(self, update: bool = True) -> Array:
        """Return the data that the leaves make, in the original shape. With `update`, store it in the root too."""
        return super().reconstruct(update)

    def _level(self, level: int, decompose: bool) -> list[BaseNode]:
        level = integer("level", whole(level))
        if self.maxlevel is not None and level > self.maxlevel:
            raise ValueError(f"level={level} is deeper than maxlevel={self.maxlevel}; build the tree with a higher one")
        self._refuse_too_many(level if decompose else 0)
        nodes: list[BaseNode] = [self]
        for _ in range(level):
            nodes = [below for node in nodes for below in node._below(decompose)]
        return nodes


def _frequency_rank(path: str, high: str) -> int:
    """Return a packet's place by rising frequency. Each step into a detail mirrors what follows."""
    rank = 0
    for step in path:
        rank = 2 * rank + ((step == high) ^ (rank & 1))
    return rank


class WaveletPacket(_Root, Node):
    """A tree of wavelet packets along one axis, decomposed on demand.

    Parameters
    ----------
    data : array or None
        None makes an empty tree, to fill with nodes and reconstruct.
    maxlevel : int, optional
        The default is `dwt_max_level`.

    Examples
    --------
    >>> tree = xwave.WaveletPacket([1, 2, 3, 4], "haar")
    >>> [node.path for node in tree.get_level(2, "freq")], tree["aa"].data
    (['aa', 'ad', 'dd', 'da'], array([5.]))
    """

    def __init__(
        self, data: Any, wavelet: WaveletLike, mode: Mode = "symmetric", maxlevel: int | None = None, axis: int = -1
    ) -> None:
        super().__init__(None, data, "")
        self._plant(wavelet, mode, maxlevel, axis if self._shape is None else axis_index(axis, len(self._shape)))

    def get_level(self, level: int, order: str = "natural", decompose: bool = True) -> list[BaseNode]:
        """Return the nodes of a level, in "natural" order or by rising frequency ("freq")."""
        choice("order", order, ("natural", "freq"))
        nodes = self._level(level, decompose)
        return sorted(nodes, key=lambda node: _frequency_rank(node.path, "d")) if order == "freq" else nodes


class WaveletPacket2D(_Root, Node2D):
    """A `WaveletPacket` along two axes, with the steps "a", "h", "v" and "d".

    Examples
    --------
    >>> xwave.WaveletPacket2D(np.ones((8, 8)), "haar")["av"].data.shape
    (2, 2)
    """

    def __init__(
        self,
        data: Any,
        wavelet: WaveletLike,
        mode: Mode = "smooth",
        maxlevel: int | None = None,
        axes: Sequence[int] = (-2, -1),
    ) -> None:
        super().__init__(None, data, "")
        self._plant(wavelet, mode, maxlevel, two_axes(axes))

    def get_level(self, level: int, order: str = "natural", decompose: bool = True) -> list[Any]:
        """Return the nodes of a level: a list in "natural" order, or rows of a grid by rising frequency ("freq")."""
        if choice("order", order, ("natural", "freq")) == "natural":
            return self._level(level, decompose)
        grid: dict[int, dict[int, BaseNode]] = {}
        for node in self._level(level, decompose):
            row, column = (_frequency_rank(path, "h") for path in self.expand_2d_path(node.path))
            grid.setdefault(row, {})[column] = node
        return [[grid[row][column] for column in sorted(grid[row])] for row in sorted(grid)]


class WaveletPacketND(_Root, NodeND):
    """A `WaveletPacket` along `axes` (all by default), whose steps are the keys of `dwtn`.

    Examples
    --------
    >>> xwave.WaveletPacketND(np.ones((8, 8, 8)), "haar")["aad", "daa"].data.shape
    (2, 2, 2)
    """

    def __init__(
        self, data: Any, wavelet: WaveletLike, mode: Mode = "smooth", maxlevel: int | None = None, axes: Axes = None
    ) -> None:
        if data is None and axes is None:
            raise ValueError("an empty tree needs its axes; pass axes=")
        ndim = None if data is None else floats(data).ndim
        listed = tuple(range(ndim or 0)) if axes is None else several(axes)
        super().__init__(None, data, "", ndim or len(listed), len(listed))
        self._plant(wavelet, mode, maxlevel, listed)

    def get_level(self, level: int, decompose: bool = True) -> list[BaseNode]:
        """Return the nodes of a level."""
        return self._level(level, decompose)
