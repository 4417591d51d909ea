"""What the KrakenSDR suite's own source block tags as uncalibrated is left out."""

import numpy as np
import pmt
import pytest

from eee import blocks
from graphs import Graph
from support import simulate

WINDOW = 4096


@pytest.mark.parametrize(
    ("key", "good", "bad"),
    [
        ("phase_state", 4, 5),
        ("phase_state", 0x104, 0x304),  # a KerberosSDR, whose calibration has gone stale
        ("phase_state", 4, 0x804),  # the tuners work apart
        ("noise_source", False, True),
        ("noise_source", 0, 1),
    ],
)
def test_uncalibrated_samples_are_not_counted(key, good, bad):
    antennas, calibrating = simulate([-20, 35], 2 * WINDOW), simulate([0], 2 * WINDOW + 100)
    tags = [
        (0, key, pmt.to_pmt(good)),
        (0, "rx_freq", pmt.from_double(1e8)),
        (2 * WINDOW, key, pmt.to_pmt(bad)),
        (3 * WINDOW, "rx_freq", pmt.from_double(2e8)),
        (4 * WINDOW + 100, key, pmt.to_pmt(good)),
    ]
    graph = Graph()
    samples = np.hstack([antennas, calibrating, antennas])
    estimates = graph.listen(graph.feed(samples, blocks.source_counter(), tags))
    graph.run()
    found = [
        (each["count"], each["frequency"], "after_gap" in each["flags"]) for each in estimates()
    ]
    assert found == [(2, 1e8, False), (2, 1e8, False), (2, 2e8, True), (2, 2e8, False)]
