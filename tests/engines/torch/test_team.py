"""Tensors run on PyTorch's own threads, which must not hang a forked child or keep our settings."""

import sys

import pytest

from ...processes import script

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the core keeps to its own threads")

PRELUDE = """
import os, signal, numpy as np, torch, xwave
torch.set_num_threads(2)
data = np.cos(np.arange(2.0**20) ** 2).reshape(64, -1)
x = torch.from_numpy(data)

def threads():
    return len(os.listdir("/proc/self/task"))

def in_child(work):
    if not (child := os.fork()):
        signal.alarm(60)
        os._exit(0 if work() else 1)
    return os.waitpid(child, 0)[1] == 0

def is_right():
    with xwave.set_workers(2):
        found = xwave.dwt(x, "db2")[1].numpy()
    with xwave.set_workers(1):
        return np.array_equal(found, xwave.dwt(data, "db2")[1])
"""


def test_no_other_thread_starts_unless_more_are_asked_for():
    code = """
        x.sin()
        before = threads()
        print(is_right(), threads() - before)
        with xwave.set_workers(3):
            xwave.dwt(x, "db2")
        print(threads() - before)
    """
    assert script(code, prelude=PRELUDE) == ["True", "0", "2"]


def test_a_child_can_use_pytorch_though_we_started_its_threads():
    code = """
        print(is_right(), in_child(lambda: x.sin().isfinite().all() and is_right()), is_right())
    """
    assert script(code, prelude=PRELUDE) == ["True"] * 3


def test_a_child_can_use_us_though_pytorch_has_started_its_threads():
    assert script("x.sin(); print(in_child(is_right))", prelude=PRELUDE) == ["True"]


def test_the_threads_get_their_own_arithmetic_back():
    code = """
        tiny = torch.full((2**20,), 1e-40)
        (tiny * 2).sum()
        torch.set_flush_denormal(True)
        xwave.dwt(x, "db2")
        torch.set_flush_denormal(False)
        print(bool((tiny * 2 != 0).all()))
    """
    assert script(code, prelude=PRELUDE) == ["True"]
