"""Stacked bands are bands with strides, which the kernels take."""

from .filtering import prepare_filtering as prepare_stacking

__all__ = ["prepare_stacking"]
