"""The settings of the paper's nine figures. Its axes and angles are lost, so these are ours."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..simulate.scene import Scene
from .study import Point, spread_angles

METHODS = ("robust", "eee", "aic", "mdl", "rmt", "gbic1")
TRIALS = 10_000

_SNAPSHOTS = (10, 11, 12, 14, 16, 20, 25, 30, 40, 50, 70, 100)
_SNR_DB = (-10, -6, -2, 2, 6, 10, 14, 18, 22, 26, 30)


class Study(NamedTuple):
    """The points of one sweep. In its title K counts sources, P channels and N snapshots."""

    title: str
    parameter: str  # the name of what changes from point to point
    points: list[Point]


class PaperFigure(NamedTuple):
    number: int  # in the paper
    outcome: str  # one of `OUTCOMES`, whose share is drawn
    panels: tuple[str, ...]  # keys of `STUDIES`


def setting(value: Any, window: int, sources: Any = 5, channels: int = 10, **scene: Any) -> Point:
    """A half-wave line. `sources` is how many, evenly spread, or else their angles."""
    angles = spread_angles(sources) if isinstance(sources, int) else sources
    return Point(value, [Scene(angles, channels, **scene)], window)


def study(title: str, parameter: str, values: Sequence[Any], **fixed: Any) -> Study:
    """One `setting` for each value of the `parameter`, with the other arguments `fixed`."""
    points = [setting(value, **fixed, **{parameter: value}) for value in values]
    return Study(title, parameter, points)


def _impulses_against_snr(eta: int) -> Study:
    title = f"K=5, P=10, N=100, ε=0.01, η={eta}"
    return study(title, "snr_db", _SNR_DB, window=100, epsilon=0.01, eta=eta)


STUDIES = {
    "snapshots": study("K=5, P=10, 8 dB", "window", _SNAPSHOTS, snr_db=8),
    "snapshots_real": study("K=5, P=10, 8 dB, real", "window", _SNAPSHOTS, snr_db=8, real=True),
    "snr": study("K=5, P=10, N=12", "snr_db", _SNR_DB, window=12),
    "sources": study("P=12, N=14, 8 dB", "sources", range(1, 12), channels=12, window=14, snr_db=8),
    "snr_eta100": _impulses_against_snr(100),
    "snr_eta1000": _impulses_against_snr(1000),
    "eta": study(
        "K=5, P=10, N=100, ε=0.01, 20 dB",
        "eta",
        (1, 3, 10, 30, 100, 300, 1000),
        window=100,
        epsilon=0.01,
        snr_db=20,
    ),
    "epsilon": study(
        "K=5, P=10, N=100, η=100, 20 dB",
        "epsilon",
        (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1),
        window=100,
        eta=100,
        snr_db=20,
    ),
    "snapshots_impulsive": study(
        "K=5, P=10, ε=0.01, η=100, 20 dB",
        "window",
        (10, 14, 20, 30, 50, 100, 200, 500, 1000),
        epsilon=0.01,
        eta=100,
        snr_db=20,
    ),
}

FIGURES = {  # by the name of the file
    "figure1": PaperFigure(1, "right", ("snapshots",)),
    "figure1_real": PaperFigure(1, "right", ("snapshots_real",)),
    "figure2": PaperFigure(2, "over", ("snapshots",)),
    "figure3": PaperFigure(3, "under", ("snapshots",)),
    "figure4": PaperFigure(4, "right", ("snr",)),
    "figure5": PaperFigure(5, "right", ("sources",)),
    "figure6": PaperFigure(6, "right", ("snr_eta100", "snr_eta1000")),
    "figure7": PaperFigure(7, "right", ("eta",)),
    "figure8": PaperFigure(8, "right", ("epsilon",)),
    "figure9": PaperFigure(9, "right", ("snapshots_impulsive",)),
}
