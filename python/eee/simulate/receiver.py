"""The faults of a simulated receiver."""

import numpy as np

from ..core.numeric import Complex, Real, from_db
from .scene import Scene

_HEADROOM = 4.0  # of an unclipped converter, in RMS amplitudes


class Receiver:
    """One receiver's imperfections: drawn once, and sized by the scene."""

    def __init__(self, channels: int, rng: np.random.Generator) -> None:
        self._gains, self._delays, self._dc_phases = rng.uniform(-1, 1, (3, channels))

    def delays(self, scene: Scene) -> Real:
        """Each channel's delay, in samples."""
        return scene.skew * self._delays

    def convert(self, scene: Scene, samples: Complex, signal_power: float) -> None:
        """Apply offset, gain, clipping and rounding to `samples`, in place."""
        dc_power = 0.0 if scene.dc_db is None else from_db(scene.dc_db)
        if dc_power:
            offsets = np.sqrt(dc_power) * np.exp(1j * np.pi * self._dc_phases)
            samples += offsets[:, None].astype(np.complex64)
        parts = samples.view(np.float32)
        if scene.gain_spread_db:
            parts *= np.sqrt(from_db(scene.gain_spread_db * self._gains), dtype=np.float32)[:, None]
        if scene.full_scale is None and scene.bits is None:
            return
        mean_power = (1 + signal_power + dc_power) * from_db(scene.gain_spread_db)
        limit = scene.full_scale or _HEADROOM * mean_power**0.5
        if scene.bits is not None:
            step = 2 * limit / 2**scene.bits
            parts[:] = (np.floor(parts / step) + 0.5) * step
            limit -= step / 2
        np.clip(parts, -limit, limit, out=parts)
