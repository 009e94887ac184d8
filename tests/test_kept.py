"""What xwave keeps between calls is bounded in bytes."""

from .processes import script


def test_many_long_filters_leave_little_behind():
    (growth,) = script("""
        import psutil, numpy as np
        rng, memory = np.random.default_rng(0), lambda: psutil.Process().memory_info().rss / 2**20
        call = lambda n: xwave.dwt(np.ones(n), xwave.Wavelet("long", rng.random((4, 4096))))
        call(100)
        before = memory()
        for n in range(100, 300):
            call(n)
        print(int(memory() - before))
    """)
    assert int(growth) < 64
