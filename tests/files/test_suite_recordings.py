"""Recordings laid out as the KrakenSDR suite's source writes them. No real one was to be had."""

import json
import shutil

import numpy as np
import pytest

import eee
from eee import blocks
from graphs import Graph
from support import simulate

RATE, ONE_METRE = 50_000, 299792458
STATION = {"latitude": 51.5, "longitude": -0.25, "heading": 45.0}


def capture(start, state=4, noise=False):
    return {
        "core:sample_start": start,
        "core:global_index": start,
        "core:frequency": ONE_METRE,
        "spatial:aperture_azimuth": 45.0,
        "krakensdr:gain_db": 49.6,
        "krakensdr:phase_state": state,
        "krakensdr:noise_source": noise,
        **({"spatial:calibration": {"caltype": "other"}} if noise else {}),
    }


def recorded(folder, x, captures=None, commands=(), position=(-0.25, 51.5), **collection):
    folder.mkdir()
    for channel, row in enumerate(x):
        np.round(row.view("f4") * 100).astype("<i2").tofile(folder / f"iq_ch{channel}.sigmf-data")
        info = {
            "core:datatype": "ci16_le",
            "core:sample_rate": RATE,
            "core:geolocation": {"type": "Point", "coordinates": position},
            "spatial:channel_index": channel,
        }
        meta = {"global": info, "captures": captures or [capture(0)]}
        (folder / f"iq_ch{channel}.sigmf-meta").write_text(json.dumps(meta))
    collection = {
        "core:streams": [{"name": f"iq_ch{channel}"} for channel in range(5)],
        "spatial:element_geometry": [{"point": [0.3 * i, 0, 0]} for i in range(5)],
        "krakensdr:array_commands": ["TOPOLOGY:ULA", "SPACING:300", *commands],
        **{f"krakensdr:{key}": value for key, value in collection.items()},
    }
    (folder / "iq.sigmf-collection").write_text(json.dumps({"collection": collection}))
    return folder


@pytest.mark.parametrize(
    ("commands", "shown"), [((), 20), (["ARRAY_OFFSET:5"], 15), (["ULA_MODE:BACKWARD"], 160)]
)
def test_its_folder_and_its_download_give_the_bearing_that_it_shows(tmp_path, commands, shown):
    # The suite's phases are 2π x sin(t), and it shows -t.
    folder = recorded(tmp_path / "iq", simulate([-20], array="line:0.3"), commands=commands)
    archive = shutil.make_archive(tmp_path / "download", "tar", tmp_path, "iq")
    for path in (folder, shutil.move(archive, tmp_path / "iq.sigmf")):
        recording = eee.open_recording(path)
        found = eee.find_bearings(recording.read(), recording.array, frequency=recording.frequency)
        assert (found.angles, found.flags) == (pytest.approx([shown], abs=0.5), ())
        assert recording.station == STATION


def test_positions_stay_with_the_channels_in_use(tmp_path):
    folder = recorded(tmp_path / "iq", simulate([-20], array="line:0.3"))
    recording = eee.open_recording(folder, use_channels=[4, 0, 1, 3])
    found = eee.find_bearings(recording.read(), recording.array, frequency=ONE_METRE)
    assert found.angles == pytest.approx([20], abs=0.5)


def test_uncalibrated_samples_and_the_noise_sources_spill_are_left_out(tmp_path):
    x = simulate([], 40000)
    x[:, 4000:8000] += 10 * simulate([0], 4000)[0]
    x[:, 19317:26500] += 10 * simulate([0], 7183)[0]  # from 2 packets early to 50 ms late
    states = (0, 4, False), (4000, 5, False), (8000, 4, False), (20000, 4, True), (24000, 4, False)
    folder = recorded(tmp_path / "iq", x, [capture(*each) for each in states])
    estimates = eee.count_recording(folder, 500)
    assert set(estimates.count) == {0}
    assert [chunk.lost for chunk in eee.open_recording(folder)] == [None, 4000, 1024 + 4000 + 5000]


def test_a_drive_moves_the_station_and_breaks_nothing(tmp_path):
    track = [[0.02, 51.6, -0.2, 90.0], [0.04, 51.7, -0.1, -1]]
    folder = recorded(tmp_path / "iq", simulate(), track=track)
    chunks = list(eee.open_recording(folder))
    assert [(each.samples.shape[1], each.gap) for each in chunks] == [
        (1000, 0),
        (1000, 0),
        (2096, 0),
    ]
    graph, source = Graph(), blocks.recording_source(folder)
    stations = graph.listen(source, "station")
    graph.keep(source)
    graph.run()
    assert stations() == [
        STATION,
        {"latitude": 51.6, "longitude": -0.2, "heading": 90},
        {"latitude": 51.7, "longitude": -0.1, "heading": 90},
    ]


def test_a_capture_does_not_inherit_the_heading_of_the_one_before(tmp_path):
    captures = [capture(0), {**capture(1000), "spatial:aperture_azimuth": None}]
    chunks = eee.open_recording(recorded(tmp_path / "iq", simulate(), captures))
    assert [chunk.station.get("heading") for chunk in chunks] == [45, None]


def test_a_damaged_position_costs_no_samples(tmp_path, caplog):
    recording = eee.open_recording(recorded(tmp_path / "iq", simulate(), position=[0, 200]))
    assert (recording.length, recording.station) == (4096, None)
    assert "latitude" in caplog.text


def test_a_folder_of_several_recordings_is_no_array(tmp_path):
    (recorded(tmp_path / "iq", simulate()) / "iq.sigmf-collection").unlink()
    with pytest.raises(ValueError, match="holds 5"):
        eee.open_recording(tmp_path / "iq")
