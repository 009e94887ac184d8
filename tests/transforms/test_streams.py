import pickle

import dask.array as da
import numpy as np
import pytest
import pywt

import xwave

from ..backends import assert_same, variants


def streamed(x, cuts, *arguments, pickled=lambda stream: stream, **options):
    """Return the pieces of each band, and of the signal that comes back."""
    forward, inverse = xwave.Stream(*arguments, **options), xwave.InverseStream(*arguments, **options)
    bands, samples = [], []
    for start, stop in zip([0, *cuts], [*cuts, x.shape[-1]], strict=True):
        bands.append(forward.push(x[..., start:stop]))
        samples.append(inverse.push(bands[-1]))
        assert sum(y.shape[-1] for y in samples) >= stop - forward.latency
        forward, inverse = pickled(forward), pickled(inverse)
    bands.append(forward.flush())
    return list(zip(*bands, strict=True)), [*samples, inverse.push(bands[-1]), inverse.flush()]


@pytest.mark.parametrize(("wavelet", "level"), [("haar", 1), ("haar", 4), ("db2", 3), ("bior2.2", 2), ("sym8", 4)])
@pytest.mark.parametrize("n", [1, 30, 501, 20_000])
def test_blocks_of_any_size_equal_the_whole(wavelet, level, n, rng):
    x = rng.standard_normal((2, n))
    for cuts in ([], sorted(rng.integers(0, n + 1, 9).tolist()), list(range(min(n, 70)))):
        bands, samples = streamed(x, cuts, wavelet, level, pickled=lambda stream: pickle.loads(pickle.dumps(stream)))
        assert_same([np.hstack(band) for band in bands], expected := pywt.wavedec(x, wavelet, "zero", level), 1e-11)
        assert_same(np.hstack(samples), pywt.waverec(expected, wavelet, "zero"), 1e-11)

        bands, samples = streamed(x, cuts, wavelet, level, decimated=False)
        assert_same([np.hstack(band) for band in bands], xwave.modwt(x, wavelet, level, mode="zero", causal=True))
        exact = max(n - xwave.Stream(wavelet, level).latency, 0)
        assert np.hstack(samples).shape == x.shape
        np.testing.assert_allclose(np.hstack(samples)[:, :exact], x[:, :exact], atol=1e-12)


@pytest.mark.parametrize("decimated", [True, False])
def test_every_library(library, decimated, rng):
    def script(x):
        bands, samples = streamed(x, [0, 9], "db2", 2, decimated=decimated)
        return [list(band) for band in bands], samples

    assert_same(library.call(script, x := rng.standard_normal((2, 24))), script(x))


def test_memory_does_not_grow_and_a_block_may_be_reused(rng):
    x, block, stream, sizes, parts = rng.standard_normal(64_000), np.empty(64), xwave.Stream("db4", 5), set(), []
    for start in range(0, len(x), 64):
        block[:] = x[start : start + 64]
        parts.append(stream.push(block)[-1])
        sizes.add(len(pickle.dumps(stream)))
    assert max(sizes) < 4000
    assert_same(np.hstack([*parts, stream.flush()[-1]]), pywt.dwt(x, "db4", "zero")[1])


@pytest.mark.parametrize("wrong", [np.ones((3, 4)), np.ones((2, 4), "f"), np.ones(4), 1.0])
def test_a_wrong_block_leaves_the_stream_as_it_was(wrong):
    forward, inverse = xwave.Stream("db2", 1), xwave.InverseStream("db2", 1)
    inverse.push(bands := forward.push(np.ones((2, 9))))
    before = pickle.dumps((forward, inverse))
    for call in (lambda: forward.push(wrong), lambda: inverse.push([bands[0], wrong]), lambda: inverse.push(bands[:1])):
        with pytest.raises((TypeError, ValueError), match=r"stream|block"):
            call()
    assert pickle.dumps((forward, inverse)) == before
    assert b"xwave._transforms" not in before


def test_an_empty_list_suits_any_stream():
    forward, inverse = xwave.Stream("haar", 1), xwave.InverseStream("haar", 1)
    parts = [inverse.push(forward.push(block)) for block in ([], np.ones((2, 4), "f"), [])]
    assert [(y.shape, y.dtype.char) for y in parts] == [((0,), "d"), ((2, 4), "f"), ((2, 0), "f")]


@pytest.mark.parametrize("decimated", [True, False])
def test_a_lazy_stream_forgets_the_blocks_that_have_passed(decimated, rng):
    x, sizes, parts = rng.standard_normal(64 * 30), [], []
    forward, inverse = (kind("db2", 2, decimated=decimated) for kind in (xwave.Stream, xwave.InverseStream))
    for block in np.split(x, 30):
        parts.append(inverse.push(forward.push(da.from_array(block))))
        sizes.append(len(parts[-1].dask))
    assert max(sizes[15:]) <= max(sizes[:15])
    assert_same((y := da.concatenate(parts).compute()), x[: len(y)])


@pytest.mark.parametrize("transformation", ["jit", "vmap", "scan", "export"])
def test_a_stream_from_outside_a_trace_is_refused(transformation):
    jax, torch, stream = pytest.importorskip("jax"), pytest.importorskip("torch"), xwave.Stream("haar", 1)
    module, before = type("Pushing", (torch.nn.Module,), {"forward": lambda _, x: stream.push(x)}), pickle.dumps(stream)
    call = {
        "jit": lambda: jax.jit(stream.push)(np.ones(8)),
        "vmap": lambda: jax.vmap(stream.push)(np.ones((2, 8))),
        "scan": lambda: jax.lax.map(stream.push, np.ones((2, 8))),
        "export": lambda: torch.export.export(module(), (torch.ones(8),)),
    }[transformation]
    with pytest.raises(TypeError, match="would not advance"):
        call()
    assert pickle.dumps(stream) == before


@pytest.mark.parametrize("name", ["numpy-cpu"])
@pytest.mark.parametrize(("wavelet", "level"), [("haar", 1), ("haar", 9), ("db4", 5), ("coif3", 3), ("db20", 7)])
@pytest.mark.parametrize(("batch", "dtype", "step"), [((), "f", 1), ((3,), "D", 1), ((2, 2), "d", 2), ((), "F", -1)])
def test_long_blocks_are_read_where_they_lie(name, wavelet, level, batch, dtype, step, rng):
    x = (rng.standard_normal((*batch, 250_003 * abs(step))) * (1 + 1j if dtype in "FD" else 1)).astype(dtype)[
        ..., ::step
    ]
    for variant in variants(name):
        with variant(), xwave.set_workers(3):
            stream, blocks = xwave.Stream(wavelet, level), np.split(x, [39_001, 39_004, 138_999, 171_767, 237_303], -1)
            bands = [*map(stream.push, blocks), stream.flush()]
            for parts, whole in zip(zip(*bands, strict=True), xwave.wavedec(x, wavelet, "zero", level), strict=True):
                np.testing.assert_array_equal(np.concatenate(parts, -1), whole)
