"""Building and running small flowgraphs."""

from contextlib import contextmanager

import pmt
from gnuradio import blocks, gr

from eee.io.receivers.kraken.emulator import Emulator
from eee.simulate.scene import Scene
from eee.simulate.simulator import Simulator


class Graph(gr.top_block):
    def feed(self, samples, block, tags=(), repeat=False):
        """Tags are (offset, key, PMT), and go on the first channel."""
        for channel, row in enumerate(samples):
            marks = [_tag(*tag) for tag in tags] if channel == 0 else []
            self.connect(blocks.vector_source_c(row, repeat, 1, marks), (block, channel))
        return block

    def join(self, source, block, channels=5):
        for channel in range(channels):
            self.connect((source, channel), (block, channel))
        return block

    def listen(self, block, port="estimate"):
        """A function that gives the messages so far."""
        store = blocks.message_debug()
        self.msg_connect(block, port, store, "store")
        return lambda: [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]

    def keep(self, block, channels=5):
        sinks = [blocks.vector_sink_c() for _ in range(channels)]
        for channel, sink in enumerate(sinks):
            self.connect((block, channel), sink)
        return sinks

    @contextmanager
    def running(self):
        self.start()
        try:
            yield
        finally:
            self.stop()
            self.wait()


def _tag(offset, key, value):
    tag = gr.tag_t()
    tag.offset, tag.key, tag.value = offset, pmt.intern(key), value
    return tag


def tags_of(sink, key):
    chosen = [tag for tag in sink.tags() if pmt.symbol_to_string(tag.key) == key]
    return [(tag.offset, pmt.to_python(tag.value)) for tag in chosen]


def emulator(protocol="heimdall", channels=5, **options):
    simulator = Simulator(Scene([-20, 35], channels))
    options = {"frame": 16384, "sample_rate": 400e3 if protocol == "heimdall" else 2.4e6, **options}
    return Emulator(simulator.read, channels, protocol, **options)
