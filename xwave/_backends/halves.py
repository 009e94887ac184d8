"""The two floating types of 16 bits. They only store numbers: sums are in float32."""

from typing import Any

import numpy as np

# NumPy has no bfloat16. This stands for PyTorch's; JAX's comes from ml_dtypes.
BFLOAT16 = np.dtype([("bfloat16", np.uint16)])


def is_half(dtype: Any) -> bool:
    """Tell it for a dtype of any library."""
    return getattr(dtype, "itemsize", 0) == 2 and "float16" in str(
        getattr(dtype, "names", None) or getattr(dtype, "name", dtype)
    )
