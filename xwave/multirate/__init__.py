"""Change the sample rate by integer factors, and split a signal into M bands, on any backend."""

from ._bands import analyze, synthesize
from ._rates import downsample, upfirdn, upsample
from ._tree import decompose, reconstruct

__all__ = ["analyze", "decompose", "downsample", "reconstruct", "synthesize", "upfirdn", "upsample"]
