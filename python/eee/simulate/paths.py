"""From a transmitter to the antennas: the direct path and its echoes, still or moving."""

import math
from typing import NamedTuple

import numpy as np

from ..core.geometry import Array
from ..core.numeric import Complex, Real
from ..kernels.channel import fade
from .filters import SINC_REACH, DelayLines, FilterBank, delay_taps
from .scene import Scene
from .signals import Waveform
from .terrain import PropagationPath

_MOST_PHASE_STEP = 0.05  # radians between knots; a straight line then errs by -70 dB
_KNOT_SPACINGS = (1000, 500, 250, 100, 50, 20, 10, 5, 2)  # samples
_KNOTS_AHEAD = 256  # speed: worked out at once


class Track(NamedTuple):
    """The array drives ahead, towards its own 0°, and turns clockwise, from sample `origin` on.

    A position is north + j east, in wavelengths; a heading is in radians; the rates are those
    in one sample.
    """

    speed: float = 0.0
    turn_rate: float = 0.0
    origin: int = 0
    position: complex = 0j
    heading: float = 0.0

    def at(self, samples: Real) -> tuple[Complex, Real]:
        """The position and the heading at these sample numbers."""
        elapsed = samples - self.origin
        turned = self.turn_rate * elapsed
        # On a circle, the chord is the arc times sinc(turned / 2), and points half way round.
        chord = self.speed * elapsed * np.sinc(turned / (2 * np.pi))
        position = self.position + chord * np.exp(1j * (self.heading + turned / 2))
        return position, self.heading + turned

    def following(self, scene: Scene, sample: int) -> "Track":
        """The track that goes on from here at the scene's rates. At rest, it faces 0° again."""
        speed = scene.doppler / scene.sample_rate
        turn_rate = np.radians(scene.turn_rate) / scene.sample_rate
        if (speed, turn_rate) == (self.speed, self.turn_rate):
            return self
        if not (speed or turn_rate):
            return Track()
        position, heading = self.at(np.array(sample))
        return Track(speed, turn_rate, sample, complex(position), float(heading))


def still_paths(
    paths: list[PropagationPath], array: Array, skews: Real, before: Waveform
) -> FilterBank:
    """One filter a channel holds every path, and that channel's skew.

    `before` gives the signal that led up to now.
    """
    longest = max(path.delay for path in paths) + np.ptp(skews)
    length = int(np.ceil(longest)) + 2 * SINC_REACH + 1 if longest else 1
    taps = np.zeros((array.channels, length), complex)
    for angle, amplitude, delay in paths:
        delayed = delay_taps(SINC_REACH + delay + skews - skews.min(), length) if longest else 1
        taps += amplitude * array.steering(angle) * delayed
    return FilterBank(taps, before(length - 1))


def real_paths(
    paths: list[PropagationPath], array: Array, skews: Real, before: Waveform, is_wide: bool
) -> FilterBank:
    """As `still_paths`, but with real taps, so that the real part of a signal stays one source.

    If `is_wide`, the positions are in samples of travel, and a path differs between the sensors
    only in its delay. Otherwise its complex gain g becomes Re g + Im g, which keeps the mean power.
    """
    angles, amplitudes, delays = map(np.array, zip(*paths, strict=True))
    lateness = skews[:, None] + delays  # (channels, paths)
    if is_wide:
        towards = np.stack([np.sin(np.radians(angles)), np.cos(np.radians(angles))])
        lateness -= np.array(array.positions) @ towards
    gains = amplitudes * (np.ones(lateness.shape) if is_wide else array.steering(angles))
    gains = gains.real + gains.imag
    lateness -= lateness.min()
    if not lateness.any():
        return FilterBank(gains.sum(axis=1, keepdims=True), before(0))
    length = int(np.ceil(lateness.max())) + 2 * SINC_REACH + 1
    taps = [
        gain @ delay_taps(SINC_REACH + late, length)
        for gain, late in zip(gains, lateness, strict=True)
    ]
    return FilterBank(np.array(taps), before(length - 1))


class MovingPaths:
    """Each path has its own Doppler shift, and its angle turns against the array.

    The gains are exact at evenly spaced knots, and straight lines between them.
    """

    def __init__(self, paths: list[PropagationPath], array: Array, before: Waveform) -> None:
        angles, amplitudes, delays = map(np.array, zip(*paths, strict=True))
        self._array, self._angles, self._amplitudes = array, np.radians(angles), amplitudes
        self._radius = np.hypot(*np.transpose(array.positions)).max()
        self._delay = DelayLines(delays, before)
        # The gains (knots, channels, paths) that were last worked out, and for what
        self._known_gains: Complex = np.empty(0)
        self._known_track: Track | None = None
        self._known_knots = range(0)

    def __call__(self, signal: Complex, track: Track, first: int) -> Complex:
        """What the antennas hear of `signal`, which starts at sample `first`."""
        phase_rate = 2 * np.pi * (abs(track.speed) + abs(track.turn_rate) * self._radius)
        spacing = next((n for n in _KNOT_SPACINGS if n * phase_rate <= _MOST_PHASE_STEP), 1)
        first_knot, past_the_knot = divmod(first, spacing)
        last_knot = math.ceil((first + len(signal)) / spacing)
        if track != self._known_track or last_knot not in self._known_knots:
            self._known_track = track
            self._known_knots = range(first_knot, last_knot + _KNOTS_AHEAD)
            self._known_gains = self._gains(track, spacing * np.array(self._known_knots))
        gains = self._known_gains[first_knot - self._known_knots.start :]
        return fade(self._delay(signal), gains, past_the_knot, spacing)

    def _gains(self, track: Track, knots: Real) -> Complex:
        """Shaped (knots, channels, paths), for knots at these sample numbers."""
        positions, headings = track.at(knots[:, None])
        nearer = (positions * np.exp(-1j * self._angles)).real  # wavelengths, along each path
        steering = self._array.steering(np.degrees(self._angles - headings).ravel())
        gains = steering.reshape(-1, *nearer.shape) * self._amplitudes * np.exp(2j * np.pi * nearer)
        return gains.swapaxes(0, 1).astype(np.complex64)
