"""The backends that the conformance tests run on, and how to compare their results with a reference."""

import os
import shutil
from contextlib import contextmanager
from functools import partial

import array_api_compat
import numpy as np
import pytest

import xwave
from xwave._engines.cpu import _core

ROUNDINGS = 32


def tree_map(function, tree):
    """Apply `function` to the arrays in nested lists, tuples and dicts."""
    if isinstance(tree, dict):
        return {key: tree_map(function, value) for key, value in tree.items()}
    if isinstance(tree, (list, tuple)):  # torch.compile reads this, and 2.9 knows no union
        items = [tree_map(function, item) for item in tree]
        return type(tree)(*items) if hasattr(tree, "_fields") else type(tree)(items)
    return None if tree is None else function(tree)


def leaves(tree):
    found = []
    tree_map(found.append, tree)
    return found


def assert_same(actual, expected, tolerance=None):
    """Check containers, dtypes, shapes and values. The default tolerance is rounding, at the data's scale."""
    assert tree_map(lambda x: (x.shape, x.dtype), actual) == tree_map(lambda x: (x.shape, x.dtype), expected)
    scale = max((np.abs(x[np.isfinite(x)]).max(initial=1) for x in leaves(expected)), default=1)

    def compare(a, e):
        if isinstance(e, dict):
            for key in e:
                compare(a[key], e[key])
        elif isinstance(e, list | tuple):
            for pair in zip(a, e, strict=True):
                compare(*pair)
        elif e is not None:
            limit = tolerance or ROUNDINGS * np.finfo(np.result_type(e.dtype, 1.0)).eps
            with np.errstate(all="ignore"):
                close = e.dtype.kind in "fc" and np.abs(a - e).max(initial=0) <= limit * scale
            if not close:  # this takes many times as long, but knows NaN and explains
                np.testing.assert_allclose(a, e, rtol=0, atol=limit * scale)

    compare(actual, expected)


class Backend:
    def __init__(self, xp, convert, fetch=np.asarray, wrap=None, double=True):
        self.xp, self.convert, self.fetch, self.wrap = xp, convert, fetch, wrap
        self.real, self.complex = (np.float64, np.complex128) if double else (np.float32, np.complex64)

    def random(self, rng, shape, dtype=None):
        dtype = np.dtype(dtype or self.real)
        x = rng.standard_normal(shape)
        return (x + 1j * rng.standard_normal(shape) if dtype.kind == "c" else x).astype(dtype)

    def call(self, function, *arrays):
        """Run `function` on this backend's copies of NumPy arrays, and check where the results are."""
        converted = tree_map(self.convert, arrays)
        first = leaves(converted)[0]

        def fetch(x):
            assert type(x) is type(first) or isinstance(x, np.generic)
            assert array_api_compat.device(x) == array_api_compat.device(first)
            return self.fetch(x)

        return tree_map(fetch, (self.wrap(function) if self.wrap else function)(*converted))


@contextmanager
def _numpy(engine):
    with xwave.engine(engine):
        yield Backend(np, np.asarray)


@contextmanager
def _core_with(instruction_set):
    before = _core.use(instruction_set)
    try:
        with _numpy("cpu") as backend:
            yield backend
    finally:
        _core.use(before)


@contextmanager
def _strict(device):
    import array_api_strict as xp

    cpu = xp.Device("CPU_DEVICE")
    yield Backend(xp, partial(xp.asarray, device=xp.Device(device)), lambda x: np.from_dlpack(x.to_device(cpu)))


@contextmanager
def _jax(how, double=True, engine="auto"):
    import jax

    def mapped(function):
        def call(*arrays):
            stacked = jax.tree.map(lambda x: jax.numpy.stack([2 * x, x]), arrays)
            return jax.tree.map(lambda y: y[1], jax.vmap(function)(*stacked))

        return call

    wrap = {"jit": jax.jit, "vmap": mapped}.get(how)
    with jax.enable_x64(double), xwave.engine(engine):
        yield Backend(jax.numpy, jax.numpy.asarray, wrap=wrap, double=double)


@contextmanager
def _torch(engine):
    import torch

    with xwave.engine(engine):
        yield Backend(
            array_api_compat.array_namespace(torch.zeros(1)), lambda x: torch.tensor(np.array(x)), np.from_dlpack
        )


@contextmanager
def _torch_without_kernels():
    """Tensors as on a device for which we have no kernel."""
    with _torch("auto") as backend, pytest.MonkeyPatch.context() as patch:
        for module in ("xwave._bridges.torch", "xwave._bridges.torch.memory"):
            patch.setattr(f"{module}.memory_of", lambda _: None)
        yield backend


@contextmanager
def _cupy(engine):
    cupy = pytest.importorskip("cupy")
    try:
        cupy.zeros(1)
    except Exception:
        pytest.skip("CuPy finds no GPU")
    with xwave.engine(engine):
        yield Backend(cupy, cupy.asarray, cupy.asnumpy)


@contextmanager
def _torch_on_gpu():
    import torch

    if MOCKED:
        from .engines.cuda.mock.frameworks import torch_on_gpu

        with torch_on_gpu(), _torch("auto") as backend:
            yield backend
    elif torch.cuda.is_available():
        xp = array_api_compat.array_namespace(torch.zeros(1))
        yield Backend(xp, lambda x: torch.tensor(np.array(x), device="cuda"), lambda x: x.cpu().numpy())
    else:
        pytest.skip("PyTorch finds no GPU")


def _jax_on_mock():
    """With a real GPU, JAX's other backends run on that."""
    from .engines.cuda.mock.frameworks import jax_on_gpu

    jax_on_gpu()
    return _jax("jit")


MOCKED = os.environ.get("XWAVE_TEST_CUDA") == "mock"
ON_GPUS = {"cupy": partial(_cupy, "auto")}
ON_GPUS |= {"torch-cuda": _torch_on_gpu} if MOCKED or shutil.which("nvidia-smi") else {}
ON_GPUS |= {"jax-cuda": _jax_on_mock} if MOCKED else {}
CORES = {f"numpy-cpu-{name}": partial(_core_with, name) for name in _core.instruction_sets()}
BACKENDS = {
    "numpy": partial(_numpy, "auto"),
    "numpy-portable": partial(_numpy, "portable"),
    "numpy-blas": partial(_numpy, "numpy"),
    **CORES,
    "strict": partial(_strict, "CPU_DEVICE"),
    "strict-device1": partial(_strict, "device1"),
    "jax": partial(_jax, "eager"),
    "jax-jit": partial(_jax, "jit"),
    "jax-jit-x32": partial(_jax, "jit", double=False),
    "jax-vmap": partial(_jax, "vmap"),
    "jax-xla": partial(_jax, "jit", engine="xla"),
    "torch": partial(_torch, "auto"),
    "torch-portable": partial(_torch, "portable"),
    "torch-convolution": _torch_without_kernels,
    **ON_GPUS,
}
ON_NUMPY = ["numpy-blas", "numpy-cpu"]
LIBRARIES = ["numpy", "strict-device1", "jax-jit", "torch", "torch-convolution", *ON_GPUS]


def variants(name):
    """Return the backends that `name` stands for. "numpy-cpu" is all instruction sets, to share a reference."""
    return list(CORES.values()) if name == "numpy-cpu" else [BACKENDS[name]]
