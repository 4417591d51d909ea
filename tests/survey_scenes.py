"""Bands to survey. Levels are SNR within a transmitter's own channel."""

import numpy as np

import eee

RATE = 2.4e6


def source(angle, waveform, offset, width, snr_db, **fields):
    level = snr_db + 10 * np.log10(width / RATE)
    return eee.Source(
        angle, level, waveform, offset, None if waveform == "tone" else width, **fields
    )


def voice(angle, offset, snr_db, **fields):
    return source(angle, "nfm", offset, 12.5e3, snr_db, **fields)


def heard(sources, seconds=0.109, **receiver):
    scene = eee.Scene(sources, array="circle", sample_rate=RATE, **receiver)
    return eee.Simulator(scene, seed=1).read(round(seconds * RATE))


def arriving(signal, angle, snr_db, offset=0):
    """With no noise. For a signal of unit power, the level is over the noise of the whole band."""
    signature = eee.Array.circle(5).steering(angle).reshape(-1, 1)
    carrier = np.exp(2j * np.pi * offset / RATE * np.arange(len(signal)))
    return (10 ** (snr_db / 20) * signature * (signal * carrier)).astype(np.complex64)


def square(levels, baud, length):
    symbols = (np.arange(length) * baud / RATE).astype(int)
    return np.random.default_rng(2).choice(levels, symbols[-1] + 1)[symbols]


def hopper(dwell, length):
    """FSK on fifteen channels, 120 kHz apart, silent for the last twentieth of each dwell."""
    hop, within = np.divmod(np.arange(length) / RATE / dwell + 0.3, 1)
    hertz = (hop * 7 % 15 - 7) * 120e3 + 3e4 + square([-1e4, 1e4], 2e4, length)
    return (within < 0.95) * np.exp(2j * np.pi * np.cumsum(hertz) / RATE)
