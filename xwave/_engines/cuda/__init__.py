"""The engine for NVIDIA's GPUs. Its jobs compute nothing: given `Buffer`s, they list the launches that would."""
