"""Who keeps up by default, on a clock that races ahead of any stream."""

import json
from itertools import count

import numpy as np
import pytest

from eee import blocks
from eee.core.pacing import Budget
from graphs import Graph, emulator
from support import simulate


@pytest.fixture(autouse=True)
def slow_machine(monkeypatch):
    monkeypatch.setattr(Budget.__init__, "__defaults__", (count(step=0.1).__next__,))


@pytest.mark.parametrize("command", ["count", "bearings"])
def test_a_command_keeps_up_with_a_receiver_unless_told_not_to(cli, command):
    def skipped(*arguments):
        done = cli(command, *arguments, "--array", "line", "--json", "--duration", 1.2)
        return json.loads(done.out.splitlines()[-1])["skipped"]

    with emulator(real_time=False) as server:
        assert skipped(server.url) > 0
        assert skipped(server.url, "--no-keep-up") == 0
        summary = cli(command, server.url, "--array", "line", "--duration", 1.2).out
        assert "% of the stream, to keep up" in summary
    np.save("x.npy", simulate(length=2**18))
    assert skipped("x.npy", "--sample-rate", 1e6) == 0


def test_the_survey_keeps_up_with_a_receiver_unless_told_not_to(cli):
    with emulator(real_time=False) as server:
        for flags in ([], ["--no-keep-up"]):
            summary = cli("survey", server.url, "--duration", 1.2, *flags).out
            assert ("% of the stream, to keep up" in summary) == (not flags)


@pytest.mark.parametrize("keep_up", [False, True])
@pytest.mark.parametrize(
    ("make", "port"),
    [
        (blocks.source_counter, "estimate"),
        (blocks.music, "bearings"),
        (blocks.band_counter, "counts"),
    ],
)
def test_a_block_says_what_it_left_out(make, port, keep_up):
    graph = Graph()
    block = graph.feed(simulate(length=2**19), make(keep_up=keep_up, sample_rate=3e5))
    messages = graph.listen(block, port)
    graph.run()
    assert [each["offset"] - each["skipped"] for each in messages()] == [
        4096 * i for i in range(len(messages()))
    ]
    assert (messages()[-1]["skipped"] > 0) == keep_up
