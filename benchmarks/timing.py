"""Timing flowgraphs on one repeated stretch of simulated samples."""

import gc
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, gr

import eee.blocks
from eee.core.numeric import Complex, Real

Port = tuple[Any, int]
Wiring = Callable[[Any, list[Port]], Any]

SECONDS = 1.0  # a run
ROUNDS = 7


def rates(samples: Complex, wirings: Sequence[Wiring], least: int = 0) -> Real:
    """MS/s on each channel, shaped (rounds, wirings).

    The wirings take turns, so that a machine whose speed drifts still gives fair ratios.
    """
    lengths = [_length_of_a_run(samples, wire, least) for wire in wirings]
    runs = list(zip(wirings, lengths, strict=True))
    return np.array([[n / 1e6 / run(samples, wire, n) for wire, n in runs] for _ in range(ROUNDS)])


def _length_of_a_run(samples: Complex, wire: Wiring, least: int) -> int:
    length = max(2**16, least)
    # Starting a flowgraph takes a while, so grow the run until that no longer shows.
    while (elapsed := run(samples, wire, length)) < SECONDS / 2:
        length *= 3
    return max(least, int(SECONDS * length / elapsed))


def run(samples: Complex, wire: Wiring, length: int) -> float:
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
    return published(eee.blocks.source_counter, "estimate", window=window, method=method)


def published(kind: Callable[..., Any], output: str, **options: Any) -> Wiring:
    """One of our blocks, with every message of this port delivered to a C++ block."""

    def wire(flowgraph: Any, ports: list[Port]) -> Any:
        block = kind(len(ports), **options)
        for i, port in enumerate(ports):
            flowgraph.connect(port, (block, i))
        flowgraph.msg_connect(block, output, blocks.message_debug(), "store")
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
