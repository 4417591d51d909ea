"""Counting in a moving car, on an overdriven receiver, and saying how sure the count is."""

import numpy as np
import pytest

import eee
from support import outside, share_right, simulate, trials

KRAKEN = {"array": "kraken", "sample_rate": 2.4e6, "gain_spread_db": 1}
ECHOES = [(130, 0.3j, 1.2), (250, -0.2, 2.1)]


def source(snr_db, waveform="fm", bandwidth=15e3, band_offset=2e5, angle=40, **more):
    named = {"waveform": waveform, "bandwidth": bandwidth, "band_offset": band_offset}
    return {"angle": angle, "snr_db": snr_db, **named, **more}


DRIVING = source(25, echoes=ECHOES)
WIDE = source(28, "ofdm", 6e5, 0)
SCENES = {
    "driving, OFDM": ([{**WIDE, "echoes": ECHOES}], {"doppler": 40}),
    "driving, AM": ([source(25, "am", 8e3, echoes=ECHOES)], {"doppler": 60}),
    "driving, OOK": ([source(25, "ook", 2e4, echoes=ECHOES)], {"doppler": 60}),
    "driving, a second 25 dB down": ([DRIVING, source(0, angle=190)], {"doppler": 40}),
    "drifting oscillators": ([source(20, "lora", 125e3)], {"drift": 15}),
    "gain steps": ([WIDE], {"gain_step_db": 3, "gain_period": 0.005}),
    "gain ramps": ([source(25)], {"gain_ramp_db": 3, "gain_period": 0.005}),
    "an image": ([source(35, "fsk", 1e5, 4e5)], {"image_db": -25}),
    "a second where the image lies": (
        [source(35), source(10, band_offset=-2e5, angle=190)],
        {"image_db": -25},
    ),
    "clipped lightly": ([WIDE], {"full_scale": 30, "bits": 8}),
    "clipped hard": ([source(30)], {"full_scale": 14, "bits": 8}),
    "two, clipped": ([WIDE, source(20, angle=190)], {"full_scale": 30, "bits": 8}),
    "all at once": (
        [source(25, "lora", 25e4, echoes=ECHOES)],
        {"doppler": 40, "image_db": -28, "skew": 0.5, "gain_ramp_db": 2, "gain_period": 0.01},
    ),
    "two AM in a channel": ([source(25, "am", 8e3), source(10, "am", 8e3, 200300, 190)], {}),
    "two carriers": ([source(25, "tone", None), source(15, "tone", None, 201e3, 190)], {}),
}


@pytest.mark.parametrize("name", SCENES)
def test_field_scenes(name):
    sources, faults = SCENES[name]
    assert share_right(trials(sources, 16384, 10, **KRAKEN, **faults), len(sources)) >= 0.9


@pytest.mark.parametrize("band", [{}, {"band_offset": 2e5, "bandwidth": 1e5, "sample_rate": 2.4e6}])
@pytest.mark.parametrize("length", [4096, 2**15, 2**18])
def test_driving_at_every_window(length, band):
    x = trials([{**DRIVING, "snr_db": 30}], length, 4, doppler=60, **KRAKEN)
    assert share_right(x, 1, "mdl") == 0
    assert share_right(x, 1, **band) == 1


@pytest.mark.parametrize("name", ["an image", "clipped hard", "gain ramps"])
def test_a_ghost_becomes_no_bearing(name):
    sources, faults = SCENES[name]
    x = simulate(sources, 16384, **KRAKEN, **faults)
    assert eee.find_bearings(x, "kraken").angles == pytest.approx([40], abs=3)


@pytest.mark.parametrize("scale_db", [-30, -13, 13, 30])
@pytest.mark.parametrize("sources", [[], [20], [-20, 35]])
def test_a_channels_scale_does_not_change_the_count(sources, scale_db):
    x = trials(sources, count=10, channels=4)
    x[:, 0] *= 10 ** (scale_db / 20)
    estimates = eee.count_sources(x)
    assert (estimates.count == len(sources)).all()
    assert not any(estimates.bad_channels)


def test_one_noisier_channel_adds_no_source():
    x = trials([-20, 35], count=20, channels=4, snr_db=20)
    x[:, 1] += np.sqrt(10**0.8 - 1) * trials([], count=21, channels=4)[1:, 0]
    assert share_right(x, 2) >= 0.95


@pytest.mark.parametrize("length", [30, 60])
def test_a_short_burst_is_a_source_and_impulses_are_not(length):
    burst = {"angle": 20, "snr_db": 30, "start": 2000, "stop": 2000 + length}
    assert share_right(trials([burst], count=20), 1) >= 0.9
    one_channel, all_around = trials([], count=20), trials([], count=20)
    one_channel[:, 2, 2000 : 2000 + length] *= 30
    all_around[:, :, 2000 : 2000 + length] *= 30
    assert share_right(one_channel, 0) == share_right(all_around, 0) == 1


def test_as_many_channels_in_use_as_antennas_is_a_ceiling():
    five = [source(20, "fsk", 5e4, 3e5 * (i - 2) + 5e4, 72 * i) for i in range(5)]
    assert all("ceiling" in flags for flags in eee.count_sources(trials(five, **KRAKEN)).flags)


@pytest.mark.parametrize("method", ["robust", "rmt", "kraken"])
def test_the_threshold_is_where_the_count_changes(method):
    values = np.array([30, 1.02, 1.01, 0.99, 0.98])
    threshold = eee.count_from_eigenvalues(values, 4096, method).threshold
    for factor, count in ((0.98, 1), (1.02, 2)):
        values[1] = factor * threshold
        assert eee.count_from_eigenvalues(values, 4096, method).count == count


def test_the_margin_is_how_far_the_weakest_source_may_fall():
    def estimate(excess):
        return eee.count_from_eigenvalues([30, 1 + excess, 1, 1, 1], 4096)

    lowest = 5 * 10 ** (-estimate(5).margin_db / 10)
    assert (estimate(1.02 * lowest).count, estimate(0.98 * lowest).count) == (2, 1)
    assert "doubtful" in estimate(1.02 * lowest).flags
    assert "doubtful" not in estimate(5).flags


def test_a_method_without_a_threshold_gives_no_margin():
    estimate = eee.count_sources(simulate(), "mdl")
    assert np.isnan([estimate.threshold, estimate.margin_db]).all()


def test_a_faint_source_is_doubtful_unless_the_samples_verify_it():
    x = simulate([{"angle": -20, "snr_db": 35}, {"angle": 35, "snr_db": 10}])
    verified = eee.count_sources(x)
    unverified = eee.count_from_covariance(
        x @ x.conj().T.astype(complex) / 4096, 4096, dynamic_range_db=30
    )
    assert (verified.count, verified.flags) == (2, ())
    assert (unverified.count, unverified.flags) == (2, ("doubtful",))


def test_a_real_scaled_channel_is_kept():
    real, imag = (
        np.load(outside("EEE_RECORDINGS", f"kerberos4iq/60ffbef_{part}.npy"))
        for part in ("real", "imag")
    )
    estimates = eee.Counter(4, 4096).push(real + 1j * imag)
    assert {(each.count, each.bad_channels) for each in estimates} == {(1, ())}
