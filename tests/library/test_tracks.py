"""The count of a stream: right, steady and prompt, whatever the receiver does for a long time."""

import numpy as np
import pytest

import eee
from support import simulate

RATE, WINDOW = 2.4e6, 4096
KRAKEN = {"array": "kraken", "sample_rate": RATE, "gain_spread_db": 1, "dc_db": 0}


def source(angle, channel_snr_db, waveform="nfm", band_offset=3e5, bandwidth=15e3, **more):
    """Its SNR is in its own channel."""
    snr_db = channel_snr_db + 10 * np.log10(bandwidth / RATE)
    width = None if waveform == "tone" else bandwidth
    return eee.Source(angle, snr_db, waveform, band_offset, width, **more)


def stream(sources, seconds=0.3, seed=0, **scene):
    return simulate(sources, int(seconds * RATE), seed, **{**KRAKEN, **scene})


class Counts:
    def __init__(self, x, **options):
        estimates = eee.Counter(len(x), WINDOW, sample_rate=RATE, **options).push(x)
        self.starts = np.array([each.offset for each in estimates]) / RATE
        self.counts = np.array([each.count for each in estimates])

    def between(self, start=0.08, stop=np.inf):
        """The counts that were given in the windows that lie wholly between two times."""
        return set(self.counts[(self.starts >= start) & (self.starts + WINDOW / RATE <= stop)])


@pytest.mark.parametrize("snr_db", [20, 30, 45])
@pytest.mark.parametrize("others", [[], [source(200, 30, "ofdm", -5e5, 3e5)]])
def test_a_strong_transmitter_shows_in_its_first_window_and_goes_within_5_ms(snr_db, others):
    counts = Counts(stream([source(40, snr_db, start=0.1, stop=0.2), *others]))
    assert counts.between(0, 0.1) == counts.between(0.205) == {len(others)}
    assert counts.between(0.1, 0.2) == {len(others) + 1}


def test_a_weak_transmitter_shows_and_goes_within_80_ms():
    x = stream([source(40, 4, start=0.1, stop=0.3)], 0.45)
    counts = Counts(x)
    assert counts.between(0, 0.1) == counts.between(0.38) == {0}
    assert counts.between(0.18, 0.3) == {1}
    assert eee.count_sources(x[:, 500_000:][:, :WINDOW], sample_rate=RATE).count == 0


@pytest.mark.parametrize("snr_db", [8, 30])
def test_a_fade_changes_nothing(snr_db):
    """Two equal paths cancel each other wholly, as they do every half a wavelength of a walk."""
    signal = stream([source(40, 70)], dc_db=None) * 10 ** ((snr_db - 70) / 20)
    seconds = np.arange(signal.shape[1]) / RATE
    fading = np.cos(2 * np.pi * 2 * seconds)
    assert Counts(signal * fading + stream([], seed=1)).between() == {1}


def test_bursts_that_follow_each_other_closely_are_each_heard_at_once():
    counts = Counts(stream([source(40, 30, start=0.006, stop=0.012, period=0.012)], 0.1))
    for period in np.arange(8) * 0.012:
        assert counts.between(period + 0.006, period + 0.012) == {1}
        assert counts.between(period + 0.002, period + 0.006) <= {0}


def test_one_window_is_enough_for_a_burst_and_it_is_not_drawn_out():
    counts = Counts(stream([source(40, 20, start=0.1008, stop=0.1023)], 0.15))
    assert counts.counts.sum() in (1, 2)


@pytest.mark.parametrize("band_offset", [100, -300])
@pytest.mark.parametrize("snr_db", [12, 40])
def test_a_beacon_beside_the_tuning_is_one(band_offset, snr_db):
    assert Counts(stream([source(40, snr_db, "tone", band_offset)])).between() == {1}


@pytest.mark.parametrize("waveform", ["fm", "ofdm"])
@pytest.mark.parametrize("others", [[], [source(200, 20, "ofdm", 0, 6e5)]])
def test_a_signal_over_0_hz_leaves_no_false_offset_when_it_stops(waveform, others):
    counts = Counts(stream([source(40, 45, waveform, 0, 2e5, stop=0.3), *others], 0.4))
    assert counts.between(0.08, 0.3) == {len(others) + 1}
    assert counts.between(0.306) == {len(others)}


@pytest.mark.parametrize(
    ("transmitter", "full_scale"),
    [(source(40, 28, "lora", 7e5, 4e5), 9), (source(40, 13, "ofdm", 2e5, 1.5e6, start=0.07), 3)],
)
def test_an_overdriven_receivers_offset_is_no_source(transmitter, full_scale):
    x = stream([transmitter], terrain="vehicular", doppler=40, full_scale=full_scale, bits=8)
    assert Counts(x).between() == {1}


@pytest.mark.parametrize("factor", [0.3, 0.8, 1.5])
def test_an_offset_that_moves_is_no_source(factor):
    x = stream([], 0.4, dc_db=None)
    offset = np.exp(1j * np.arange(5))[:, None] * np.ones(x.shape[1])
    offset[:, int(0.3 * RATE) :] *= factor
    assert Counts(x + offset).between(0.306) == {0}


@pytest.mark.parametrize("others", [[], [source(200, 25, "ofdm", 2e5, 6e5)]])
@pytest.mark.parametrize("spur_db", [-20, -10, 0])
def test_a_tuners_own_spurs_are_not_counted(spur_db, others):
    x = stream(others, 0.2)
    for channel, frequency in ((1, 0.11), (3, -0.3)):
        x[channel] += 10 ** (spur_db / 20) * np.exp(2j * np.pi * frequency * np.arange(x.shape[1]))
    assert Counts(x).between() == {len(others)}


def test_a_faint_line_on_every_channel_is_not_counted():
    assert Counts(stream([source(40, -4, "tone")])).between(0) == {0}


def test_a_calibration_hides_a_narrow_line_that_would_be_raised():
    line = source(40, 10, "tone")
    x = stream([line], 0.3)
    calibration = eee.calibrate(x[:, : 2**19])
    assert Counts(x[:, 2**19 :]).between(0.03) == {1}
    assert Counts(x[:, 2**19 :], calibration=calibration).between(0) == {0}


def test_a_slip_leaves_no_track_behind():
    x = stream([source(40, 25, "ofdm", 2e5, 6e5), source(200, 15, band_offset=-6e5)])
    at = int(0.15 * RATE)
    x[2, at:] = np.roll(x[2], -70)[at:]
    counts = Counts(x)
    assert counts.between(0.08, 0.15) == counts.between(0.17) == {2}


@pytest.mark.parametrize("seed", range(3))
def test_gain_steps_make_no_flicker(seed):
    sources = [source(40, 35, "ofdm", 2e5, 6e5), source(200, 20, band_offset=-6e5)]
    x = stream(sources, seed=seed, gain_step_db=3, gain_period=0.01)
    assert Counts(x).between() == {2}


@pytest.mark.parametrize("seed", range(3))
def test_driving_through_a_city_makes_no_flicker(seed):
    sources = [source(40, 30, "ofdm", 2e5, 6e5), source(200, 10, band_offset=-6e5)]
    assert Counts(stream(sources, seed=seed, terrain="urban", doppler=50)).between() == {2}


def test_a_hopper_is_one_transmitter():
    hops = [
        source(40, 20, band_offset=2e5 * k, start=0.02 * k, stop=0.02 * (k + 1), period=0.08)
        for k in (0, 1, 2, 3)
    ]
    assert Counts(stream(hops, dc_db=None)).between() == {1}


def test_a_covariance_without_ghosts_is_left_as_it_is():
    x = simulate([60, 200, 300], 20 * WINDOW, array="kraken", snr_db=20)
    for estimate in eee.Counter(5, WINDOW).push(x):
        assert (estimate.count, estimate.flags) == (3, ())
        assert estimate.eigenvalues == pytest.approx(estimate.raw_eigenvalues, rel=0.01)


def test_an_ideal_receiver_is_never_said_to_have_images():
    counter = eee.Counter(5, WINDOW, sample_rate=100e3)
    for window in np.split(simulate([-20, 35], 160 * WINDOW, sample_rate=100e3), 160, axis=1):
        counter.push(window)
        assert str(counter.receiver) == ""


def test_an_empty_band_stays_at_zero():
    x = stream([], 2, noise_spread_db=2, epsilon=1e-3, bits=8)
    assert Counts(x).between(0) == {0}


def test_a_retune_forgets_the_tracks():
    before, after = stream([source(40, 6)], 0.15), stream([], 0.05, seed=1)
    counter = eee.Counter(5, WINDOW, sample_rate=RATE)
    assert counter.push(eee.Chunk(before, frequency=433e6))[-1].count == 1
    assert {each.count for each in counter.push(eee.Chunk(after, frequency=868e6))} == {0}


def test_lost_samples_do_not_forget_the_tracks():
    x = stream([source(40, 4)], 0.2)
    counter = eee.Counter(5, WINDOW, sample_rate=RATE)
    counter.push(x[:, :400_000])
    after_gap = counter.push(eee.Chunk(x[:, 410_000:], gap=True, lost=10_000))
    assert {each.count for each in after_gap} == {1}
