"""Count the transmitters that an antenna array hears.

This is the library, which needs neither GNU Radio nor Qt. The blocks are in `eee.blocks`.
"""

from importlib import import_module
from typing import Any

from .bearings.api import Bearings, find_bearings, measure_phases
from .cleaning.calibration import Calibration
from .core.chunk import Chunk
from .core.estimate import FLAGS, Estimate
from .core.geometry import Array
from .counting.api import count_from_covariance, count_from_eigenvalues, count_sources
from .counting.method import Method
from .counting.sub_bands import count_bands
from .estimators import TABLE as _TABLE
from .estimators.entropy import entropy_criterion
from .io.formats.table import open_recording
from .simulate.scene import Scene, Source
from .simulate.simulator import Simulator
from .stream.counter import Counter
from .stream.noise_learning import calibrate

__version__ = "1.0.0"

METHODS = tuple(_TABLE)
"""The names that `method` accepts."""

__all__ = [
    "FLAGS",
    "METHODS",
    "Array",
    "Bearings",
    "Calibration",
    "Chunk",
    "Counter",
    "Estimate",
    "Method",
    "Scene",
    "Simulator",
    "Source",
    "calibrate",
    "count_bands",
    "count_from_covariance",
    "count_from_eigenvalues",
    "count_sources",
    "entropy_criterion",
    "find_bearings",
    "measure_phases",
    "open_recording",
]


# These load when they are first used, so that `import eee` stays quick.
_LATER = {
    "ArrayCalibration": "bearings.array_calibration",
    "calibrate_array": "bearings.array_calibration",
    "Emitter": "survey.api",
    "Survey": "survey.api",
    "Transmission": "survey.api",
    "find_emitters": "survey.api",
    "align_channels": "stream.api",
    "check_channels": "stream.api",
    "count_recording": "io.counting",
    "open_receiver": "io.receivers.table",
    "compare_methods": "evaluate.compare",
    "plot": "evaluate.figures",
}


def __getattr__(name: str) -> Any:
    if name in _LATER:
        return getattr(import_module(f"eee.{_LATER[name]}"), name)
    # `eee.blocks` works after a plain `import eee`, and only then loads GNU Radio.
    if name == "blocks":
        return import_module("eee.blocks")
    raise AttributeError(f"module 'eee' has no attribute {name!r}")
