"""The Dask engine: a lazy graph in which a task takes one chunk and its halo through all axes, and several levels.

Importing it does not import Dask.
"""

from .maps import map_items, map_whole_axes
from .transforms import run

__all__ = ["map_items", "map_whole_axes", "run"]
