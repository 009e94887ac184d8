"""The filters of a layer, fixed or learned, and their place in its `state_dict`."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from .._backends import Array, constant, entry, namespace, to_host
from .._checks import choice
from .._filters.bank import FilterBank, alternate, as_taps
from .._kept import kept
from .._wavelets.discrete import as_filters
from ..design._families.lattice import lattice, lattice_angles, lattice_pair


def _checked(taps: Any, name: str) -> Array:
    taps = to_host(as_taps(taps, name)).astype(float).ravel()
    if not np.isfinite(taps).all():
        raise ValueError(f"{name} must have finite taps, not {taps}")
    return taps


def _filters_of(wave: Any, ndim: int, inverse: bool) -> list[Array]:
    """Return a low-pass and a high-pass filter; for two axes, two such pairs."""
    if isinstance(wave, FilterBank) or not isinstance(wave, list | tuple):
        wave = as_filters(wave)[2 * inverse :][:2]
    if any(isinstance(each, str) for each in wave):
        raise TypeError(f"wave must be one wavelet or a tuple of filters, not {wave}")
    if len(wave) not in (2, 4 if ndim == 2 else 2):
        raise ValueError(
            f"wave must be a wavelet, two filters, or for two axes four, not {len(wave)}; "
            "pass a whole bank as xwave.FilterBank(*filters)"
        )
    filters = [_checked(taps, "a filter in wave") for taps in wave]
    lengths = list(map(len, filters))
    if lengths[::2] != lengths[1::2] or any(n % 2 for n in lengths):
        raise ValueError(f"the filters of a pair must have one even length, not {lengths}; pad them with zeros")
    return filters[:2] + filters[-2:] * (ndim == 2)


def _angles_of(filters: Sequence[Array], stored: Any = None) -> Array:
    """In an orthonormal bank, the reversed analysis filters are those of synthesis."""
    bank = [filters[0][::-1], filters[1][::-1], *filters[:2]]
    if stored in (torch.float16, torch.bfloat16):  # a checkpoint's dtype, whose rounding must be allowed for
        bank = [torch.tensor(taps.copy(), dtype=stored, device="cpu") for taps in bank]
    angles = to_host(lattice_angles(FilterBank(*bank))).astype(float)
    for given, made in zip(filters, lattice(angles)[2:] * 2, strict=False):
        if given.shape != made.shape or np.abs(given - made).max() > 1e-2:
            raise ValueError("learn='orthogonal' needs one bank for all axes, with the signs of FilterBank.orthogonal")
    return angles


@kept
def _signs(taps: int) -> Array:
    return alternate(np.array([[1.0], [-1.0]]).repeat(taps, 1))


@entry
def _undoing(pair: Array) -> Array:
    """Return the synthesis filters that cancel the aliasing of reversed analysis filters, scaled to a gain of 1."""
    xp = namespace(pair)
    undoing = xp.flip(pair, axis=(0, 1)) * constant(_signs(int(pair.shape[1])), pair)
    return undoing / (xp.sum(pair * undoing) / 2)  # both rows give the gain


class Bank(torch.nn.Module):
    """Fixed taps stay on the host, where the kernels want them. The buffers are their copy, for checkpoints."""

    source: "Bank | None"

    def __init__(self, wave: Any, learn: bool | str, ndim: int, inverse: bool) -> None:
        super().__init__()
        self.ndim, self._inverse = ndim, inverse
        self.learn = learn if learn is False else choice("learn, unless False,", learn, ("taps", "orthogonal"))
        # Not as a child: `functional_call` fails to restore a module that a model holds twice.
        object.__setattr__(self, "source", self._shared(wave) if isinstance(wave, torch.nn.Module) else None)
        self._label = wave if isinstance(wave, str) else None
        self._taps: dict[str, list[float]] = {}  # by the names of the buffers, where analysis filters are reversed
        if self.source is not None:
            return
        filters = [taps if inverse else taps[::-1] for taps in _filters_of(wave, ndim, inverse)]
        self._keep(dict(zip(self._names(), filters, strict=True)))
        initial = {"angles": _angles_of(filters).tolist()} if learn == "orthogonal" else self._taps
        for name, values in initial.items():
            tensor = self._tensor(name, values, torch.empty(0))
            self.register_parameter(name, torch.nn.Parameter(tensor)) if learn else self.register_buffer(name, tensor)

    def __setattr__(self, name: str, value: Any) -> None:
        if isinstance(value, torch.nn.Parameter) and name in vars(self).get("_buffers", ()):
            raise TypeError(f"{name} is only a copy of fixed taps; build the layer with learn='taps'")
        super().__setattr__(name, value)

    def _names(self) -> list[str]:
        ends = ("_col", "_row") if self.ndim == 2 else ("",)
        return [f"{'g' if self._inverse else 'h'}{i}{end}" for end in ends for i in (0, 1)]

    def _shared(self, wave: Any) -> "Bank":
        if not (self._inverse and isinstance(wave, Bank) and not wave._inverse and wave.ndim == self.ndim):
            raise ValueError(f"only an inverse can share a bank, with a forward layer of {self.ndim} axes, not {wave}")
        if self.learn:
            raise ValueError("an inverse that shares a bank learns with its forward layer; give learn= to that alone")
        return wave

    def _by_axis(self, filters: Sequence[Any]) -> list[Any]:
        """As in pytorch_wavelets, the pair that is called "col" runs along the last axis."""
        return [filters[2:], filters[:2]] if self.ndim == 2 else [filters] * self.ndim

    def _keep(self, filters: dict[str, Array]) -> None:
        self._taps = {name: taps.tolist() for name, taps in filters.items()}
        pairs = [np.array(pair) for pair in self._by_axis(list(filters.values()))]
        self._lengths = tuple(pair.shape[1] for pair in pairs)
        with np.errstate(all="ignore"):
            both = [pairs, pairs] if self._inverse else [[pair[:, ::-1] for pair in pairs], list(map(_undoing, pairs))]
        self._texts = tuple(
            json.dumps([(np.zeros_like(pair) if self.learn else pair).tolist() for pair in each]) for each in both
        )

    def _tensor(self, name: str, values: Sequence[float], like: Array) -> Array:
        shape = (-1,) if name == "angles" else {"_col": (1, 1, -1, 1), "_row": (1, 1, 1, -1)}.get(name[2:], (1, 1, -1))
        dtype = torch.float64 if like.dtype == torch.float64 else torch.float32
        return torch.tensor(values, dtype=dtype, device=like.device).reshape(shape if values else 0)

    def _write_buffers(self) -> None:
        for name in () if self.learn else self._taps:
            setattr(self, name, self._tensor(name, self._taps[name], getattr(self, name)))

    def _apply(self, *arguments: Any, **options: Any) -> Any:
        """`half` must not round the copy, nor `to_empty` lose it."""
        super()._apply(*arguments, **options)
        self._write_buffers()
        return self

    @torch.no_grad()
    def reset_parameters(self) -> None:
        """Go back to the wavelet that the layer was built with, as after `to_empty`."""
        for name, parameter in self.named_parameters(recurse=False):
            values = self._taps.get(name) or _angles_of(list(map(np.array, self._taps.values()))).tolist()
            parameter.copy_(self._tensor(name, values, parameter))

    def _save_to_state_dict(self, state: dict[str, Any], prefix: str, keep_vars: bool) -> None:
        super()._save_to_state_dict(state, prefix, keep_vars)
        for name in () if self.learn or keep_vars else self._taps:  # the taps in use, whatever was written to the copy
            state[prefix + name] = self._tensor(name, self._taps[name], getattr(self, name))

    def _load_from_state_dict(self, state: dict[str, Any], prefix: str, *rest: Any) -> None:
        for name in () if self.source is None else self._names():
            state.pop(prefix + name, None)
        filters, given, stored = {name: np.array(taps) for name, taps in self._taps.items()}, [], None
        for name, taps in filters.items() if self.learn != "taps" else ():
            x = state.get(prefix + name)
            if not isinstance(x, torch.Tensor) or x.is_meta:
                continue
            if x.shape == self._tensor(name, self._taps[name], x).shape:
                given.append(name)
                if not torch.tensor(taps).to(x).equal(x.flatten()):  # else they are only the present ones, rounded
                    filters[name], self._label, stored = _checked(x, prefix + name), None, x.dtype
            elif self.learn:  # it has no tensor of that name, for PyTorch to compare
                errors = rest[-1]
                errors.append(f"size mismatch for {prefix}{name}: {x.numel()} taps, but this layer has {len(taps)}")
        if self.learn and given and len(given) == len(filters):
            state[f"{prefix}angles"] = torch.tensor(_angles_of(list(filters.values()), stored)).to(self.angles.dtype)
            for name in given:
                del state[prefix + name]
        super()._load_from_state_dict(state, prefix, *rest)
        if given and not self.learn:
            self._keep(filters)
            self._write_buffers()

    def _owner(self) -> "Bank":
        return self if self.source is None else self.source

    def _filters(self) -> str:
        """Return that field of a `Step`."""
        text = self._owner()._texts[1 if self._inverse else 0]
        if "N" in text or "I" in text:  # NaN or Infinity
            raise ValueError("the filters of the forward layer have no inverse; give this layer its own")
        return text

    def _learned(self, real: Any) -> list[Array]:
        """Return a tensor of both filters for each axis, as the buffers would have them."""
        owner = self._owner()
        if owner.learn == "orthogonal":
            return [lattice_pair(owner.angles.to(real))] * self.ndim
        filters = [getattr(owner, name) for name in owner._taps]
        pairs = [torch.cat(filters[i : i + 2]).reshape(2, -1).to(real) for i in range(0, len(filters), 2)]
        pairs = pairs if owner is self else [_undoing(pair) for pair in pairs]
        return pairs[::-1] if self.ndim == 2 else pairs * self.ndim

    def _described(self) -> str:
        if self.source is not None:
            return "wave=source"
        wave = repr(self._label) if self._label else f"<{self._lengths[0]} taps>"
        return f"wave={wave}" + f", learn={self.learn!r}" * bool(self.learn)
