"""Denoising whose last step writes straight to the result."""

import numpy as np

from ..._operations import Job, Spec
from ..._operations.denoising import Denoising
from ..portable.denoising import along_last_axes


def prepare_denoising(op: Denoising, x: Spec, *_: Spec) -> Job | None:
    axes = op.item_axes()
    if not op.is_decimated or axes[0] != len(x.shape) - len(axes):
        return None
    return np.errstate(all="ignore")(lambda inputs, out: [along_last_axes(op, *inputs, out=out)])
