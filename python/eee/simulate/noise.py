"""Gaussian noise, and the Gaussian mixture of the EEE paper's equation 35."""

import numpy as np

from ..numeric import Complex
from .scene import Scene


def gaussian(rng: np.random.Generator, *shape: int) -> Complex:
    """Circular complex Gaussian samples of unit power."""
    parts = rng.standard_normal((*shape, 2), dtype=np.float32)
    parts *= np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]


def mixture(rng: np.random.Generator, scene: Scene, channels: int, length: int) -> Complex:
    """Unit background noise, of which a share epsilon has eta times the power."""
    noise = gaussian(rng, channels, length)
    if scene.epsilon:
        # Drawing the places alone is far cheaper than a coin for every sample.
        cells = noise.T if scene.joint_impulses else noise.reshape(-1)
        hits = rng.choice(len(cells), rng.binomial(len(cells), scene.epsilon), replace=False)
        cells[hits] *= np.sqrt(scene.eta)
    return noise
