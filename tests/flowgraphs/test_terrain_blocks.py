"""A terrain, from Companion to the samples."""

import numpy as np
import pytest
import yaml

from eee import blocks
from graphs import Graph
from grc_files import compile_grc
from support import ROOT, simulate


def test_the_source_gives_the_simulators_samples():
    scene = {"sample_rate": 2.4e6, "terrain": "hilly"}
    graph = Graph()
    sinks = graph.keep(blocks.array_source(5, [-20, 35], length=4096, **scene), 5)
    graph.run()
    np.testing.assert_array_equal([sink.data() for sink in sinks], simulate(**scene))


@pytest.mark.parametrize("terrain", ["", "urban"])
def test_companion_passes_it_on(terrain, tmp_path):
    flowgraph = yaml.safe_load((ROOT / "examples/simulated_array.grc").read_text("utf-8"))
    [source] = [block for block in flowgraph["blocks"] if block["id"] == "eee_array_source"]
    source["parameters"]["terrain"] = terrain
    (path := tmp_path / "simulated_array.grc").write_text(
        yaml.safe_dump(flowgraph, sort_keys=False)
    )
    assert f"terrain='{terrain}'" in compile_grc(path, tmp_path).read_text("utf-8").replace(
        '"', "'"
    )
