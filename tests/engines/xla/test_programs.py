import re
import warnings
from functools import partial

import numpy as np
import pytest
import pywt

import xwave

from ...processes import script


def test_a_gpu_without_our_kernels_gets_the_plain_form(x64):
    def round_trip(x):
        return xwave.waverec2(xwave.wavedec2(x, "db2", level=2), "db2").sum()

    traced = x64.jit(x64.value_and_grad(round_trip)).trace(x64.ShapeDtypeStruct((4, 512, 512), "float32"))
    gpu, cpu = (traced.lower(lowering_platforms=(platform,)).as_text() for platform in ("rocm", "cpu"))
    assert "custom_call @xwave" in cpu
    assert not re.search("dot_general|convolution|custom_call", gpu)


def test_eager_jax_compiles_once_per_shape(x64, caplog):
    x = x64.numpy.asarray(np.ones((3, 101)))
    with x64.log_compiles():
        for _ in range(2):
            xwave.wavedec(x, "db3", level=3)
    assert sum(record.getMessage().startswith("Compiling") for record in caplog.records) == 1


def test_an_exported_program_and_a_forced_one_do_not_call_the_core(x64):
    x = np.ones((2, 16))
    exported = x64.export.export(x64.jit(lambda x: xwave.dwt(x, "db2")))(x).mlir_module()
    with xwave.engine("xla"):
        forced = x64.jit(lambda x: xwave.dwt(x, "db2")).lower(x).as_text()
    assert "custom_call" not in exported + forced


@pytest.mark.parametrize(
    ("rows", "call", "in_core"), [(32, "eager", True), (31, "eager", False), (32, "jit", False), (33, "closure", False)]
)
def test_only_a_large_eager_threshold_goes_to_the_core(x64, rng, monkeypatch, rows, call, in_core):
    from xwave._bridges.jax import calls

    def kernel_job(*arguments, find=calls.kernel_job):
        jobs.append(find(*arguments))
        return jobs[-1]

    jobs = []
    monkeypatch.setattr(calls, "kernel_job", kernel_job)
    x = rng.standard_normal((rows, 2**18), np.float32)
    function = partial(xwave.threshold, value=0.5)
    calls_of = {"eager": function, "jit": x64.jit(function), "closure": lambda x: x64.jit(partial(function, x))()}
    y = calls_of[call](x64.device_put(x, x64.devices("cpu")[0]))
    assert any(jobs) == in_core
    assert abs(y - (x - np.clip(x, -0.5, 0.5))).max() < 1e-6


@pytest.mark.parametrize("count", [4, 2**21])
def test_a_complex_infinity_passes_a_threshold_of_any_size_in_silence(x64, count):
    x = x64.numpy.full(count, complex(np.inf, 1))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert xwave.threshold(x, 1)[0] == x[0]
        assert xwave.threshold(x, 1, "garrote", 7)[0].real == np.inf


def test_the_edges_of_a_large_pass_in_xla(x64, rng):
    x = rng.standard_normal((2, 2**16 + 1))
    with xwave.engine("xla"):
        coeffs, backward = x64.vjp(lambda x: xwave.dwt(x, "db3", "smooth"), x64.numpy.asarray(x))
    np.testing.assert_allclose(coeffs, pywt.dwt(x, "db3", "smooth"), atol=1e-13)
    assert np.vdot(backward(coeffs)[0], x) == pytest.approx(np.vdot(np.array(coeffs), np.array(coeffs)), rel=1e-13)


def test_threads_that_start_under_xla_keep_subnormal_numbers():
    code = """
        import jax
        with xwave.set_workers(2):
            jax.block_until_ready(xwave.dwt(jax.numpy.ones((64, 2**14)), "haar"))
            print(all(xwave.dwt(np.full((256, 2**14), 1e-40, "f"), "haar")[0].all() for _ in range(5)))
    """
    assert script(code) == ["True"]


@pytest.mark.parametrize(("wavelet", "mode"), [("sym8", "symmetric"), ("sym8", "periodization"), ("db38", "symmetric")])
def test_the_program_does_not_grow_with_the_filter(wavelet, mode):
    from benchmarks.launches import stablehlo_operations

    assert stablehlo_operations(wavelet, mode) <= 2000


def test_long_filters_in_a_loop(x64, rng):
    x, h = rng.standard_normal((2, 150)), np.array(pywt.Wavelet("db35").rec_lo)

    def energy(h):
        bank = xwave.FilterBank.orthogonal(h)
        return (xwave.idwt(*xwave.dwt(x64.numpy.asarray(x), bank), bank) ** 2).sum()

    with xwave.engine("xla"):
        value, gradient = x64.jit(x64.value_and_grad(energy))(h)
    assert (value, gradient @ h) == pytest.approx(((x**2).sum(), 4 * (x**2).sum()))  # it is of degree 4 in h


def test_a_forced_engine_holds_for_a_function_that_was_traced_before(x64):
    function, x = x64.jit(lambda x: xwave.denoise(x, "haar")), np.ones(16)
    calls_core = []
    for name in ("auto", "xla", "auto", "portable"):
        with xwave.engine(name):
            function(x)
            calls_core.append("custom_call" in function.lower(x).as_text())
    assert calls_core == [True, False, True, False]


def test_an_error_in_the_core_reaches_the_caller(x64, monkeypatch):
    function = x64.jit(lambda x: xwave.multirate.upfirdn([1, 2, 3], x, 7))
    function(np.ones(3)).block_until_ready()
    monkeypatch.setattr("xwave._engines.cpu._core.resample", lambda *_: 1 / 0)
    with pytest.raises(Exception, match="ZeroDivisionError"):
        function(np.ones(3)).block_until_ready()


def test_exit_while_programs_are_queued():
    code = """
        import atexit, jax
        function, x = jax.jit(xwave.denoise), jax.numpy.ones((1000, 1000))
        atexit.register(lambda: [function(x) for _ in range(20)])
        atexit.register(lambda: print(f"{function(x).mean():.3f}"))
        function(x)
    """
    assert script(code) == ["1.000"]


@pytest.mark.parametrize("n", [5, 8, 16])
def test_a_short_cwt_keeps_its_nan(x64, n):
    x = np.where(np.arange(n) == 2, np.nan, np.ones(n, "f"))
    with xwave.engine("xla"):
        c = x64.jit(lambda x: xwave.cwt(x, [1, 2.5], "mexh")[0])(x)
    np.testing.assert_array_equal(np.isnan(c), np.isnan(xwave.cwt(x, [1, 2.5], "mexh")[0]))


def test_what_is_not_linear_has_no_transpose(x64):
    with pytest.raises(TypeError, match=r"use jax\.vjp"):
        x64.linear_transpose(lambda x: xwave.denoise(x, "haar"), np.ones(8))(np.ones(8))
