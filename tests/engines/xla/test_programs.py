import re

import numpy as np
import pytest
import pywt

import xwave

from ...processes import script


def test_a_gpu_gets_the_plain_form(x64):
    def round_trip(x):
        return xwave.waverec2(xwave.wavedec2(x, "db2", level=2), "db2").sum()

    traced = x64.jit(x64.value_and_grad(round_trip)).trace(x64.ShapeDtypeStruct((4, 512, 512), "float32"))
    gpu, cpu = (traced.lower(lowering_platforms=(platform,)).as_text() for platform in ("cuda", "cpu"))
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
