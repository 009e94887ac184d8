"""The chart of docs/performance.md."""

import numpy as np

from .publish import DOCS

_BARS = {"ndwt": ("ndwt", "#9aa5b1"), "single": ("xwave, one thread", "#7fb3d5"), "xwave": ("xwave", "#1f618d")}


def draw_speedups(results):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.2), layout="constrained")
    positions = np.arange(len(results))
    for ax, way in zip(figure.subplots(1, 2, sharey=True), ("forward", "inverse"), strict=True):
        for i, (name, (label, colour)) in enumerate(_BARS.items()):
            speedups = [times["pywt", way] / times[name, way] for times in results.values()]
            ax.bar_label(
                ax.bar(positions + 0.28 * (i - 1), speedups, 0.28, label=label, color=colour), fmt="%.2g", size=8
            )
        ax.set_xticks(positions, list(results))
        ax.set(title=way.capitalize(), xlabel="Case")
        ax.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("Times as fast as PyWavelets")
    figure.axes[1].legend(frameon=False)
    (DOCS / "images").mkdir(exist_ok=True)
    figure.savefig(DOCS / "images" / "speed.png", dpi=110)
