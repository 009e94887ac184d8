"""The method "wiener" along one axis, in units of the noise."""

import operator

from ...._backends import Array, beside, namespace
from ...._operations.filtering import Filtering
from ...._operations.plans import Pass
from ...._operations.wiener import LONG_WINDOW, SHORT_WINDOW, Pair, Wiener
from ...._signals.extension import extend
from .steps import excess, wiener_gain

# For signals: where a detail's square counts as signal, where the mean square of a burst does, and Wiener's knee.
_ALONE, _BURST_FLOOR, _BURST, _KNEE = 13.8, 6.2, 1.85, 1.7
# The mean of squares that are cut off at a cap is 0.92 in noise, and nears the cap as a dense signal grows.
# At coarse levels even a few edges are dense, so the floor rises with the square of the level.
_CAP, _DENSE_FLOOR, _RISE, _DENSE = 4.0, 1.55, 0.26, 7.0


def _stationary(x: Array, bank: Pair, levels: int) -> tuple[Filtering, Filtering]:
    n, last, taps = int(x.shape[-1]), x.ndim - 1, len(bank.lo)
    back = Pair(*(tuple(tap / 2 for tap in f[::-1]) for f in bank))
    down, up = (
        tuple((Pass(last, *filters, "periodic", (offset << j) % n, n, 1, 2**j % n),) for j in range(levels))
        for filters, offset in ((bank, taps // 2), (back, taps // 2 - 1))
    )
    return Filtering(down, False), Filtering(up[::-1], True)


def _means(x: Array, window: int, j: int) -> Array:
    """Return those of so many details of level j, from 0, that do not overlap."""
    plan = _stationary(x, Pair((1 / window,) * window, (0.0,) * window), j + 1)[0].plan
    return Filtering(plan[j:], False)(x)[0]


def _signal_pilot(x: Array, bank: Pair, levels: int) -> Array:
    """Keep a detail that is large, or that lies among large ones."""
    down, up = _stationary(x, bank, levels)
    low, *details = down(x)
    for j, detail in enumerate(details):
        energy = detail * detail
        alone, burst = energy / _ALONE, excess(_means(energy, SHORT_WINDOW, j), _BURST_FLOOR) / _BURST
        details[j] = detail * wiener_gain((alone * alone) ** 2 + burst * burst)
    return up(low, *details[::-1])[0]


def _guided(x: Array, pilot: Array, bank: Pair, levels: int) -> Array:
    """The pilot misses a signal that is faint but everywhere, so its power is estimated apart."""
    down, up = _stationary(x, bank, levels)
    (low, *details), (_, *guides) = down(x), down(pilot)
    for j, (detail, guide) in enumerate(zip(details, guides, strict=True)):
        mean = _means(namespace(x).minimum(detail * detail, beside(_CAP, x)), LONG_WINDOW, j)
        dense = _DENSE * excess(mean, _DENSE_FLOOR + _RISE * j * j) / (1.01 * _CAP - mean)
        details[j] = detail * wiener_gain(guide * guide / _KNEE + dense)
    return up(low, *details[::-1])[0]


def of_signals(op: Wiener, x: Array) -> Array:
    n, ((reach, _),) = int(x.shape[-1]), op.reaches()
    before = min(reach, n // 2)
    x = extend(x, x.ndim - 1, "symmetric", -before, n + min(reach, n - before))
    pilot = operator.add(*(_signal_pilot(x, bank, op.levels) for bank in op.banks[:2])) / 2
    return operator.add(*(_guided(x, pilot, bank, op.levels)[..., before : before + n] for bank in op.banks[2:])) / 2
