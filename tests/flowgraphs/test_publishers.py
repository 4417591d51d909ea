"""A block that takes only messages hears every publisher to its end."""

import json
import urllib.request

import numpy as np
import pytest
from gnuradio import gr

from eee import blocks
from eee.blocks._collector import Collector
from graphs import Graph
from support import simulate, wait_until
from transmitters import fm, heard


class Wrapped(gr.hier_block2):
    """A user's own block, with one of ours inside."""

    def __init__(self, inner):
        super().__init__("wrapped", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
        self.message_port_register_hier_in("estimate")
        self.msg_connect(self, "estimate", inner, "estimate")


def two_counters(sink):
    """One ends after 4 windows, and the other after 400, a fifth of a second later."""
    graph = Graph()
    short = graph.feed(simulate([10], 256), blocks.source_counter(5, 64, "mdl"))
    source = blocks.array_source(5, [-20, 35], length=25600, sample_rate=128e3, real_time=True)
    long = graph.join(source, blocks.source_counter(5, 64, "mdl"))
    for counter in (short, long):
        graph.msg_connect(counter, "estimate", sink, "estimate")
    return graph


@pytest.mark.parametrize("wrap", [lambda block: block, Wrapped], ids=["plain", "wrapped"])
def test_a_log_of_two_counters_has_all_of_both(tmp_path, wrap):
    two_counters(wrap(blocks.count_log(tmp_path / "a.jsonl"))).run()
    assert len((tmp_path / "a.jsonl").read_text().splitlines()) == 404


def test_the_collector_and_a_display_hear_the_later_counter(qt):
    collector, display = Collector(), blocks.eigenvalue_display()
    two_counters(collector).run()
    assert len(collector.estimates) == 404
    two_counters(display).run()
    assert display.widget.feed.take()[-1][1].offset == 399 * 64


def test_a_server_outlives_its_first_publisher():
    graph, server = Graph(), blocks.bearing_server(0)
    brief = graph.feed(simulate([10]), blocks.music())
    source = blocks.array_source(5, [40], sample_rate=20e3, real_time=True)
    endless = graph.join(source, blocks.music())
    for music in (brief, endless):
        graph.msg_connect(music, "bearings", server, "bearings")
    received = graph.listen(endless, "bearings")
    with graph.running():
        wait_until(lambda: len(received()) > 2)
        with urllib.request.urlopen(f"http://127.0.0.1:{server.port}/DOA_value.html") as answer:
            assert float(answer.read().split(b",")[1]) == pytest.approx(40, abs=1)


def test_what_is_on_the_air_at_ctrl_c_is_logged(tmp_path):
    samples = heard([10 * fm(50000, 1) * np.exp(2j * np.pi * 0.16 * np.arange(50000))])
    for run in range(3):
        graph, path = Graph(), tmp_path / f"{run}.jsonl"
        finder = graph.feed(samples, blocks.emitter_finder(sample_rate=250e3), repeat=True)
        graph.msg_connect(finder, "transmissions", blocks.count_log(path), "estimate")
        reports = graph.listen(finder, "emitters")
        with graph.running():
            wait_until(lambda reports=reports: any(each["count"] for each in reports()))
        assert [json.loads(line)["emitter"] for line in path.read_text().splitlines()] == [1]
