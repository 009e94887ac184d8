"""The functions around the transforms, on each array library."""

import re
from pathlib import Path

import pywt
import pywt.data

import xwave

from ..backends import assert_same


def test_the_rest_of_the_interface(library, rng):
    def script(m, x):
        coeffs = m.wavedec2(x, "db2", level=1)
        packed, slices = m.coeffs_to_array(coeffs, 1.5)
        vector, *layout = m.ravel_coeffs(coeffs)
        separable = m.fswavedecn(x, "haar", levels=1)
        separable[0, 1] = 2 * separable[0, 1]
        return [
            *(packed, m.array_to_coeffs(packed, slices, "wavedec2"), vector, m.unravel_coeffs(vector, *layout)),
            *(m.fswaverecn(separable), m.downcoef("d", x[0, :], "db2"), m.upcoef("a", x[0, :], "db2", take=5)),
            *(m.imra(m.mra(x, "haar", 1)), m.mra(x, "db2", 1, transform="dwt")),
            *(m.threshold(x, 0.5, mode, 2) for mode in ("soft", "hard", "garrote", "less")),
            *(
                m.threshold_firm(x, 0.5, 1),
                m.cwt(x, [9, 1, 2.5], "morl", axis=0, precision=12),
                m.cwt(x, [2], "cgau2", precision=12),
            ),
        ]

    x = library.random(rng, (8, 12))
    assert_same(library.call(lambda x: script(xwave, x), x), script(pywt, x))


def readme_example(signals):
    """Run its lines on the given `signals`, whose values cannot be asked for under `jit`."""
    code = re.search(r"(?s)```python\n(.*?)```", (Path(__file__).parents[2] / "README.md").read_text())[1]
    exec(re.sub(r"(?m)^(signals =|assert) .*", "", code), names := {"signals": signals})
    return names["same"], names["cleaner"]


def test_the_readme_example(library, rng):
    x = library.random(rng, (4, 1001))
    assert_same(library.call(readme_example, x), (x, readme_example(x)[1]))


def test_the_readme_example_on_dask(rng):
    import dask
    import dask.array as da

    x = rng.standard_normal((4, 1001))
    assert_same(dask.compute(*readme_example(da.from_array(x, (2, 400)))), (x, readme_example(x)[1]))
