"""The arrays and transforms that are timed."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Case:
    name: str
    shape: tuple
    dtype: str
    wavelet: str
    level: int
    axes: tuple
    mode: str = "symmetric"

    def data(self):
        rng = np.random.default_rng(0)
        x = rng.standard_normal(self.shape, np.finfo(self.dtype).dtype)
        return x + 1j * x[::-1] if np.dtype(self.dtype).kind == "c" else x

    def __str__(self):
        shape = " × ".join(f"{n:,}" for n in self.shape)
        return f"{shape} {self.dtype}, {self.wavelet}, {self.level} levels"


A = Case("A", (1024, 4096), "float32", "db4", 5, (1,))
B = Case("B", (1024, 4096), "float64", "db4", 5, (1,))
C = Case("C", (4_194_304,), "float64", "db4", 8, (0,))
D = Case("D", (16, 512, 512), "float32", "bior4.4", 3, (1, 2))
E = Case("E", (2048, 2048), "float64", "db4", 4, (0, 1))
F = Case("F", (160, 160, 160), "float32", "db2", 3, (0, 1, 2))
G = Case("G", (1024,), "float64", "db4", 4, (0,))
LARGE = [A, B, C, D, E, F]

GENERAL = [
    replace(A, name="odd rows", shape=(1021, 4099)),
    replace(E, name="odd image", shape=(2047, 1533)),
    replace(A, name="first axis", shape=(4096, 1024), axes=(0,)),
    replace(D, name="channels last", shape=(4, 512, 512, 3)),
    replace(A, name="periodization", mode="periodization"),
    replace(E, name="periodization, 2-D", mode="periodization"),
    replace(A, name="complex", dtype="complex64"),
    replace(B, name="long filter", wavelet="db20"),
    replace(A, name="short rows", shape=(131_072, 32), wavelet="db2", level=2),
    replace(D, name="small images", shape=(16_384, 16, 16), wavelet="db2", level=2),
    replace(C, name="one odd row", shape=(5_000_011,), dtype="float32"),
]

TENFOLD = [
    (A, replace(A, shape=(10_240, 4096))),
    (C, replace(C, shape=(41_943_040,))),
    (E, replace(E, shape=(6476, 6476))),
    (F, replace(F, shape=(345, 345, 345))),
]

TRAINING = [
    Case("signals", (256, 4, 4096), "float32", "db4", 5, (2,), "reflect"),
    Case("images", (16, 3, 256, 256), "float32", "bior4.4", 3, (2, 3), "reflect"),
    Case("feature maps", (32, 64, 56, 56), "float32", "haar", 2, (2, 3), "reflect"),
    Case("volumes", (2, 1, 128, 128, 128), "float32", "db2", 2, (2, 3, 4), "reflect"),
]
