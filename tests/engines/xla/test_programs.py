import re

import numpy as np

import xwave


def test_a_gpu_gets_the_plain_form(x64):
    def round_trip(x):
        return xwave.waverec2(xwave.wavedec2(x, "db2", level=2), "db2").sum()

    traced = x64.jit(x64.value_and_grad(round_trip)).trace(x64.ShapeDtypeStruct((4, 512, 512), "float32"))
    gpu, cpu = (traced.lower(lowering_platforms=(platform,)).as_text() for platform in ("cuda", "cpu"))
    assert "dynamic_update_slice" in cpu
    assert not re.search("dynamic_update_slice|while|dot_general|convolution|custom_call", gpu)


def test_eager_jax_compiles_once_per_shape(x64, caplog):
    x = x64.numpy.asarray(np.ones((3, 101)))
    with x64.log_compiles():
        for _ in range(2):
            xwave.wavedec(x, "db3", level=3)
    assert sum(record.getMessage().startswith("Compiling") for record in caplog.records) == 1
