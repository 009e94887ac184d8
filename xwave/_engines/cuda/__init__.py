"""The CuPy engine: CUDA kernels on the array's device and the current stream."""
