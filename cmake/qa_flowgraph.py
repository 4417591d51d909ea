"""The test that `ctest` runs: the blocks count right with this machine's GNU Radio."""

import unittest

from gnuradio import gr

from eee import blocks


class Flowgraph(unittest.TestCase):
    def test_two_simulated_sources_are_counted(self) -> None:
        flowgraph = gr.top_block()
        source, counter = blocks.array_source(5, [-20, 35], length=8192), blocks.source_counter(5)
        for channel in range(5):
            flowgraph.connect((source, channel), (counter, channel))
        flowgraph.run()
        counter.raise_if_failed()
        self.assertEqual((counter.last_estimate.offset, counter.last_estimate.count), (4096, 2))


if __name__ == "__main__":
    unittest.main()
