"""The engine for data in chunks: a task takes one chunk and its halo through all axes, and several levels.

It builds Dask's graphs, but importing it does not import Dask.
"""
