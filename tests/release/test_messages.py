"""No released message port or key may go."""

import socket

import pmt
import pytest
import yaml
from gnuradio import blocks as stock

from eee import blocks
from graphs import Graph, emulator
from support import ROOT, simulate, wait_until

DRIVE = ROOT / "tests/release/stored/recording_drive.sigmf-meta"
ESTIMATE = """count eigenvalues raw_eigenvalues scores noise_power flags bad_channels method
    snapshots effective_snapshots offset time frequency threshold margin_db lost skipped"""
COUNTER = {"estimate": ESTIMATE, "count": "count"}
TRANSMISSION = """emitter start stop time band_offset bandwidth frequency snr_db bearing
    bearing_error collided flags collided_with true_bearing true_bearing_error latitude longitude
    heading"""
KEYS = {
    "source_counter": COUNTER,
    "covariance_counter": COUNTER,
    "count_gate": COUNTER,
    "music": {
        **COUNTER,
        "bearings": """bearings errors snr_db flags bearing_flags count count_flags noise_power
            offset lost time duration frequency band_offset shape spectrum grid elevations
            skipped""",
        "angle": "angle",
    },
    "band_counter": {
        "counts": "counts band_offsets flags sample_rate offset lost time frequency skipped"
    },
    "emitter_finder": {
        "emitters": """on_air ended count start stop time sample_rate frequency waterfall columns
            skipped emitters""",
        "transmissions": TRANSMISSION,
        "count": "count",
    },
    "source_separator": {"sources": "count offset time sources sinr_db bearings", "count": "count"},
    "channel_aligner": {"status": "state text delays"},
    "kraken_source": {"status": "state text frames_lost"},
    "gps_position": {"station": "latitude longitude heading"},
    "recording_source": {"station": "latitude longitude heading"},
}


def keys_of(message):
    """Of a dictionary, or the one key of a pair."""
    if pmt.is_symbol(pmt.car(message)):
        return {pmt.symbol_to_string(pmt.car(message))}
    return set(pmt.to_python(message))


def test_no_port_has_gone():
    files = [yaml.safe_load(path.read_text("utf-8")) for path in (ROOT / "grc").iterdir()]
    ports = {
        (block["id"].removeprefix("eee_"), port["id"])
        for block in files
        for port in block.get("outputs", [])
        if port.get("domain") == "message"
    }
    assert ports >= {(name, port) for name in KEYS for port in KEYS[name]}


@pytest.mark.parametrize("name", KEYS)
def test_message_keys(name):
    graph, samples = Graph(), simulate(length=2**17)
    with emulator(real_time=False) as server, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        paths = {
            "kraken_source": [server.url],
            "recording_source": [DRIVE],
            "gps_position": closed.getsockname(),
        }
        block = getattr(blocks, name)(*paths.get(name, ()))
        if name == "covariance_counter":
            graph.connect(graph.feed(samples, blocks.covariance()), block)
        elif name not in paths:
            graph.feed(samples, block)
        if name in ("count_gate", "channel_aligner", "kraken_source", "recording_source"):
            graph.keep(block, getattr(block, "channels", 5))
        elif name == "source_separator":
            graph.keep(block, 2)
        stores = {port: stock.message_debug() for port in KEYS[name]}
        for port, store in stores.items():
            graph.msg_connect(block, port, store, "store")
        with graph.running():
            wait_until(lambda: all(store.num_messages() for store in stores.values()))
    for port, keys in KEYS[name].items():
        assert set(keys.split()) - keys_of(stores[port].get_message(0)) == set(), port
