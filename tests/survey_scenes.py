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
