"""Gaussian noise, and the Gaussian mixture of the EEE paper's equation 35."""

import numpy as np

from ..core.numeric import Complex
from .scene import Scene
from .signals import buffered

# Random numbers are always drawn in blocks of this length, so no read can change them.
BLOCK = 8000


def gaussian(rng: np.random.Generator, *shape: int) -> Complex:
    """Circular complex Gaussian samples of unit power."""
    # By Box and Muller: numpy's vectorised logarithm and sine beat its own normal generator.
    radius, angle = rng.random((2, *shape), dtype=np.float32)
    radius = np.sqrt(-np.log(1 - radius))
    angle *= np.float32(2 * np.pi)
    samples = np.empty(shape, np.complex64)
    np.multiply(radius, np.cos(angle), out=samples.real)
    np.multiply(radius, np.sin(angle), out=samples.imag)
    return samples


class Noise:
    """Unit background noise, of which a share `epsilon` has `eta` times the power."""

    def __init__(self, channels: int, rng: np.random.Generator) -> None:
        self._channels, self._rng = channels, rng
        self.epsilon, self.eta, self.joint_impulses = Scene.epsilon, Scene.eta, Scene.joint_impulses
        self.read = buffered(self._next_block)

    def _next_block(self) -> Complex:
        rng = self._rng
        noise = gaussian(rng, self._channels, BLOCK)
        if self.epsilon:
            # Drawing the places alone is far cheaper than a coin for every sample.
            cells = noise.T if self.joint_impulses else noise.reshape(-1)
            hits = rng.choice(len(cells), rng.binomial(len(cells), self.epsilon), replace=False)
            cells[hits] *= np.sqrt(self.eta)
        return noise
