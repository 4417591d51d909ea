from dataclasses import replace
from typing import Any

import numpy as np

from ..core.chunk import Chunk
from ..core.limits import DEFAULT_CHANNELS, number, whole_number
from ..simulate.noise import Noise
from ..simulate.scene import Scene
from ._source import SourceBlock

_MOST_AMPLITUDE = 1e10  # the strongest impulse must fit complex64


class mixture_noise(SourceBlock):
    """Complex Gaussian noise with impulses, on one output or several: the EEE paper's mixture.

    Its mean power is ``amplitude**2 * (1 - epsilon + epsilon * eta)``.

    Parameters
    ----------
    channels
        The number of outputs. Their noise is uncorrelated.
    epsilon, eta
        A share `epsilon` of the samples has `eta` times the background's power.
    joint_impulses
        An impulse strikes all outputs at once, in place of each alone.
    amplitude
        The background's RMS. This and the three above can be set as it runs.
    seed
        The same seed gives the same samples.
    """

    _OPTIONS = ("epsilon", "eta", "joint_impulses", "amplitude")

    def __init__(
        self,
        channels: int = DEFAULT_CHANNELS,
        epsilon: float = Scene.epsilon,
        eta: float = Scene.eta,
        joint_impulses: bool = Scene.joint_impulses,
        *,
        amplitude: float = 1.0,
        seed: int = 0,
    ) -> None:
        super().__init__(channels, least=1)
        self._noise = Noise(int(channels), np.random.default_rng(whole_number("seed", seed, 0)))
        self._amplitude = amplitude
        self._change(epsilon=epsilon, eta=eta, joint_impulses=joint_impulses)

    def _change(self, **options: Any) -> None:
        with self._lock:
            amplitude = options.pop("amplitude", self._amplitude)
            amplitude = number("amplitude", amplitude, 0, _MOST_AMPLITUDE)
            self._noise.scene = replace(self._noise.scene, **options)
            self._amplitude = amplitude

    def _refill(self, wanted: int) -> bool:
        self._outlet.put(Chunk(self._noise.read(wanted) * np.float32(self._amplitude)))
        return True
