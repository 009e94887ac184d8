"""An array that lies in pieces, such as a chunk and its halos."""

import math
from typing import NamedTuple

from ..._backends import Array


class Mosaic(NamedTuple):
    """Each piece is an array and its corner in the whole. Pieces do not overlap, and what they leave out is zero."""

    shape: tuple[int, ...]
    pieces: list[tuple[Array, tuple[int, ...]]]

    @classmethod
    def whole(cls, x: Array) -> "Mosaic":
        return cls(x.shape, [(x, (0,) * x.ndim)])

    @property
    def is_full(self) -> bool:
        return sum(part.size for part, _ in self.pieces) == math.prod(self.shape)
