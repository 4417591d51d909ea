"""Float streams, as an Audio Source gives them."""

import numpy as np
import pytest
import yaml
from gnuradio import blocks as stock

import eee
from eee import blocks
from graphs import Graph
from grc_files import compile_grc

SCENE = {"array": "circle:radius=0.1m", "sample_rate": 16000, "real": True, "wave_speed": 343}
X = eee.Simulator(eee.Scene([70, 200], 6, **SCENE)).read(3 * 4096)


@pytest.mark.parametrize("keep_up", [False, True])
def test_the_source_counter_takes_floats(keep_up):
    graph, counter = Graph(), blocks.source_counter(6, real=True, keep_up=keep_up)
    for channel, row in enumerate(X):
        graph.connect(stock.vector_source_f(row), (counter, channel))
    counts = graph.listen(counter, "count")
    graph.run()
    assert set(counts()) == {("count", 2)}


def test_sources_give_floats(tmp_path):
    np.save(path := tmp_path / "mics.npy", X)
    with pytest.raises(ValueError, match="set real"):
        blocks.recording_source(path)
    for source in (
        blocks.recording_source(path, real=True),
        blocks.array_source(6, [70, 200], length=X.shape[1], **SCENE),
    ):
        graph, sinks = Graph(), [stock.vector_sink_f() for _ in X]
        for channel, sink in enumerate(sinks):
            graph.connect((source, channel), sink)
        graph.run()
        np.testing.assert_array_equal([sink.data() for sink in sinks], X)


def test_companion_connects_an_audio_source_to_it(tmp_path):
    def block(name, kind, **parameters):
        states = {"coordinate": [8, 8], "rotation": 0, "state": "enabled"}
        return {"name": name, "id": kind, "parameters": parameters, "states": states}

    options = block("", "", id="mics", generate_options="no_gui", output_language="python")
    flowgraph = {
        "options": {key: options[key] for key in ("parameters", "states")},
        "blocks": [
            block("sound", "audio_source", samp_rate="16000", num_outputs="4"),
            block("counter", "eee_source_counter", channels="4", real="True"),
        ],
        "connections": [["sound", str(port), "counter", str(port)] for port in range(4)],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "mics.grc").write_text(yaml.safe_dump(flowgraph))
    code = compile_grc(tmp_path / "mics.grc", tmp_path).read_text()
    assert "self.connect((self.sound, 3), (self.counter, 3))" in code
    assert "real=True" in code
