import logging

import numpy as np
import pytest

import eee
from eee.counting.settings import Settings
from eee.separation.bursts import take_out_bursts
from eee.separation.downconverter import Downconverter, Upconverter
from eee.separation.outputs import OutputBank
from transmitters import RATE, fm, gaussian, heard, keyed, psk, sinr_db

N = 30000  # 0.6 s


def test_each_source_gets_a_clean_row_strongest_first():
    signals = [10 * fm(N, 1), 30 * psk(N, 2), 5 * keyed(N, 3)]
    rows = eee.separate(heard(signals), RATE)
    assert rows.shape == (3, N)
    assert rows.dtype == np.complex64
    for row, k in zip(rows, (1, 0, 2), strict=True):
        assert sinr_db(row, signals[k]) > 14  # with one gain throughout: no swap and no jump


def test_one_source_gains_from_every_antenna_though_their_noise_differs():
    signal, floors = psk(N, 1), np.array([1, 1, 1, 3, 3])
    [row] = eee.separate(heard([signal], noise=floors), RATE)
    assert sinr_db(row, signal) == pytest.approx(10 * np.log10((floors**-2.0).sum()), abs=0.3)
    assert np.abs(np.vdot(signal, row)) / N == pytest.approx(1, abs=0.05)


def test_noise_gives_no_rows():
    assert eee.separate(heard([np.zeros(N)]), RATE).shape == (0, N)


def test_moving_sources_keep_their_rows_and_a_smooth_phase():
    signals = [20 * fm(N, 1), 10 * psk(N, 2)]
    rows = eee.separate(heard(signals, doppler=30), RATE)
    for row, signal in zip(rows[:2], signals, strict=True):
        pieces = zip(np.split(row, 300), np.split(signal, 300), strict=True)
        assert np.quantile([sinr_db(*pair) for pair in pieces], 0.02) > 12
        gains = (row / signal).reshape(-1, 20).mean(axis=1)
        assert np.abs(gains[1:] / gains[:-1] - 1).max() < 0.3


def test_sources_that_take_turns_keep_their_rows():
    turn = np.arange(N) // 7000 % 2
    signals = [20 * fm(N, 1) * (1 - turn), 10 * fm(N, 2) * turn]
    rows = eee.separate(heard(signals), RATE)
    assert len(rows) == 2
    assert min(map(sinr_db, rows, signals)) > 18


def test_two_pulses_in_quick_turn_are_not_taken_for_one_that_drifts():
    time = np.arange(5000)
    signals = [30 * np.exp(0.1j * time) * (np.abs(time - at) < 400) for at in (1500, 3000)]
    rows = eee.separate(heard(signals), RATE)
    assert min(max(sinr_db(row, signal) for row in rows) for signal in signals) > 20


def test_a_band_leaves_out_the_rest_and_stays_in_place():
    shift = np.exp(2j * np.pi * 0.3 * np.arange(N))
    inside = [20 * fm(N, 1) * shift, 10 * fm(N, 2) * shift]
    x = heard([*inside, 50 * fm(N, 3), 50 * fm(N, 4) / shift])
    rows = eee.separate(x, RATE, band_offset=0.3 * RATE, bandwidth=10e3)
    assert len(rows) == 2
    assert min(map(sinr_db, rows, inside)) > 22


def test_a_weak_source_keeps_its_level_beside_one_38_db_stronger():
    signals = [160 * fm(N, 1), 2 * fm(N, 2)]
    assert sinr_db(eee.separate(heard(signals), RATE)[1], signals[1]) > 11


@pytest.mark.parametrize("levels", [(-1, 1), (0, 1)], ids=["bpsk", "ook"])
def test_real_signals_on_one_carrier_at_0_hz_are_parted(levels):
    signals = 20 * np.repeat(np.random.default_rng(0).choice(levels, (2, N // 10)), 10, axis=1)
    rows = eee.separate(heard(signals), RATE)
    assert min(max(sinr_db(row, signal) for row in rows) for signal in signals) > 20


def test_a_short_window_needs_no_sample_rate():
    signals = [20 * fm(512, 1), 10 * psk(512, 2)]
    assert min(map(sinr_db, eee.separate(heard(signals)), signals)) > 20


def test_a_dc_offset_goes_and_a_carrier_at_0_hz_stays():
    am = 20 + 4 * np.cos(0.1 * np.arange(N)) + 0j
    signals = [am, 10 * psk(N, 2)]
    assert min(map(sinr_db, eee.separate(heard(signals), RATE), signals)) > 20
    [row] = eee.separate(heard(signals[1:]) + 5 * np.arange(5)[:, None], RATE)
    assert sinr_db(row, signals[1]) > 25


def test_gaussian_sources_need_the_array_or_different_spectra(caplog):
    signals = [20 * gaussian(N, 1), 15 * gaussian(N, 2)]
    x = eee.Array.line(5).steering([-20, 5]) @ signals + heard([np.zeros(N)])
    with caplog.at_level(logging.WARNING):
        assert min(map(sinr_db, eee.separate(x, RATE, "line"), signals)) > 22
        coloured = [np.convolve(signals[0], [1, 1], "same"), signals[1]]
        assert min(map(sinr_db, eee.separate(heard(coloured), RATE), coloured)) > 20
        assert "give the array" not in caplog.text
        assert len(eee.separate(x, RATE)) == 2
        assert caplog.text.count("give the array") == 1


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_neither_the_scale_nor_a_dead_channel_nor_a_lack_of_noise_matters(scale):
    signals = [2 * fm(5000, 1), psk(5000, 2)]
    x = heard(signals, noise=0) * scale
    x[2] = 0
    assert min(map(sinr_db, eee.separate(x, RATE)[:2] / scale, signals)) > 25


def test_bad_samples_are_silent_and_named(caplog):
    signal = 10 * fm(N, 1)
    x = heard([signal])
    x[1, 100] = np.nan
    [row] = eee.separate(x, RATE)
    assert not row[:5000].any()
    assert sinr_db(row[6000:], signal[6000:]) > 25
    assert "could not be counted" in caplog.text


@pytest.mark.parametrize(
    ("x", "options", "words"),
    [
        (np.zeros((5, 4096), complex), {}, "nothing could be separated"),
        (np.ones((5, 4096), complex), {}, "nothing could be separated"),
        (heard([fm(10, 1)]), {}, "too few"),
        (heard([fm(4096, 1)]).T, {}, "transposed"),
        (heard([fm(4096, 1)]), {"bandwidth": 25e3}, "give sample_rate"),
        (heard([fm(4096, 1)]), {"window": 3}, "unknown option"),
    ],
)
def test_bad_input_is_refused(x, options, words):
    with pytest.raises(ValueError, match=words):
        eee.separate(x, **options)


@pytest.mark.parametrize("decimation", [1, 7, 18])
def test_the_downconverter_is_in_step_and_rejects_the_neighbours(decimation):
    time, converter = np.arange(20011), Downconverter(3, 0.2031, 0.05, decimation)
    x = np.exp(2j * np.pi * np.outer([0.2131, 0.2331, 0.2131 - 1 / 7], time)).astype(np.complex64)
    parts = [converter.push(part) for part in np.array_split(x, 13, axis=1)]
    y = np.hstack([*parts, converter.flush()])
    expected = np.outer([1, 0, 0], np.exp(2j * np.pi * 0.01 * time[::decimation]))
    assert np.abs(y - expected)[:, 400:-400].max() < 1e-3


def test_the_outputs_do_not_depend_on_the_chunks_and_come_within_the_delay():
    x = heard([20 * fm(N, 1), 10 * fm(N, 2)])
    results = []
    for chunks in (1, 300):
        bank, done = OutputBank(5, 2, Settings(sample_rate=RATE, bandwidth=25e3), 2), []
        for i, part in enumerate(np.split(x, chunks, axis=1), 1):
            done += bank.push(eee.Chunk(part))
            assert (
                i * N / chunks - 2 * sum(each.chunk.samples.shape[1] for each in done) < 0.14 * RATE
            )
        results.append(np.hstack([each.chunk.samples for each in done + bank.flush()]))
    assert results[0].shape == (2, N // 2)
    assert np.allclose(*results, atol=1e-3)


def replies(seed, starts, length, total=2**17):
    """Pulse trains at 1 Mbit/s in a stream at 2.4 MS/s, as aircraft transponders send them."""
    rng, time = np.random.default_rng(seed), np.arange(length)
    signals = np.zeros((len(starts), total), complex)
    for signal, start in zip(signals, starts, strict=True):
        pulses = rng.integers(0, 2, length)[(time / 2.4).astype(int)]
        signal[start : start + length] = 16 * pulses * np.exp(1j * rng.uniform(-0.3, 0.3) * time)
    return signals


@pytest.mark.parametrize("length", [150, 288, 800])
@pytest.mark.parametrize("start", [5000, 2**17 - 1100], ids=["early", "late"])
def test_a_brief_collision_is_parted_beside_a_lasting_source(length, start):
    first, second = replies(length, (start, start + length // 5), length)
    lasting, during = 5 * fm(len(first), 1), slice(start, start + length + length // 5)
    rows = eee.separate(heard([first, second, lasting]), 2.4e6)
    assert len(rows) == 3
    for signal in (first, second, lasting):
        assert max(sinr_db(row[during], signal[during]) for row in rows) > 14


def test_one_that_sends_several_bursts_keeps_its_row_and_phase():
    signal = replies(0, range(1000, 2**19, 20000), 288, 2**19).sum(axis=0)
    [row] = eee.separate(heard([signal]), 2.4e6)
    assert sinr_db(row[signal != 0], signal[signal != 0]) > 25


def test_ringing_impulses_are_no_bursts():
    impulses = np.zeros(2**17, complex)
    impulses[3000::20000] = 1000
    ringing = np.convolve(impulses, np.sinc(0.8 * np.arange(-40, 41)), "same")
    assert take_out_bursts(heard([ringing]).astype(np.complex64), 4096)[1] == []


def newcomers(count, each=12000):
    """Transmitters that are each on once, in turn, with their own signature and frequency."""
    rng = np.random.default_rng(0)
    x = rng.standard_normal((8, 2 * count * each), np.float32).view(np.complex64)
    for k in range(count):
        signal = 20 * fm(each // 2, k) * np.exp(2j * np.pi * k / count * np.arange(each // 2))
        x[:, k * each :][:, : each // 2] += np.outer(np.exp(2j * np.pi * rng.random(8)), signal)
    return x


def test_the_work_for_many_transmitters_grows_only_with_the_samples():
    rows = eee.separate(newcomers(30), RATE)
    assert len(rows) == 30
    assert np.count_nonzero(rows, axis=0).max() <= 2 * 8


def test_a_huge_answer_is_refused_and_extract_is_named(monkeypatch):
    monkeypatch.setattr("eee.separation.rows._ALWAYS_ALLOWED", 0)
    with pytest.raises(ValueError, match=r"at least 17 transmitters.*gr-eee extract"):
        eee.separate(newcomers(30), RATE)


@pytest.mark.parametrize("decimation", [1, 2, 12])
def test_the_upconverter_undoes_the_downconverter(decimation):
    x = np.exp(2j * np.pi * 0.2131 * np.arange(20011)).astype(np.complex64)
    down, back = Downconverter(1, 0.2031, 0.05, decimation), np.zeros_like(x)
    [band] = np.hstack([down.push(x[None]), down.flush()])
    for start in range(0, len(band), 700):
        Upconverter(0.2031, 0.05, decimation).add(band[start : start + 700], start, back)
    assert np.abs(back - x)[600:-600].max() < 2e-3
