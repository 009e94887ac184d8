"""Filtering between two sample rates."""

from dataclasses import dataclass, replace

from . import Layout, Operation, Spec, inserted, resized, without


@dataclass(frozen=True)
class Resampling(Operation):
    """Map (h, x) to y[m] = Σ_i X[i] · h[m·down + offset − i·up] for m < size, where X is x with zeros around it.

    h is real, and is read backwards if `flipped`. The axis counts from the end.
    """

    axis: int
    up: int
    down: int
    offset: int
    size: int
    flipped: bool = False

    shared = linear_from = 1
    local = True

    def wrap(self, n: int) -> int:
        """Return the period of X for an input of `n` samples, or 0 if it does not repeat."""
        return 0

    def results(self, *inputs: Spec) -> list[Spec]:
        return [Spec(resized(inputs[1].shape, [self.axis], [self.size]), inputs[1].dtype)]

    def item_axes(self) -> tuple[int, ...]:
        return (self.axis,)

    def adjoint(self, *inputs: Spec) -> "Resampling":
        taps, n = int(inputs[0].shape[-1]), int(inputs[1].shape[self.axis])
        return replace(
            self, up=self.down, down=self.up, offset=taps - 1 - self.offset, size=n, flipped=not self.flipped
        )


@dataclass(frozen=True)
class Bands(Resampling):
    """A bank h of shape (M, N): split x into M bands, on a new axis before its own, or if `flipped` add bands up.

    The signal gains zeros up to a multiple of M and then repeats, and so do the bands.
    """

    local = False

    @classmethod
    def splitting(cls, axis: int, bands: int, taps: int, n: int) -> "Bands":
        return cls(axis, 1, bands, taps // (2 * bands) * bands, -(-n // bands))

    @classmethod
    def merging(cls, axis: int, bands: int, taps: int, n: int) -> "Bands":
        return cls(axis, bands, 1, taps - 1 - taps // (2 * bands) * bands, n, True)

    def wrap(self, n: int) -> int:
        return n if self.flipped else self.size * self.down

    def results(self, *inputs: Spec) -> list[Spec]:
        ((shape, dtype),) = super().results(*inputs)
        return [Spec(without(shape, self.axis - 1) if self.flipped else inserted(shape, self.axis, self.down), dtype)]

    def layout(self, *inputs: Spec) -> Layout:
        signal, bands = (self.axis,), (self.axis - 1, self.axis)
        return Layout([(0, 1), bands], [signal]) if self.flipped else Layout([(0, 1), signal], [bands])
