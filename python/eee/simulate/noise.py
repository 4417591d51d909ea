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
    """Unit background noise, with the impulses of its `scene`."""

    def __init__(self, channels: int, rng: np.random.Generator) -> None:
        self._channels, self._rng = channels, rng
        self.scene = Scene()
        self.read = buffered(self._next_block)

    def _next_block(self) -> Complex:
        rng, scene = self._rng, self.scene
        noise = gaussian(rng, self._channels, BLOCK)
        if scene.epsilon:
            # Drawing the places alone is far cheaper than a coin for every sample.
            cells = noise.T if scene.joint_impulses else noise.reshape(-1)
            hits = rng.choice(len(cells), rng.binomial(len(cells), scene.epsilon), replace=False)
            cells[hits] *= np.sqrt(scene.eta)
        return noise
