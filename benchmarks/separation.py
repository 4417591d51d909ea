"""What the Source Separator costs, and how clean its outputs are.

Two FM stations share a 25 kHz channel of a five-channel stream at 2.4 MS/s. "Cores" is the
processor time that the block adds to a flowgraph of null sinks, at that rate. "STFTs" is the time
of `eee.separate` over that of a short-time Fourier transform of the same samples.
"""

import time
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np
from gnuradio import blocks, gr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

import eee.blocks
from eee.core.numeric import Complex, to_db
from eee.separation.downconverter import Downconverter

RATE, OFFSET, DECIMATION = 2.4e6, 300e3, 50
LENGTH, REPEATS, ROUNDS = 2**20, 10, 3
BAND = {"sample_rate": RATE, "band_offset": OFFSET, "bandwidth": 25e3}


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
    return sent, x + noise


def seconds(x: Complex, sinks: list[gr.basic_block] | None) -> float:
    """Processor time, with the block if there are sinks for it."""
    flowgraph = gr.top_block()
    separator = eee.blocks.source_separator(5, 2, decimation=DECIMATION, **BAND)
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


def stft(x: Complex) -> None:
    """The yardstick: frames of 1024 that overlap by half, a few at a time to suit the cache."""
    frames = sliding_window_view(x, 1024, axis=1)[:, ::512]
    window = np.hanning(1024).astype(np.float32)
    for first in range(0, frames.shape[1], 16):
        fft.fft(frames[:, first : first + 16] * window, overwrite_x=True)


def least_seconds(work: Callable[..., object], *arguments: object, **options: object) -> float:
    job = partial(work, *arguments, **options)
    return min(timeit.repeat(job, timer=time.process_time, number=1, repeat=ROUNDS))


def two_stations() -> None:
    print("| Echoes turn at | Cores | STFTs | SINR of the outputs | Of one antenna |")
    print("|---|---|---|---|---|")
    for doppler in (0, 5, 50):
        sent, x = stations(doppler)
        x = x.astype(np.complex64)
        costs = []
        for _ in range(ROUNDS):
            sinks = [blocks.vector_sink_c() for _ in sent]
            costs.append((seconds(x, sinks) - seconds(x, None)) * RATE / (REPEATS * LENGTH))
        stfts = least_seconds(eee.separate, x, **BAND) / least_seconds(stft, x)
        antenna = Downconverter(1, OFFSET / RATE, BAND["bandwidth"] / RATE, DECIMATION)
        after, before = (
            " and ".join(f"{sinr_db(outputs, each[::DECIMATION]):.0f}" for each in sent)
            for outputs in (np.array([sink.data() for sink in sinks]), antenna.push(x[:1]))
        )
        print(f"| {doppler} Hz | {np.median(costs):.2f} | {stfts:.1f} | {after} dB | {before} dB |")


def newcomers(count: int, each: int = 12000) -> Complex:
    """Eight antennas at 50 kS/s hear transmitters in turn, each with a signature of its own."""
    rng, turn = np.random.default_rng(0), np.arange(each // 2)
    x = rng.standard_normal((8, 2 * count * each), np.float32).view(np.complex64)
    for k in range(count):
        signal = 20 * np.exp(2j * np.pi * rng.random() * turn + 2j * np.sin(turn / 20))
        x[:, k * each + turn] += np.outer(np.exp(2j * np.pi * rng.random(8)), signal)
    return x


def growth() -> None:
    for count in (10, 100, 400):
        x = newcomers(count)
        began = time.process_time()
        try:
            rows = eee.separate(x, 50e3)
            outcome = f"{len(rows)} rows, {rows.nbytes / 1e6:.0f} MB"
        except ValueError:
            outcome = "refused"
        elapsed = time.process_time() - began
        print(f"{count} transmitters in {x.nbytes / 1e6:.0f} MB: {outcome}, in {elapsed:.2f} s")


if __name__ == "__main__":
    two_stations()
    growth()
