"""The public transforms: each checks its arguments once, hands a plan to an engine, and lays out the result."""

from .._moved import forward

forward(f"{__name__}.linear", f"{__name__}.decimated.linear_operator", "Transform")
forward(f"{__name__}.separable", f"{__name__}.decimated.fswavedec", "FswavedecnResult")
forward(f"{__name__}.nodes", f"{__name__}.packets.nodes", "BaseNode", "Node", "Node2D", "NodeND")
forward(f"{__name__}.trees", f"{__name__}.packets.trees", "WaveletPacket", "WaveletPacket2D", "WaveletPacketND")
