import pmt
import pytest
from gnuradio import blocks, gr

import eee
import eee.blocks
from eee.blocks._messages import decode
from eee.blocks._survey_messages import decode_report
from graphs import Graph
from survey_scenes import RATE, heard, voice


def test_it_says_what_the_library_does_up_to_the_last_transmission():
    x = heard([voice(50 * i, 1e5 * i - 3.3e5, 20) for i in range(7)], 0.25)
    graph = gr.top_block()
    finder = eee.blocks.emitter_finder(5, sample_rate=RATE, array="circle")
    sinks = {port: blocks.message_debug() for port in ("emitters", "transmissions", "count")}
    for channel, row in enumerate(x):
        graph.connect(blocks.vector_source_c(row), (finder, channel))
    for port, sink in sinks.items():
        graph.msg_connect(finder, port, sink, "store")
    graph.run()
    finder.raise_if_failed()
    got = {port: list(map(s.get_message, range(s.num_messages()))) for port, s in sinks.items()}

    expected = [each.transmissions[0] for each in eee.find_emitters(x, RATE, "circle")]
    sent = [{**vars(each), "flags": list(each.flags)} for each in expected]
    assert list(map(decode, got["transmissions"])) == sent
    assert [pmt.to_python(each) for each in got["count"]] == [("count", 7)] * 2 + [("count", 0)]
    reports = list(map(decode_report, got["emitters"]))
    assert [each.start for each in reports[1:]] == [each.stop for each in reports[:-1]]
    assert reports[0].waterfall[:, round(512 * (0.5 - 3.3e5 / RATE))].min() > 15
    assert len(finder.emitters) == 7


def test_an_unknown_option_is_refused():
    with pytest.raises(ValueError, match="unknown option 'window'"):
        eee.blocks.emitter_finder(5, window=4096)


def test_a_retune_tag_cuts_a_transmission():
    graph, x = Graph(), heard([voice(10, 3e5, 20)], 0.1)
    tags = [(at, "rx_freq", pmt.from_double(hz)) for at, hz in [(0, 433e6), (120000, 434e6)]]
    finder = graph.feed(x, eee.blocks.emitter_finder(5, sample_rate=RATE), tags)
    ended = graph.listen(finder, "transmissions")
    graph.run()
    found = [(t["emitter"], round(t["frequency"], -5), t["stop"], t["flags"]) for t in ended()]
    assert found == [(1, 433.3e6, 0.05, ["cut"]), (2, 434.3e6, 0.1, ["cut"])]
