"""Draws the method page's figure: `eee.explain` on a simulated drive through a town."""

from pathlib import Path

import eee
from eee.pictures.style import save_figure

RATE = 2.4e6
SOURCES = [
    eee.Source(40, 26, "ofdm", 4.5e5, 7e5),
    eee.Source(160, 20, "lora", 6e5, 2.5e5, start=0.004),
    eee.Source(270, 10, "nfm", -9.5e5, 1.2e4),
]
FAULTS = {"image_db": -25, "dc_db": 10, "gain_spread_db": 1}

scene = eee.Scene(SOURCES, array="kraken", sample_rate=RATE, terrain="urban", doppler=25, **FAULTS)
told = eee.explain(eee.Simulator(scene, seed=1).read(24576), sample_rate=RATE)
print(told)
save_figure(told.plot(title="Simulated"), Path(__file__).parents[1] / "docs/images/explain.png")
