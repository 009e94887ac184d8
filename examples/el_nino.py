"""Find the rhythm of El Niño in the quarterly sea temperatures that come with PyWavelets, as Torrence and Compo do."""

import sys

import numpy as np
import pywt.data
from matplotlib.figure import Figure

from xwave import plot, timefreq

years, temperature = pywt.data.nino()
temperature = (temperature.reshape(-1, 4) - temperature.reshape(-1, 4).mean(axis=0)).ravel()  # without the seasons
bank = timefreq.ContinuousTransform(len(temperature), "morlet", fs=4, voices=12, norm="energy")
c, level = bank.forward(temperature), bank.significance(temperature)

power = bank.spectrum(c)
period = 1 / bank.frequencies[np.nanargmax(power)]
rhythm = bank.inverse(c * ((bank.frequencies > 1 / 8) & (bank.frequencies < 1 / 2))[:, None])
print(f"The strongest period is {period:.1f} years.")
print(f"Periods of 2 to 8 years hold {rhythm.var() / temperature.var():.0%} of the variance.")
assert 2 < period < 8
assert np.allclose(bank.inverse(c, bank.remainder(temperature)), temperature)

figure = Figure((9, 5.5), layout="constrained")
panels = figure.subplot_mosaic("a.;bc", width_ratios=[4, 1], height_ratios=[1, 3])
panels["a"].plot(years, temperature, linewidth=1)
panels["a"].sharex(panels["b"])
panels["a"].set(ylabel="Anomaly")
plot.scalogram(bank, c, unit="year", start=years[0], significance=level, ax=panels["b"])
panels["c"].plot(power, bank.frequencies, label="Data")
panels["c"].plot(level**2 / -np.log(0.05), bank.frequencies, "--", label="Red noise")
panels["c"].set(xlabel="Mean power", yscale="log", ylim=panels["b"].get_ylim(), yticks=[])
panels["c"].legend(fontsize="small")
if __name__ == "__main__" and sys.argv[1:]:  # python examples/el_nino.py picture.png
    figure.savefig(sys.argv[1], dpi=88)
