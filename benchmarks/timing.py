"""Timing flowgraphs on one repeated stretch of simulated samples."""

import gc
import time
from collections.abc import Callable
from typing import Any

from gnuradio import blocks, gr

import eee.blocks
from eee.numeric import Complex

Port = tuple[Any, int]
Wiring = Callable[[Any, list[Port]], Any]

SECONDS = 2.0  # a run
RUNS = 3


def rate(samples: Complex, wire: Wiring, least: int = 0) -> float:
    """Samples a second on each channel, in the best of a few runs."""
    length = max(2**16, least)
    # Starting a flowgraph takes a while, so grow the run until that no longer shows.
    while (elapsed := _run(samples, wire, length)) < SECONDS / 4:
        length *= 3
    length = max(least, int(SECONDS * length / elapsed))
    return max(length / _run(samples, wire, length) for _ in range(RUNS))


def _run(samples: Complex, wire: Wiring, length: int) -> float:
    gc.collect()  # the last run's buffers
    flowgraph = gr.top_block()
    ports = []
    for row in samples:
        head = blocks.head(gr.sizeof_gr_complex, length)
        flowgraph.connect(blocks.vector_source_c(row, repeat=True), head)
        ports.append((head, 0))
    block = wire(flowgraph, ports)
    began = time.perf_counter()
    flowgraph.run()
    elapsed = time.perf_counter() - began
    if block is not None:
        block.raise_if_failed()
    return elapsed


def null_sinks(flowgraph: Any, ports: list[Port]) -> None:
    for port in ports:
        flowgraph.connect(port, blocks.null_sink(gr.sizeof_gr_complex))


def stock_covariance(flowgraph: Any, ports: list[Port]) -> None:
    """The upper triangle alone, from GNU Radio's C++ blocks."""
    for i, first in enumerate(ports):
        for second in ports[i:]:
            product = blocks.multiply_conjugate_cc()
            flowgraph.connect(first, (product, 0))
            flowgraph.connect(second, (product, 1))
            flowgraph.connect(product, blocks.integrate_cc(4096), blocks.null_sink(8))


def counter(window: int = 4096, method: str = "robust") -> Wiring:
    """Our counter, with every estimate delivered to a C++ block."""

    def wire(flowgraph: Any, ports: list[Port]) -> Any:
        block = eee.blocks.source_counter(len(ports), window, method)
        for i, port in enumerate(ports):
            flowgraph.connect(port, (block, i))
        flowgraph.msg_connect(block, "estimate", blocks.message_debug(), "store")
        return block

    return wire


def source_rate(source: Any, channels: int, length: int) -> float:
    """Samples a second that a source gives each of its channels."""
    flowgraph = gr.top_block()
    for channel in range(channels):
        flowgraph.connect((source, channel), blocks.head(8, length), blocks.null_sink(8))
    began = time.perf_counter()
    flowgraph.run()
    return length / (time.perf_counter() - began)
