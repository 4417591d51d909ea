"""Signals whose samples are known, and an uncalibrated array that hears them."""

import numpy as np

RATE = 50e3


def gaussian(length, seed):
    return np.random.default_rng(seed).normal(0, 0.5**0.5, (length, 2)).view(complex)[:, 0]


def fm(length, seed):
    sound = np.convolve(gaussian(length + 39, seed).real, np.hanning(40), "valid")
    return np.exp(1j * np.cumsum(0.04 * sound + 0.02 * seed))


def psk(length, seed):
    return np.repeat(1j ** np.random.default_rng(seed).integers(4, size=length), 2)[:length]


def keyed(length, seed):
    bits = np.repeat(np.random.default_rng(seed).integers(2, size=length), 25)[:length]
    return bits * np.exp(0.1j * np.arange(length))


def heard(signals, noise=1.0, doppler=0.0):
    """On five antennas. With a Doppler shift in Hz, each source has an echo that turns so fast."""
    rng, (count, length) = np.random.default_rng(100), np.shape(signals)
    direct, echo = np.exp(2j * np.pi * rng.random((2, 4, 5)))[:, :count].swapaxes(1, 2)
    x = direct @ signals
    if doppler:
        x += 0.4 * echo @ signals * np.exp(2j * np.pi * doppler / RATE * np.arange(length))
    return x + np.reshape(noise, (-1, 1)) * gaussian(5 * length, 101).reshape(5, -1)


def sinr_db(output, signal):
    wanted = signal * np.vdot(signal, output) / np.vdot(signal, signal)
    return 20 * np.log10(np.linalg.norm(wanted) / np.linalg.norm(output - wanted))


def _pulses(pulses, rate):
    """From (on, off) in microseconds."""
    edges = np.round(np.cumsum(np.ravel(pulses)) * 1e-6 * rate).astype(int)
    return np.repeat(np.arange(1, len(edges) + 1) % 2, np.diff(edges, prepend=0)).astype(complex)


def _crc8(data):
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ 0x31 * (crc >> 7)) & 0xFF
    return crc


def _bits(data):
    return np.unpackbits(np.array(data, np.uint8))


def nexus(identity, tenths, rate, repeats=4):
    """A weather sensor with pulse-position keying. The temperature is in tenths of a degree."""
    bits = f"{identity:08b}1000{tenths:012b}1111{55:08b}"
    row = [(500, 2000 if bit == "1" else 1000) for bit in bits] + [(500, 4000)]
    return _pulses([(500, 4000), *row * repeats], rate)


def fine_offset(identity, tenths, rate):
    """The weather sensor WH2, with pulse-width keying."""
    data = [0x40 | identity >> 4, (identity & 15) << 4 | tenths >> 8, tenths & 255, 55]
    return _pulses([(500 if bit else 1500, 1000) for bit in _bits([255, *data, _crc8(data)])], rate)


def lacrosse(identity, tenths, rate):
    """The weather sensor TX29, with frequency-shift keying at 17 kbit/s."""
    a, b, c = map(int, f"{tenths + 400:03d}")
    data = [0x90 | identity >> 2, (identity & 3) << 6 | a, b << 4 | c, 0x6A]
    bits = _bits([0xAA, 0xAA, 0xAA, 0x2D, 0xD4, *data, _crc8(data), 0])
    held = bits[(np.arange(int(len(bits) * 58e-6 * rate)) / (58e-6 * rate)).astype(int)]
    return np.exp(2j * np.pi * np.cumsum(60e3 * held - 30e3) / rate)
