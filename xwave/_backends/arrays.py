"""The namespace, dtype and device rules that every function follows."""

import importlib
import sys
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from .._checks import NotNumericError, concrete, least_size
from .gpu import on_its_device
from .halves import is_half
from .libraries import kind as kind
from .tables import table, tensor_table, torch_internals

Array: TypeAlias = Any
Namespace: TypeAlias = Any

NATIVE = frozenset(map(np.dtype, "fdFD"))
_MOST_MOVED = 2**16  # numbers; a larger array on another device is taken for a mistake


def _compat() -> Any:
    import array_api_compat  # only now, since NumPy and JAX do without it

    return array_api_compat


@cache
def _for_torch() -> Namespace:
    return importlib.import_module("array_api_compat.torch")


def namespace(x: Array) -> Namespace:
    """Return the Array API namespace of `x`."""
    # NumPy 2 needs no wrapper, and importing the wrapper costs more than importing NumPy.
    if isinstance(x, np.ndarray | np.generic):
        return np
    if (library := kind(x)) == "torch":  # the general way takes several microseconds
        return _for_torch()
    return sys.modules["jax"].numpy if library == "jax" else _compat().array_namespace(x)


def unmasked(x: Any) -> Array:
    """Like `np.asarray`, which would expose what lies under a mask. A masked sample becomes NaN."""
    masked = getattr(sys.modules.get("numpy.ma"), "MaskedArray", None)
    if masked and isinstance(x, list | tuple) and any(issubclass(each, masked) for each in set(map(type, x))):
        x = list(map(unmasked, x))
    elif masked and isinstance(x, masked) and x.dtype.kind in "biufc" and x.mask.any():
        return np.where(x.mask, np.nan, x.data)
    return np.asarray(x)


def _still_lazy(x: Any) -> Any:
    """Return the Dask array in an xarray object, or that a list of them makes. NumPy would compute it whole."""
    if not isinstance(x, list | tuple):
        return x.data if hasattr(x, "dims") and getattr(x, "chunks", None) and kind(x.data) == "dask" else x
    if all(issubclass(each, int | float | complex | np.generic | np.ndarray) for each in set(map(type, x))):
        return x
    items = list(map(_still_lazy, x))
    if "dask" not in map(kind, items):
        return x
    arrays = sys.modules["dask.array"]
    return arrays.stack([arrays.asarray(as_array(item)) for item in items])


def _with_plain_chunks(x: Array, name: str) -> Array:
    """Return a Dask array without masks, and without empty chunks, into which Dask would broadcast one sample."""
    if hasattr(x, "expr"):
        raise TypeError(f"{name} comes from Dask's array.query-planning; set that to False before importing Dask")
    if np.isnan(x.shape).any():
        raise ValueError(f"{name} has chunks of unknown size; call compute_chunk_sizes() first")
    if isinstance(x._meta, np.ma.MaskedArray):
        x = x.astype(np.result_type(x.dtype, 1.0))
        x = x.map_blocks(unmasked, meta=x._meta.data)
    filled = [[k for k, n in enumerate(chunks) if n] or [0] for chunks in x.chunks]
    for axis, blocks in enumerate(filled):
        if len(blocks) < x.numblocks[axis]:
            x = x.blocks[(*[slice(None)] * axis, blocks)]
    return x


def as_array(x: Any, name: str = "data") -> Array:
    """Return `x` as a numeric array, with its library and dtype unchanged."""
    x = _still_lazy(x) if "dask.array" in sys.modules else x
    if kind(x) == "numpy":
        try:
            x = unmasked(concrete(x)) if (given := unmasked(x)).dtype == object else given
        except ValueError as error:
            raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from None
    elif kind(x) == "dask":
        x = _with_plain_chunks(x, name)
    if isinstance(x.dtype, np.dtype) and x.dtype.kind not in "biufc" and "float" not in x.dtype.name:
        raise NotNumericError(f"{name} must hold numbers, not dtype {x.dtype}; convert it to float first")
    return x


def label_of(x: Array) -> str:
    return x.dtype.name if isinstance(x.dtype, np.dtype) else str(x.dtype).rpartition(".")[2]


def as_float(x: Any, name: str = "data") -> Array:
    """Return `x` as a real or complex array of single or double precision."""
    if type(x) is np.ndarray and x.dtype in NATIVE and x.dtype.char in "fdFD":
        return x
    if kind(x) == "torch" and x.dtype in (_for_torch().float32, _for_torch().float64):
        return x
    x = as_array(x, name)
    xp, label = namespace(x), label_of(x)
    if label.startswith("complex"):
        dtype = xp.complex64 if label in ("complex32", "complex64") else xp.complex128
    elif "float" in label and label not in ("float64", "float96", "float128"):
        dtype = xp.float32
    else:
        dtype = widest_float(x)
    if x.dtype == dtype:  # on Windows and Apple's ARM a long double is a double, under a number that the core refuses
        return x.view(dtype) if xp is np and x.dtype.char in "gG" else x
    return x.astype(dtype) if xp is np else on_its_device(xp.astype)(x, dtype)


def as_real(x: Any, name: str) -> Array:
    """Like `as_float`, for an argument that cannot be complex."""
    x = as_float(x, name)
    if is_complex(x):
        raise TypeError(f"{name} must be real, not {x.dtype}")
    return x


def widest_float(like: Array) -> Any:
    """Return float64, or float32 where the library or the device of `like` has none."""
    xp, library = namespace(like), kind(like)
    if library == "jax":
        double = sys.modules["jax"].config.jax_enable_x64
    elif library == "torch":
        device = like.device
        double = sys.modules["torch"].xpu.get_device_properties(device).has_fp64 if like.is_xpu else not like.is_mps
    elif library in ("numpy", "cupy", "dask") or not hasattr(xp, "__array_namespace_info__"):
        double = True
    else:
        double = "float64" in xp.__array_namespace_info__().dtypes(device=like.device)
    return xp.float64 if double else xp.float32


def is_complex(x: Array) -> bool:
    return "complex" in str(x.dtype) if not isinstance(x.dtype, np.dtype) else x.dtype.kind == "c"


def real_dtype(x: Array) -> Any:
    """Return the real dtype in which the floating array `x` is computed."""
    xp = namespace(x)
    return xp.float32 if x.dtype in (xp.float32, xp.complex64) or is_half(x.dtype) else xp.float64


def complex_dtype(x: Array) -> Any:
    xp = namespace(x)
    return xp.complex64 if real_dtype(x) == xp.float32 else xp.complex128


def require_one_device(arrays: Sequence[Any], name: str) -> None:
    """Refuse tensors on several devices. The other libraries, or our kernels for them, do that themselves."""
    if tensor := getattr(sys.modules.get("torch"), "Tensor", None):
        devices = {x.device for x in arrays if isinstance(x, tensor)}
        if len(devices) > 1:
            listed = " and ".join(sorted(map(str, devices)))
            raise ValueError(f"{name} are on different devices, {listed}; move them to one")


def common(
    arrays: Sequence[Any], name: str = "coefficients", convert: Callable[[Any, str], Array] = as_float
) -> list[Array]:
    """Return floating arrays of one library and one dtype. None stays None, and lists follow the arrays."""
    result = [None if x is None else convert(x, name) for x in arrays]
    require_one_device(result, name)
    if len({(type(x), x.dtype) for x in result if x is not None}) == 1:
        return result
    if not (given := [x for x in result if x is not None]):
        raise ValueError(f"all {name} are None; give at least one array")
    plain = [isinstance(x, list | tuple | float | int | complex | None) for x in arrays]
    typed = [x for x, free in zip(result, plain, strict=True) if not free] or given
    kinds = sorted({kind(x) for x in typed})
    if len(kinds) > 1:
        raise TypeError(f"{name} mix arrays of two backends, {' and '.join(kinds)}; convert them to one")
    xp = namespace(typed[0])
    if xp is not np:
        real = widest_float(typed[0])
        widest = {False: real, True: xp.complex128 if real == xp.float64 else xp.complex64}
        result = [constant(x, typed[0], widest[is_complex(x)]) if isinstance(x, np.ndarray) else x for x in result]
    dtype = xp.result_type(*[x.dtype for x in result if x is not None])
    return [x if x is None or x.dtype == dtype else xp.astype(x, dtype) for x in result]


def _placement(like: Array) -> dict[str, Any]:
    # JAX moves an uncommitted array to its consumer; naming a sharded array's "device" would shard it.
    return {} if kind(like) in ("numpy", "jax") else {"device": _compat().device(like)}


def constant(values: Any, like: Array, dtype: Any = None) -> Array:
    """Put host `values` beside `like`. Floats take its precision unless `dtype` is given."""
    values = np.array(values, order="C")
    xp, library = namespace(like), kind(like)
    if dtype is None and values.dtype.kind == "f":
        dtype = real_dtype(like)
    elif dtype is None and values.dtype.kind == "c":
        dtype = complex_dtype(like)
    if library == "dask":
        return sys.modules["dask.array"].from_array(constant(values, like._meta, dtype), -1, asarray=False)
    if library == "cupy":
        with like.device:
            values = values.astype(dtype or values.dtype)
            return table(values).copy() if values.ndim else xp.full((), values[()], dtype=values.dtype)
    if library == "torch":  # cast first, since the device may have no float64
        values = values.astype(str(dtype).rpartition(".")[2]) if dtype else values
        if values.ndim == 0:  # a kernel's argument, which needs no upload
            return xp.full((), values.item(), dtype=getattr(xp, values.dtype.name), device=like.device)
        return (sys.modules["torch"].from_numpy(values) if like.is_cpu else tensor_table(values, like)).clone()
    return xp.asarray(values, dtype=dtype, **_placement(like))


def per_row(values: Any, like: Array) -> Array:
    """Put a host vector beside `like`, along its last axis but one."""
    return constant(np.reshape(values, (*(1,) * (like.ndim - 2), -1, 1)), like)


def spread(number: float, like: Array, ndim: int) -> Array:
    """Return a real number, with `ndim` axes of length 1, to give an operation with `like`."""
    library, shape = kind(like), (1,) * ndim
    if library in ("numpy", "jax"):  # a compiled program takes a host array far sooner than `asarray` does
        return np.array(number, real_dtype(like), ndmin=ndim)
    if library == "torch" and not 3e38 < abs(number) < np.inf:  # it would refuse to overflow
        return sys.modules["torch"].full(shape, number, dtype=real_dtype(like), device=like.device)
    return namespace(like).reshape(constant(float(number), like), shape)


def counting(n: int, like: Array) -> Array:
    """Return the integers below `n`, made on the device of `like`."""
    return namespace(like).arange(n, **_placement(like))


def beside(value: Any, like: Array, name: str = "a value") -> Array:
    """Return a number, a host array or an array of the library of `like` in its place and precision."""
    if type(value) is float and type(like) is np.ndarray:
        return np.array(value, real_dtype(like))
    value = as_float(value, name)
    if kind(value) == "numpy":
        return constant(value, like)
    if kind(value) != kind(like):
        raise TypeError(f"{name} and the data are of two backends, {kind(value)} and {kind(like)}; convert them to one")
    value = namespace(like).astype(value, complex_dtype(like) if is_complex(value) else real_dtype(like), copy=False)
    if kind(like) == "torch" and value.device != like.device:
        if least_size(value.shape) > _MOST_MOVED or value.is_meta:
            require_one_device([value, like], f"{name} and the data")
        return value.to(like.device)
    return value


def zeros(shape: Sequence[int], like: Array) -> Array:
    """Return zeros with the library, dtype and device of `like`."""
    if kind(like) == "dask":
        alike = {i: c for i, c in enumerate(like.chunks) if len(shape) == like.ndim and sum(c) == shape[i]}
        chunks = tuple(alike.get(i, "auto" if all(shape) else -1) for i in range(len(shape)))
        return sys.modules["dask.array"].zeros_like(like, shape=tuple(shape), chunks=chunks)
    if kind(like) == "torch":  # under `vmap` these are batched too, so that they can be written to
        return like.new_zeros(tuple(shape))
    blank = namespace(like).zeros(tuple(shape), dtype=like.dtype, **_placement(like))
    if kind(like) != "jax" or len(shape) != like.ndim:
        return blank
    jax = sys.modules["jax"]  # on a mesh with explicit axes, only arrays that are sharded alike can be joined
    sharding = jax.typeof(like).sharding
    spec = [names if n == m else None for names, n, m in zip(sharding.spec, shape, like.shape, strict=False)]
    return jax.sharding.reshard(blank, jax.NamedSharding(sharding.mesh, jax.P(*spec))) if any(spec) else blank


def zeros_to_read(shape: Sequence[int], like: Array, batch: int) -> Array:
    """Like `zeros`. In the host's memory one item serves all along the first `batch` axes, and so stays in cache."""
    if kind(like) == "numpy" or (kind(like) == "torch" and like.is_cpu):
        return namespace(like).broadcast_to(zeros((*[1] * batch, *shape[batch:]), like), tuple(shape))
    return zeros(shape, like)


def from_parts(re: Array, im: Array) -> Array:
    """Return re + i·im. Either may be complex itself."""
    xp, dtype = namespace(re), complex_dtype(re)
    return xp.astype(re, dtype, copy=False) + 1j * xp.astype(im, dtype, copy=False)


def copied(x: Array) -> Array:
    """Return an array with the values of `x` that shares no memory with it."""
    return namespace(x).astype(x, x.dtype, copy=True)


def promoted(value: Any, like: Array) -> Any:
    """Return a real operand as it meets `like`. JAX may be set to refuse real arrays beside complex ones."""
    return value.astype(like.dtype) if kind(value) == "jax" and is_complex(like) else value


def sorted_rows(x: Array) -> Array:
    """Sort along the last axis. ONNX has no form for PyTorch's sort with the argument `stable`."""
    return x.sort(-1).values if kind(x) == "torch" else namespace(x).sort(x, axis=-1, stable=False)


def moved_axis(x: Array, source: int, target: int) -> Array:
    """Like `moveaxis`, for which PyTorch's `vmap` has no rule."""
    order = [axis for axis in range(x.ndim) if axis != source % x.ndim]
    order.insert(target % x.ndim, source % x.ndim)
    return namespace(x).permute_dims(x, tuple(order))


def take(x: Array, index: Array, axis: int) -> Array:
    """Return the samples of `x` at a host `index`. Dask needs that index on the host to find their chunks."""
    if kind(x) == "dask":
        return x[(slice(None),) * axis + (index,)]
    return namespace(x).take(x, constant(index, x), axis=axis)


def has_values(x: Any) -> bool:
    """Tell whether the values of `x` can be read now, as they cannot while JAX or PyTorch transforms a program."""
    if kind(x) == "jax":
        return not isinstance(x, sys.modules["jax"].core.Tracer)
    return kind(x) != "torch" or torch_internals().has_values(x)


def is_on_cpu(x: Array) -> bool:
    """A value that JAX traces counts as on its default device."""
    if kind(x) == "jax":
        return (next(iter(x.devices())).platform if has_values(x) else sys.modules["jax"].default_backend()) == "cpu"
    return x.is_cpu if kind(x) == "torch" else kind(x) != "cupy"


def require_values(x: Any, name: str) -> None:
    if not has_values(x):
        hiders = "jax.jit, vmap and grad" if kind(x) == "jax" else "torch.compile, export, functionalize and vmap"
        raise TypeError(
            f"{name} reads an array's values, so it cannot be traced; call it outside {hiders}, or pass a list"
        )


def to_host(x: Any) -> Array:
    """Copy a small array, such as filter taps, to NumPy."""
    library = kind(x)
    require_values(x, "this function")
    if library == "cupy":
        return x.get()
    if library == "torch":
        with torch_internals().outside_transformations():  # `numpy` would leave the memory of `x` unable to grow
            return x.detach().to("cpu", copy=True).numpy(force=True)
    return np.asarray(x) if library in ("numpy", "jax", "dask") else np.from_dlpack(x)


def on_host(function: Callable[..., Array], shape: tuple[int, ...], *arrays: Array) -> Array:
    """Return the real result, of this `shape`, of a function of small NumPy arrays, beside the first of `arrays`."""
    like = arrays[0]
    if kind(like) != "jax" or has_values(like):
        return constant(function(*map(to_host, arrays)), like)
    jax, real = sys.modules["jax"], real_dtype(like)

    def call(*given: Array) -> Array:
        return function(*map(np.asarray, given)).astype(real)

    return jax.pure_callback(call, jax.ShapeDtypeStruct(shape, real), *arrays, vmap_method="sequential")


def along(axis: int, start: int | None, stop: int | None, step: int | None = None) -> tuple[Any, ...]:
    """Return the index that slices one non-negative axis."""
    return (slice(None),) * axis + (slice(start, stop, step), ...)


def add_at(x: Array, axis: int, start: int, value: Array) -> Array:
    """Add `value` to a slice of `x`, in place where the library allows it. `x` must be our own."""
    stop = start + value.shape[axis]
    if kind(x) == "jax":  # XLA fuses this into whatever reads the result
        margins = [(start, x.shape[axis] - stop, 0) if i == axis else (0, 0, 0) for i in range(x.ndim)]
        return x + sys.modules["jax"].lax.pad(value, x.dtype.type(0), margins)
    x[along(axis, start, stop)] = x[along(axis, start, stop)] + value
    return x


def set_at(x: Array, index: tuple[slice, ...], value: Array) -> Array:
    """Replace a slice of `x`, in place where the library allows it."""
    if kind(x) == "jax":
        return x.at[index].set(value)
    x[index] = value
    return x
