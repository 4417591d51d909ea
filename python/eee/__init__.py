"""Count the transmitters that an antenna array hears.

This is the library, which needs neither GNU Radio nor Qt. The blocks are in `eee.blocks`.
"""

from importlib import import_module
from typing import Any

from .bearings import Bearings, find_bearings, measure_phases
from .chunk import Chunk
from .counting.api import count_from_covariance, count_from_eigenvalues, count_sources
from .counting.bands import count_bands
from .counting.quiet import calibrate
from .counting.stream import Counter
from .covariance.calibration import Calibration
from .estimate import FLAGS, Estimate
from .estimators import TABLE as _TABLE
from .estimators.entropy import entropy_criterion
from .geometry import Array
from .io.recordings import open_recording
from .simulate.scene import Scene, Source
from .simulate.simulator import Simulator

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


def __getattr__(name: str) -> Any:
    # `eee.blocks` works after a plain `import eee`, and only then loads GNU Radio.
    if name == "blocks":
        return import_module("eee.blocks")
    raise AttributeError(f"module 'eee' has no attribute {name!r}")
