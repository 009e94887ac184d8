import numpy as np
import pytest
import pywt
import pywt.data

import xwave

from ...backends import assert_same


@pytest.mark.parametrize("order", ["natural", "freq"])
@pytest.mark.parametrize(
    ("shape", "axis", "mode"), [((37, 2), 0, "periodization"), ((2, 35_001), 1, "symmetric"), ((2**18,), 0, "zero")]
)
def test_packets_as_one_array(library, rng, order, shape, axis, mode):
    def script(x):
        packets = xwave.wpdec(x, "db2", mode, 2, axis, order=order)
        return packets, xwave.wprec(packets, "db2", mode, axis, order=order, shape=shape)

    x = library.random(rng, shape)
    expected = np.stack([n.data for n in pywt.WaveletPacket(x, "db2", mode, axis=axis).get_level(2, order)], axis)
    assert_same(library.call(script, x), (expected, x))


def test_a_walk_of_a_huge_tree_is_refused_unless_it_turns_back():
    tree, seen = xwave.WaveletPacket(np.ones(8), "haar", maxlevel=30), []
    with pytest.raises(ValueError, match="past the limit"):
        tree.walk(lambda _: True)
    tree.walk(lambda node: seen.append(node.path) or node.level < 10)
    assert (len(seen), seen[:3]) == (2**11 - 1, ["", "a", "aa"])
