"""What the front end learns of a receiver across a stream's windows."""

import numpy as np
import pytest

import eee
from eee import Chunk
from eee.conditioning.aligned_stream import AlignedStream
from eee.core.buffer import SampleBuffer
from eee.stream import overlap
from support import outside, simulate

RATE, WINDOW = 2.4e6, 4096
WIDE = eee.Source(40, 10, "ofdm", 3e5, 1e6)
DATA = eee.Source(40, 0, "qpsk", 3e5, 1e5)
VOICE = eee.Source(200, 5, "nfm", -6e5, 12e3)


def heard(sources, windows=32, **scene):
    return simulate(sources, windows * WINDOW, array="kraken", sample_rate=RATE, **scene)


def slipped(x, delays, start=0):
    x = x.copy()
    for channel, delay in delays.items():
        x[channel, start:] = np.roll(x[channel], delay)[start:]
    return x


def delays_in(x):
    stream = AlignedStream(len(x))
    stream.append(x, RATE)
    return stream.tracker.alignment


def counts(x, pieces=1, **options):
    counter = eee.Counter(len(x), sample_rate=RATE, **options)
    return [e.count for piece in np.array_split(x, pieces, axis=1) for e in counter.push(piece)]


def test_the_buffer_reads_across_pieces_and_keeps_none_of_the_callers_arrays():
    x = np.arange(40).reshape(2, 20) + 0j
    buffer, given = SampleBuffer(2), x.copy()
    for first in range(0, 20, 7):
        buffer.append(given[:, first : first + 7])
    buffer.keep_from(5)
    given[:] = -1
    np.testing.assert_array_equal(buffer.read(6, 18), x[:, 6:18])
    np.testing.assert_array_equal(buffer.read(3, 6)[0], [0, 0, 5])
    np.testing.assert_array_equal(
        buffer.read_delayed(10, 12, np.array([0, 4])), [[10, 11], [26, 27]]
    )


@pytest.mark.parametrize(
    ("sources", "delays", "error"),
    [
        ([WIDE], {2: 3}, 0),
        ([WIDE], {0: -700, 3: -700}, 0),
        ([WIDE], {1: 90, 4: -300}, 0),
        ([WIDE], {3: 9000}, 0),
        ([DATA], {2: -37}, 1),
        ([DATA, VOICE], {4: 150}, 1),
        ([VOICE], {1: 150}, 15),
    ],
)
def test_delays_are_found(sources, delays, error):
    found = delays_in(slipped(heard(sources, 64), delays)).delays
    np.testing.assert_allclose(found, [delays.get(each, 0) for each in range(5)], atol=error)


@pytest.mark.parametrize(
    ("sources", "scene"),
    [
        ([], {"epsilon": 1e-3, "eta": 1e4, "joint_impulses": True}),
        ([WIDE, DATA, VOICE], {"terrain": "urban", "drift": 60}),
        ([eee.Source(a, 20, "tone", 1e5 + 40 * a) for a in (0, 100, 230)], {}),
        ([eee.Source(40, 25, "qpsk", 0, 1e5, echoes=[(120, 1, 40)])], {}),
        ([eee.Source(a, 10, "nfm", 2e3 * a, 12e3) for a in (10, 130, 250)], {"full_scale": 4}),
    ],
)
def test_channels_that_are_in_step_are_left_alone(sources, scene):
    assert not delays_in(heard(sources, 64, **scene)).known_at


def test_two_carriers_on_two_antennas_are_not_merged_by_a_delay():
    carriers = [eee.Source(a, 20, "tone", 1e5 + 50 * a) for a in (-20, 35)]
    assert not delays_in(simulate(carriers, 2**18, channels=2, sample_rate=RATE)).known_at


@pytest.mark.parametrize("start", [50_000, 61_000, 73_000])
def test_a_slip_is_mended_within_20_ms_however_the_stream_is_cut(start, caplog):
    x = slipped(heard([WIDE]), {2: -61}, start)
    whole = counts(x)
    assert "channel 2 is 61 samples early" in caplog.text
    assert set(whole[: start // WINDOW] + whole[round((start + 0.02 * RATE) / WINDOW) :]) == {1}
    assert len(whole) == 32
    assert counts(x, pieces=45) == whole
    assert counts(x, method="mdl", align=True)[-1] < counts(x, method="mdl")[-1]
    assert abs(delays_in(x).since - start) <= WINDOW


def test_lost_samples_keep_the_delays_and_a_retune_forgets_them():
    late, tone = slipped(heard([WIDE], 8), {2: 37}), heard([eee.Source(40, 20, "tone", 1e5)], 4)
    for news, kept in (({"gap": True, "lost": 500}, 37), ({"frequency": 2e8}, 0)):
        survey = eee.Survey(5, sample_rate=RATE)
        survey.push(Chunk(late, frequency=1e8))
        survey.push(Chunk(tone, **news))
        assert survey.delays[2] == kept


def test_the_delays_of_an_array_calibration_are_not_taken_out_twice():
    x = slipped(heard([WIDE], 16), {2: 6})
    calibration = eee.calibrate_array(x, "kraken", 40, sample_rate=RATE, frequency=433e6)
    options = {"frequency": 433e6, "array_calibration": calibration}
    [emitter] = eee.find_emitters(x, RATE, "kraken", **options)
    assert emitter.bearing == pytest.approx(40, abs=1)


def test_the_survey_and_the_separator_align_too():
    x = heard([WIDE], 64)
    late = slipped(x, {3: 120})
    assert len(eee.find_emitters(late, RATE)) == len(eee.separate(late, RATE)) == 1
    assert len(eee.separate(late, RATE, align=False)) == 2


def test_a_carrier_beside_the_tuning_survives_and_the_offset_does_not():
    beacon = eee.Source(70, 0, "tone", 80, stop=0.15)
    found = counts(heard([beacon], 160, dc_db=5))
    assert set(found[48:87]) == {1}
    assert set(found[96:]) == {0}


def test_the_survey_gives_a_burst_at_0_hz_its_own_length():
    burst = eee.Source(70, 10, "tone", 0, start=0.13, stop=0.18)
    [emitter] = eee.find_emitters(heard([burst], 192, dc_db=0), RATE)
    [sent] = emitter.transmissions
    assert (sent.start, sent.stop) == pytest.approx((0.13, 0.18), abs=0.004)


def test_a_deaf_channel_stays_out_while_nobody_sends():
    x = heard([eee.Source(40, 10, stop=0.01)], 16)
    x[3] = 0.1 * heard([], 16)[0, ::-1]
    assert {each.bad_channels for each in eee.Counter(5, sample_rate=RATE).push(x)} == {(3,)}


def test_a_frozen_stream_has_no_signal_whatever_offset_was_learnt():
    x = heard([WIDE], 24, dc_db=0)
    x[:, 20 * WINDOW :] = x[:, [20 * WINDOW]]
    assert counts(x)[-5:] == [1, -1, -1, -1, -1]


def test_the_counter_and_the_check_tell_what_was_learnt():
    x = heard([DATA, eee.Source(100, 20, "fsk", -5e5, 1e5)], 48, dc_db=3, image_db=-25)
    x[1] += np.exp(2j * np.pi * 0.3 * np.arange(x.shape[1]))
    x[4] *= 2
    counter = eee.Counter(5, sample_rate=RATE)
    assert str(counter.receiver) == ""
    counter.push(x)
    learnt = counter.receiver
    assert learnt.noise_db == pytest.approx([0, 0, 0, 0, 6], abs=1)
    assert np.nanmean(learnt.image_db) == pytest.approx(-25, abs=3)
    assert [channel for channel, _ in learnt.spurs] == [1]
    assert learnt.spurs[0][1] == pytest.approx(0.3 * RATE, abs=2e4)
    assert "DC offsets up to" in str(learnt)
    assert "spurs on channel 1" in eee.check_channels(x).remarks[-1]


@pytest.mark.parametrize("gains", [[1, 1, 1, 1], [1.5, 0.15, 1, 1]])
def test_a_channels_gain_does_not_change_the_count_of_a_real_receiver(gains):
    folder = outside("EEE_RECORDINGS", "kerberos4iq")
    real, imag = (np.load(folder / f"4441209_{part}.npy") for part in ("real", "imag"))
    windows = ((real + 1j * imag) * np.c_[gains]).reshape(4, -1, WINDOW).swapaxes(0, 1)
    assert set(eee.count_sources(windows).count) == {1}


@pytest.mark.parametrize("cores", [1, 2])
def test_a_recording_gives_the_streams_counts_on_any_number_of_cores(cores, tmp_path, monkeypatch):
    x = slipped(heard([WIDE, VOICE], 100, dc_db=0), {2: -61}, 200_000)
    np.save(tmp_path / "take.npy", x)
    monkeypatch.setattr(overlap, "usable_cores", lambda: cores)
    found = eee.count_recording(tmp_path / "take.npy", sample_rate=RATE, hold=2)
    pushed = eee.Counter(5, sample_rate=RATE, hold=2).push(x)
    assert found.count.tolist() == [each.count for each in pushed]
    np.testing.assert_allclose(found.eigenvalues, [each.eigenvalues for each in pushed], 1e-5)


@pytest.mark.parametrize("seed", [4, 5])
def test_voices_side_by_side_are_not_merged_by_a_delay(seed):
    rng, length = np.random.default_rng(seed), 2**15
    spectra = rng.standard_normal((9, 2 * length)).view(complex)
    offsets = np.fft.fftfreq(length, 1 / RATE) - 4.28e5 - 12.5e3 * np.arange(4)[:, None]
    voices = spectra[:4] * (abs(offsets) < 4e3) * np.array([[40], [7], [70], [12]])
    signatures = np.exp(2j * np.pi * rng.random((5, 4)))
    assert not delays_in(np.fft.ifft(signatures @ voices + spectra[4:])).known_at


@pytest.mark.parametrize("seed", [0, 1])
def test_an_antenna_that_hears_only_the_echo_is_not_late(seed):
    signal = simulate([eee.Source(0, 60, "qpsk", 0, 2e5)], 8 * WINDOW, sample_rate=RATE)[0] / 100
    direct, echo = np.exp(2j * np.pi * np.random.default_rng(seed).random((2, 5, 1)))
    direct[2] /= 30
    assert not delays_in(heard([], 8) + direct * signal + echo * np.roll(signal, 5) / 5).known_at
