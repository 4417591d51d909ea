"""Draws the method page's figure: eigenvalues before and after cleaning, in simulated scenes."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import eee
from eee.core.numeric import to_db
from eee.pictures.style import ACCENT, NOISE, SIGNAL, save_figure

PICTURE = Path(__file__).parents[1] / "docs/images/cleaning.png"
ECHOES = [(130, 0.4j, 1.2), (250, -0.3, 2.1)]
KRAKEN = {"array": "kraken", "sample_rate": 2.4e6}
SCENES = {
    "Two sources in impulses": eee.Scene(
        [eee.Source(-20, 10), eee.Source(35, 0)], epsilon=0.01, eta=1e4
    ),
    "Two on skewed channels": eee.Scene(
        [eee.Source(-20, 30, bandwidth=0.3), eee.Source(35, 12, bandwidth=0.3)], skew=0.5
    ),
    "One, driving past echoes": eee.Scene(
        [eee.Source(40, 25, "fm", 2e5, 15e3, echoes=ECHOES)], doppler=60, **KRAKEN
    ),
    "One, clipped": eee.Scene([eee.Source(40, 30, "ofdm", 0, 6e5)], full_scale=30, **KRAKEN),
}

figure = Figure((11, 3.4), layout="constrained")
panels = figure.subplots(1, len(SCENES), sharey=True)
for axes, (title, scene) in zip(panels, SCENES.items(), strict=True):
    estimate = eee.count_sources(eee.Simulator(scene).read(16384))
    places = np.arange(1, 6)
    axes.plot(places, to_db(estimate.raw_eigenvalues), "o--", color=NOISE, label="Before")
    axes.plot(places, to_db(estimate.eigenvalues), "s-", color=SIGNAL, label="After cleaning")
    axes.axhline(to_db(estimate.threshold), color=ACCENT, linewidth=1, label="Threshold")
    axes.set(title=f"{title}\ncounts {estimate.count}", xlabel="Eigenvalue", xticks=places)
panels[0].set_ylabel("dB over the background noise")
panels[0].legend()
save_figure(figure, PICTURE)
