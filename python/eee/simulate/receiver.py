"""The faults of a simulated receiver."""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Real, from_db
from ..kernels.channel import amplify, mix_down
from .scene import Scene, signal_power

_HEADROOM = 4.0  # of an unclipped converter, in RMS amplitudes
_IMAGE_SPREAD_DB = 3.0  # no two mixers are alike
_GAIN_CHANGES = 1021  # after so many, a channel's gain repeats
_JITTER = 0.45  # of a period; under a half, so that the changes keep their order
_GAIN_PERIOD = 4096  # samples, if the scene gives none


class _GainChanges(NamedTuple):
    """C changes of the gain of each of P channels."""

    moments: Integer  # (P, C), in samples from the start of the piece
    amplitudes: Real  # (P, C), just after each change
    slopes: Real  # (P, C - 1), of the amplitude in each sample from then on


class Receiver:
    """One receiver's imperfections: drawn once, and sized by the scene."""

    def __init__(self, channels: int, rng: np.random.Generator) -> None:
        # Each is between -1 and 1, and is multiplied by the scene's size for that fault.
        self._gains, self._delays, self._dc_phases = rng.uniform(-1, 1, (3, channels))
        self._floors, self._drifts, image_sizes, image_phases = rng.uniform(-1, 1, (4, channels, 1))
        self._gain_changes = rng.uniform(-1, 1, (3, channels, _GAIN_CHANGES))

        image_amplitudes = from_db(_IMAGE_SPREAD_DB * image_sizes / 2)
        self._images = image_amplitudes * np.exp(1j * np.pi * image_phases)
        self._phases: Real = np.zeros(channels)  # of the oscillators, in turns

    def delays(self, scene: Scene) -> Real:
        """Each channel's delay, in samples."""
        return scene.skew * self._delays

    def with_noise_floors(self, scene: Scene, noise: Complex) -> Complex:
        """A copy of unit noise, at each channel's own power."""
        amplitudes = from_db(scene.noise_spread_db * self._floors / 2).astype(np.float32)
        return (np.ascontiguousarray(noise).view(np.float32) * amplitudes).view(np.complex64)

    def convert(self, scene: Scene, samples: Complex, first: int) -> None:
        """Mix, amplify and digitise `samples` in place. They start at sample number `first`."""
        if scene.drift or scene.image_db is not None:
            image = 0.0 if scene.image_db is None else from_db(scene.image_db / 2)
            drifts = scene.drift / scene.sample_rate * self._drifts[:, 0]
            mix_down(samples, self._phases, drifts, image * self._images[:, 0])
            self._phases = (self._phases + drifts * samples.shape[1]) % 1
        if scene.gain_step_db or scene.gain_ramp_db:
            changes = self._changing_gains(scene, first, samples.shape[1])
            amplify(samples, changes.moments, changes.amplitudes, changes.slopes)
        dc_power = 0.0 if scene.dc_db is None else from_db(scene.dc_db)
        if dc_power:
            offsets = np.sqrt(dc_power) * np.exp(1j * np.pi * self._dc_phases)
            samples += offsets[:, None].astype(np.complex64)
        parts = samples.view(np.float32)
        if scene.gain_spread_db:
            parts *= np.sqrt(from_db(scene.gain_spread_db * self._gains), dtype=np.float32)[:, None]
        if scene.full_scale is None and scene.bits is None:
            return
        most_gain = from_db(scene.gain_spread_db + scene.gain_step_db + scene.gain_ramp_db)
        mean_power = (from_db(scene.noise_spread_db) + signal_power(scene) + dc_power) * most_gain
        _digitise(parts, scene.full_scale or _HEADROOM * mean_power**0.5, scene.bits)

    def _changing_gains(self, scene: Scene, first: int, length: int) -> _GainChanges:
        """Those around `length` samples from number `first`.

        A gain changes once a period, at a moment of its own. It is the product of a step, which
        holds until the next change, and a ramp, which glides to the next change's value.
        """
        period = scene.gain_period * scene.sample_rate if scene.gain_period else _GAIN_PERIOD
        numbers = np.arange(int(first // period) - 1, int((first + length) // period) + 3)
        jitters, step_sizes, ramp_sizes = self._gain_changes[:, :, numbers % _GAIN_CHANGES]
        moments = np.floor((numbers + _JITTER * jitters) * period).astype(np.int64) - first
        steps = from_db(scene.gain_step_db / 2 * step_sizes)
        ramps = from_db(scene.gain_ramp_db / 2 * ramp_sizes)
        slopes = steps[:, :-1] * np.diff(ramps, axis=1) / np.diff(moments, axis=1)
        return _GainChanges(moments, steps * ramps, slopes)


def _digitise(parts: Real, limit: float, bits: int | None) -> None:
    """Round to the middle of a step, and clip, in place."""
    if bits is not None:
        step = 2 * limit / 2**bits
        parts /= step
        np.floor(parts, out=parts)
        parts += 0.5
        parts *= step
        limit -= step / 2
    np.maximum(np.minimum(parts, limit, out=parts), -limit, out=parts)  # quicker than clip
