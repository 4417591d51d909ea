"""Count the transmitters that an antenna array hears.

This is the library, which needs neither GNU Radio nor Qt. The blocks are in `eee.blocks`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core.chunk import Chunk
from .core.estimate import FLAGS, Estimate
from .core.geometry import Array
from .core.process import fork_safe_lock as _fork_safe_lock
from .estimators import TABLE as _TABLE
from .estimators.entropy import entropy_criterion

if TYPE_CHECKING:
    from .bearings.api import find_bearings, measure_phases
    from .bearings.array_calibration import ArrayCalibration, calibrate_array
    from .bearings.result import Bearings
    from .conditioning.calibration import Calibration
    from .counting.api import count_from_covariance, count_from_eigenvalues, count_sources
    from .counting.method import Method
    from .counting.sub_bands import count_bands
    from .io.counting import count_recording
    from .io.formats.table import open_recording
    from .io.receivers.table import open_receiver
    from .locating.api import locate
    from .locating.locator import Locator
    from .locating.results import Location
    from .pictures.explanation import explain
    from .pictures.figures import plot
    from .separation.api import separate
    from .simulate.drive import Drive
    from .simulate.scene import Scene, Source
    from .simulate.simulator import Simulator
    from .stream.api import align_channels, check_channels
    from .stream.counter import Counter
    from .stream.noise_learning import calibrate
    from .studies.compare import compare_methods
    from .survey.api import find_emitters
    from .survey.results import Emitter, Transmission
    from .survey.stream import Survey

__version__ = "4.0.0"

METHODS = tuple(_TABLE)
"""The names that `method` accepts."""

__all__ = [
    "FLAGS",
    "METHODS",
    "Array",
    "ArrayCalibration",
    "Bearings",
    "Calibration",
    "Chunk",
    "Counter",
    "Drive",
    "Emitter",
    "Estimate",
    "Location",
    "Locator",
    "Method",
    "Scene",
    "Simulator",
    "Source",
    "Survey",
    "Transmission",
    "align_channels",
    "calibrate",
    "calibrate_array",
    "check_channels",
    "compare_methods",
    "count_bands",
    "count_from_covariance",
    "count_from_eigenvalues",
    "count_recording",
    "count_sources",
    "entropy_criterion",
    "explain",
    "find_bearings",
    "find_emitters",
    "locate",
    "measure_phases",
    "open_receiver",
    "open_recording",
    "plot",
    "separate",
]

# Each of these modules loads when a name in it is first used, so that `import eee` stays quick.
_LATER = {
    "find_bearings": ".bearings.api",
    "measure_phases": ".bearings.api",
    "ArrayCalibration": ".bearings.array_calibration",
    "calibrate_array": ".bearings.array_calibration",
    "Bearings": ".bearings.result",
    "Calibration": ".conditioning.calibration",
    "count_from_covariance": ".counting.api",
    "count_from_eigenvalues": ".counting.api",
    "count_sources": ".counting.api",
    "Method": ".counting.method",
    "count_bands": ".counting.sub_bands",
    "compare_methods": ".studies.compare",
    "explain": ".pictures.explanation",
    "plot": ".pictures.figures",
    "count_recording": ".io.counting",
    "open_recording": ".io.formats.table",
    "open_receiver": ".io.receivers.table",
    "locate": ".locating.api",
    "Locator": ".locating.locator",
    "Location": ".locating.results",
    "separate": ".separation.api",
    "Drive": ".simulate.drive",
    "Scene": ".simulate.scene",
    "Source": ".simulate.scene",
    "Simulator": ".simulate.simulator",
    "align_channels": ".stream.api",
    "check_channels": ".stream.api",
    "Counter": ".stream.counter",
    "calibrate": ".stream.noise_learning",
    "find_emitters": ".survey.api",
    "Emitter": ".survey.results",
    "Transmission": ".survey.results",
    "Survey": ".survey.stream",
}
_importing = _fork_safe_lock()


def __getattr__(name: str) -> Any:
    if name in _LATER:
        with _importing:  # a child that is forked in mid-import would wait for it for ever
            globals()[name] = getattr(import_module(_LATER[name], __name__), name)
        return globals()[name]
    # `eee.blocks` works after a plain `import eee`, and only then loads GNU Radio.
    if name == "blocks":
        return import_module(".blocks", __name__)
    raise AttributeError(f"module 'eee' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
