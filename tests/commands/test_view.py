"""`gr-eee view` with each of its displays."""

import numpy as np
import pytest

import eee
from eee.qt.toolkit import QtCore, QtWidgets
from graphs import emulator
from support import simulate


@pytest.fixture
def view(cli, qt):
    """Runs it until its labels and its table show all of `texts`, and returns the window."""

    def run(*arguments, texts):
        earlier, found = qt.topLevelWidgets(), []

        def look():
            for window in set(qt.topLevelWidgets()) - set(earlier):
                shown = [label.text() for label in window.findChildren(QtWidgets.QLabel)]
                for table in window.findChildren(QtWidgets.QTableWidget):
                    shown += [cell.text() for cell in table.findItems("*", QtCore.Qt.MatchWildcard)]
                if all(text in "\n".join(shown) for text in texts):
                    found.append(window)
                    qt.quit()

        timer, patience = QtCore.QTimer(timeout=look), QtCore.QTimer(timeout=qt.quit)
        timer.start(20)
        patience.start(120_000)
        try:
            cli("view", *arguments)
        finally:
            timer.stop()
            patience.stop()
        assert found, f"{texts} never showed"
        return found[0]

    return run


def test_bearings(view):
    np.save("ring.npy", simulate([60], 8192, array="kraken", snr_db=30))
    view("ring.npy", "--display", "bearings", "--array", "kraken", texts=["60.0° ± 0.1°", "30 dB"])


def test_a_short_recording_fills_the_survey_to_its_end(view):
    voice = eee.Source(40, waveform="nfm", band_offset=300e3, bandwidth=12.5e3)
    np.save("band.npy", simulate([voice], 240_000, sample_rate=2.4e6))
    options = "--display", "survey", "--sample-rate", 2.4e6
    window = view("band.npy", *options, texts=["no data any more", "1 transmission", "0.300"])
    assert np.isfinite(window._plot.strip.values).all(axis=1).mean() > 0.95


def test_a_slowed_recording_keeps_its_own_time(view):
    np.save("brief.npy", simulate(length=4 * 4096))
    window = view("brief.npy", "--sample-rate", 1e6, texts=["no data any more"])
    strip = window._past.strip
    assert strip.ages[np.isfinite(strip.values[:, 0])].min() == pytest.approx(-3 * 4096e-6, 0.02)


def test_a_receivers_status_is_shown(view):
    with emulator() as server:
        view(server.url, texts=["Receiver: streaming 5 channels", "sources"])


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--display", "bearings"], 2, "give --array"),
        (["--hang", 1], 2, "is for --display survey"),
        (["--display", "survey", "--method", "mdl"], 2, "--method is for --display eigenvalues"),
        (["--display", "survey", "--tolerance-db", 0], 2, "--tolerance-db is for --display"),
        (["--window", 10**6], 1, "shorter --window"),
    ],
)
def test_refusals(cli, qt, arguments, status, message):
    np.save("plain.npy", simulate())
    assert message in cli("view", "plain.npy", *arguments, status=status).err
