"""One transmitter is one emitter, whatever it sends and however the receiver suffers from it."""

import numpy as np
import pytest

import eee
from eee.cli.survey_tables import emitter_table
from survey_scenes import RATE, arriving, heard, hopper, square, voice

T = np.arange(2**18) / RATE


def found(x, *others):
    return eee.find_emitters(x + heard(others, x.shape[1] / RATE), RATE, "circle")


def bearings(emitters):
    return sorted(each.bearing for each in emitters)


@pytest.mark.parametrize(
    ("levels", "baud"), [([-1, 1], 9600), ([-1, 1], 100e3), ([0, 1], 1000), ([0, 1], 30e3)]
)
def test_side_lobes_and_key_clicks_belong_to_it(levels, baud):
    x = arriving(square(levels, baud, len(T)), 70, 20, 1e5)
    emitters = found(x, voice(200, 4.1e5, 30))
    assert bearings(emitters) == pytest.approx([70, 200], abs=3)
    assert emitters[0].flags == ()


def test_a_notch_and_a_far_spur_belong_to_it():
    spectrum = np.random.default_rng(0).standard_normal(2 * len(T)).view(complex)
    hertz = np.abs(np.fft.fftfreq(len(T), 1 / RATE))
    notched = np.fft.ifft(spectrum * ((hertz > 8e3) & (hertz < 3e5)), norm="ortho")
    [emitter] = found(arriving(notched + 0.003 * np.exp(2j * np.pi * 7e5 * T), 70, 35, 1e5))
    assert (emitter.band_offset, emitter.bandwidth) == pytest.approx((1e5, 6e5), abs=1e4)


@pytest.mark.parametrize(
    ("dwell", "seconds"), [(0.001, 0.1), (0.005, 0.25), (0.03, 0.4), (0.12, 0.6)]
)
def test_a_hopper_is_one_emitter(dwell, seconds):
    [emitter] = found(arriving(hopper(dwell, round(seconds * RATE)), 70, 5))
    assert (emitter.flags, len(emitter.transmissions)) == (("hopping",), 1)
    assert emitter.bandwidth > 5e5


def test_two_hoppers_that_are_on_the_air_together_are_two():
    first, second = hopper(0.005, 2 * len(T)), np.roll(hopper(0.0043, 2 * len(T)), 30000)
    emitters = found(arriving(first, 70, 0) + arriving(second, 200, 0, 5e4))
    assert bearings(emitters) == pytest.approx([70, 200], abs=3)
    assert [each.flags for each in emitters] == [("hopping",)] * 2


@pytest.mark.parametrize("period", [0.001, 0.02, 0.25])
def test_a_sweep_is_one_emitter(period):
    t = np.arange(round(max(1.2 * period, 0.1) * RATE)) / RATE
    sweep = np.exp(2j * np.pi * np.cumsum(t / period % 1 - 0.5) * 1.5e6 / RATE)
    [emitter] = found(arriving(sweep, 70, 10))
    assert (emitter.flags, emitter.bandwidth) == (("sweep",), pytest.approx(1.5e6, rel=0.1))


def test_a_comb_is_one_emitter_but_evenly_spaced_channels_are_not():
    pulses = sum(
        np.exp(2j * np.pi * k * (90e3 * T + 0.02 * np.sin(600 * T) + k / 7)) for k in range(-8, 9)
    )
    [comb] = found(arriving(pulses, 200, -5, 2e4))
    assert comb.flags == ("comb",)
    mast = eee.find_emitters(heard([voice(40, 2e5 + 25e3 * i, 30) for i in range(9)]), RATE)
    assert [each.flags for each in mast] == [()] * 9


def test_one_signal_from_three_masts():
    signal = heard([eee.Source(0, 60, "ofdm", 0, 8e5)])[0] / 1000
    masts = [(70, 0), (200, 80), (310, 250)]
    assert len(found(sum(arriving(np.roll(signal, late), at, 20) for at, late in masts))) in (1, 3)


def test_intermodulation_is_left_out_and_the_summary_says_to_lower_the_gain():
    strong = [voice(10, 1e5, 62), voice(130, 2.3e5, 60), voice(250, -1.7e5, 58)]
    x = heard([*strong, voice(60, 7.7e5, 20)])
    assert "gain" not in emitter_table(eee.find_emitters(x, RATE), True)
    emitters = eee.find_emitters(x - 2e-6 * x * np.abs(x) ** 2, RATE, "circle")
    assert bearings(emitters) == pytest.approx([10, 60, 130, 250], abs=3)
    assert "lower the receiver's gain" in emitter_table(emitters, True)


@pytest.mark.parametrize("sender", [voice(10, 3e5, 45), eee.Source(10, 15, "ofdm", 1e5, 5e5)])
def test_channels_out_of_sync_are_aligned_or_else_get_a_warning(sender):
    x = heard([sender])
    x[1], x[3] = np.roll(x[1], 400), np.roll(x[3], -700)
    [aligned] = eee.find_emitters(x[:, 1000:-1000], RATE)
    assert aligned.flags == ()
    as_they_came = eee.find_emitters(x[:, 1000:-1000], RATE, align=False)
    assert "align them" in emitter_table(as_they_came, True)
