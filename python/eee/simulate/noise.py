"""Gaussian noise, and the Gaussian mixture of the EEE paper's equation 35."""

import numpy as np

from ..core.numeric import Complex
from .scene import Scene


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


def mixture(rng: np.random.Generator, scene: Scene, channels: int, length: int) -> Complex:
    """Unit background noise, of which a share epsilon has eta times the power."""
    noise = gaussian(rng, channels, length)
    if scene.epsilon:
        # Drawing the places alone is far cheaper than a coin for every sample.
        cells = noise.T if scene.joint_impulses else noise.reshape(-1)
        hits = rng.choice(len(cells), rng.binomial(len(cells), scene.epsilon), replace=False)
        cells[hits] *= np.sqrt(scene.eta)
    return noise
