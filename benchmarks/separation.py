"""What the Source Separator costs, and how clean its outputs are.

Two FM stations share a 25 kHz channel of a five-channel stream at 2.4 MS/s. The cost is the
processor time that the block adds to a flowgraph of null sinks, in cores at that rate.
"""

import time

import numpy as np
from gnuradio import blocks, gr

import eee.blocks
from eee.core.numeric import Complex, to_db
from eee.separation.downconverter import Downconverter

RATE, OFFSET, DECIMATION = 2.4e6, 300e3, 50
LENGTH, REPEATS, ROUNDS = 2**20, 10, 3


def stations(doppler: float) -> tuple[Complex, Complex]:
    """What is sent (2, N) and heard (5, N). Each has an echo 8 dB down that turns at `doppler`."""
    rng, turns = np.random.default_rng(0), np.arange(LENGTH) / LENGTH

    def tone(hertz: float) -> Complex:
        return np.exp(2j * np.pi * round(hertz * LENGTH / RATE) * turns)  # so that it can repeat

    sounds = [2 * tone(1100).imag + tone(2300).imag, 3 * tone(470).imag + tone(1700).imag]
    sent = np.exp(1j * np.array(sounds)) * [tone(0), tone(300)]
    direct, echo = np.exp(2j * np.pi * rng.random((2, 5, 2))) * [1, 0.5]
    x = (direct @ sent + 0.4 * echo @ sent * tone(doppler)) * tone(OFFSET)
    noise = rng.normal(0, 0.5**0.5, (5, LENGTH, 2)).view(complex)[..., 0]
    return sent * tone(OFFSET) * np.exp(-2j * np.pi * OFFSET / RATE * LENGTH * turns), x + noise


def seconds(x: Complex, sinks: list[gr.basic_block] | None) -> float:
    """Processor time, with the block if there are sinks for it."""
    flowgraph = gr.top_block()
    band = {"sample_rate": RATE, "band_offset": OFFSET, "bandwidth": 25e3}
    separator = eee.blocks.source_separator(5, 2, decimation=DECIMATION, **band)
    for port, row in enumerate(x):
        source = blocks.vector_source_c(row.astype(np.complex64), repeat=True)
        head = blocks.head(gr.sizeof_gr_complex, REPEATS * LENGTH)
        end = (separator, port) if sinks else blocks.null_sink(gr.sizeof_gr_complex)
        flowgraph.connect(source, head, end)
    for port, sink in enumerate(sinks or []):
        flowgraph.connect((separator, port), sink)
    began = time.process_time()
    flowgraph.run()
    separator.raise_if_failed()
    return time.process_time() - began


def sinr_db(outputs: Complex, signal: Complex) -> float:
    """Of the best output, with a gain of its own in each 2 ms."""
    length = min(outputs.shape[1], len(signal)) // 96 * 96
    pieces, wanted = (
        outputs[:, :length].reshape(len(outputs), -1, 96),
        signal[:length].reshape(-1, 96),
    )
    fitted = (np.abs((pieces * wanted.conj()).sum(axis=2)) ** 2).sum(axis=1) / 96
    return float(to_db(fitted / ((np.abs(pieces) ** 2).sum(axis=(1, 2)) - fitted)).max())


if __name__ == "__main__":
    print("| Echoes turn at | Cores | SINR of the outputs | Of one antenna |\n|---|---|---|---|")
    for doppler in (0, 5, 50):
        sent, x = stations(doppler)
        costs = []
        for _ in range(ROUNDS):
            sinks = [blocks.vector_sink_c() for _ in sent]
            costs.append((seconds(x, sinks) - seconds(x, None)) * RATE / (REPEATS * LENGTH))
        antenna = Downconverter(1, OFFSET / RATE, 25e3 / RATE, DECIMATION)
        after, before = (
            " and ".join(f"{sinr_db(outputs, each[::DECIMATION]):.0f}" for each in sent)
            for outputs in (np.array([sink.data() for sink in sinks]), antenna.push(x[:1]))
        )
        print(f"| {doppler} Hz | {np.median(costs):.2f} | {after} dB | {before} dB |")
