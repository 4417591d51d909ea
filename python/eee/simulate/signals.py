"""The parts that endless signals are built from."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.numeric import Complex, Real
from .filters import delay_taps

Waveform = Callable[[int], Complex]  # gives the next so many samples

_INTERPOLATION_REACH = 4  # images lie 80 dB down, if the signal fills a quarter of its rate


def buffered(next_piece: Callable[[], Complex]) -> Waveform:
    """Pieces of any length, joined along their last axis."""
    unread: Complex | None = None

    def next_samples(length: int) -> Complex:
        nonlocal unread
        pieces = [next_piece() if unread is None else unread]
        held = pieces[0].shape[-1]
        while held < length:
            pieces.append(next_piece())
            held += pieces[-1].shape[-1]
        pieces = [piece for piece in pieces if piece.size] or pieces
        samples = pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=-1)
        unread = samples[..., length:]
        return samples[..., :length]

    return next_samples


def interpolated(signal: Waveform, factor: int) -> Waveform:
    """The signal at `factor` times its rate, by a polyphase filter."""
    if factor == 1:
        return signal
    span = 2 * _INTERPOLATION_REACH
    places = _INTERPOLATION_REACH - 1 + np.arange(factor) / factor
    phases = delay_taps(places, span, _INTERPOLATION_REACH).T
    # I and Q pass through the same real taps, which takes half the work of complex ones.
    taps = np.kron(phases, np.eye(2)).astype(np.float32)
    history = signal(span - 1)
    step = 1 + 2**15 // factor

    def next_piece() -> Complex:
        nonlocal history
        slow = np.concatenate([history, signal(step)]).astype(np.complex64)
        history = slow[step:]
        frames = np.ascontiguousarray(sliding_window_view(slow, span))
        return (frames.view(np.float32) @ taps).view(np.complex64).ravel()

    return buffered(next_piece)


def carrier(frequency: float) -> Waveform:
    """exp(2 pi j f n), for f in cycles a sample."""
    table: Complex = np.empty(0, np.complex64)
    turns = 0.0

    def next_samples(length: int) -> Complex:
        nonlocal table, turns
        if len(table) < length:
            table = np.exp(2j * np.pi * frequency * np.arange(length)).astype(np.complex64)
        start, turns = turns, (turns + frequency * length) % 1
        return table[:length] * np.complex64(np.exp(2j * np.pi * start))

    return next_samples


def oscillator(frequency: Callable[[int], Real]) -> Waveform:
    """A unit phasor that follows a frequency in cycles a sample, with no jump in phase."""
    phase = 0.0

    def next_samples(length: int) -> Complex:
        nonlocal phase
        turns = phase + np.cumsum(frequency(length), dtype=float)
        phase = turns[-1] % 1 if length else phase
        radians = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
        return np.stack([np.cos(radians), np.sin(radians)], axis=1).view(np.complex64)[:, 0]

    return next_samples
