"""Each stated limit works at its edge. `benchmarks/limits.py` has those that take gigabytes."""

import numpy as np
import pytest

import eee
from eee.core.limits import MAX_CHANNELS, MAX_WINDOW, MAX_WINDOW_SAMPLES
from support import simulate

# An echo calls for tiles, and each fault for its step of the conditioning.
SOURCE = {"angle": 10, "snr_db": 25, "bandwidth": 0.3, "band_offset": 0.2, "echoes": [(50, 0.5, 3)]}
FAULTS = {"epsilon": 1e-3, "eta": 1e3, "skew": 0.5, "dc_db": 10, "image_db": -28, "full_scale": 45}


def test_the_longest_window():
    x = simulate([SOURCE], MAX_WINDOW, channels=3, **FAULTS)
    estimate = eee.count_sources(x)
    assert estimate.count == 1
    assert "clipped" in estimate.flags


@pytest.mark.parametrize("precision", [np.complex64, np.complex128])
def test_the_most_channels(precision):
    x = simulate([SOURCE], 2048, channels=MAX_CHANNELS, **FAULTS)
    assert eee.count_sources(x.astype(precision)).count == 1


def test_separating_at_a_high_sample_rate():
    x = simulate([SOURCE], 2**21 + 2**17, channels=3, skew=0.5)
    assert eee.separate(x, 20e6).shape == (1, x.shape[1])


def test_separating_the_narrowest_band():
    tone = {"angle": 10, "snr_db": -10, "waveform": "tone", "band_offset": 0.1}
    x = simulate([tone], 2**22, channels=2)
    [signal] = eee.separate(x, band_offset=0.1, bandwidth=1e-5)
    assert np.median(np.abs(signal)) == pytest.approx(0.1**0.5, rel=0.1)


@pytest.mark.parametrize(
    ("channels", "window"),
    [(MAX_CHANNELS + 1, 4096), (2, MAX_WINDOW + 1), (32, MAX_WINDOW_SAMPLES // 32 + 1)],
)
def test_one_past_a_limit_is_refused(channels, window):
    with pytest.raises(ValueError, match=r"channels|window"):
        eee.Counter(channels, window)
