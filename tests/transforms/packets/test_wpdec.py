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


@pytest.mark.parametrize(("shape", "axes"), [((2, 13, 18), (1, 2)), ((9, 2, 12), (2, 0)), ((8, 9, 10), (0, 1, 2))])
@pytest.mark.parametrize("mode", ["symmetric", "periodization"])
def test_several_axes(library, shape, axes, mode, rng):
    x = library.random(rng, shape)
    nodes = pywt.WaveletPacketND(x, "db2", mode, 2, axes=axes).get_level(2)
    packets = library.call(lambda x: xwave.wpdec(x, "db2", mode, 2, axes=axes), x)
    assert_same(packets, np.stack([node.data for node in nodes], min(axes)))
    assert_same(library.call(lambda c: xwave.wprec(c, "db2", mode, axes=axes, shape=shape), packets), x)


def test_a_plane_wave_lands_at_its_place_in_the_grid_of_frequencies(library):
    down, across = np.mgrid[:64, :64]
    x = np.cos(np.pi * 5 / 8 * down) * np.cos(np.pi * 7 / 8 * across)
    options = {"mode": "periodization", "axes": (0, 1), "order": "freq"}
    packets = library.call(lambda x: xwave.wpdec(x, "db8", level=2, **options), x)
    assert np.unravel_index((packets**2).sum((1, 2)).argmax(), (4, 4)) == (2, 3)
    assert_same(library.call(lambda c: xwave.wprec(c, "db8", **options), packets), x)


def test_axes_that_do_not_fit():
    with pytest.raises(ValueError, match="not both"):
        xwave.wpdec(np.ones((8, 8)), "haar", axis=0, axes=(0, 1))
    with pytest.raises(ValueError, match=r"4\*\*level packets"):
        xwave.wprec(np.ones((8, 4, 4)), "haar", axes=(0, 1))
