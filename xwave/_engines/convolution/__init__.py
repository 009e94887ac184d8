"""The engine for tensors that no kernel of ours can take: a few of PyTorch's own operations, mostly convolutions."""
