"""Find the rhythm of El Niño in the quarterly sea temperatures that come with PyWavelets, and filter it out of them."""

import sys

import numpy as np
import pywt.data

from xwave import plot, timefreq

years, temperature = pywt.data.nino()
bank = timefreq.ContinuousTransform(len(temperature), "morlet", fs=4, voices=12)
c = bank.forward(temperature)

# Keep clear of the edges and of the seasons.
clear = (bank.frequencies[:, None] > bank.cone) & (bank.frequencies[:, None] < 0.6)
power = (abs(c) ** 2 * clear).sum(axis=1) / np.maximum(clear.sum(axis=1), 1)
period = 1 / bank.frequencies[power.argmax()]
rhythm = bank.inverse(c * ((bank.frequencies > 1 / 8) & (bank.frequencies < 1 / 2))[:, None])
share = rhythm.var() / temperature.var()
print(f"Beside the seasons, the strongest period is {period:.1f} years.")
print(f"Periods of 2 to 8 years hold {share:.0%} of the variance.")
assert 2 < period < 8
assert np.allclose(bank.inverse(c, bank.remainder(temperature)), temperature)

if __name__ == "__main__" and sys.argv[1:]:  # python examples/el_nino.py picture.png
    plot.scalogram(bank, c, unit="year", start=years[0]).savefig(sys.argv[1])
