"""Studies of what the paper leaves open: its two criteria, the bandwidth, consistency, angles."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Real
from ..estimators.entropy import BandwidthRule, entropy_criterion, silverman_bandwidth
from ..kernels.covariance import covariance
from ..simulate.scene import Scene
from .paper import METHODS, Study, setting, study
from .study import Judge, Point, spread_angles

_RANDOM_SCENES = 1000
# On four antennas, so that sources of equal power have equal eigenvalues.
_ORTHOGONAL = [-30, 0, 30]


class Question(NamedTuple):
    study: Study
    methods: dict[str, Judge | None]  # None for the built-in method of that name
    trial_share: float  # of the trials that a figure gets


def _by_equation_21(windows: Complex) -> Integer:
    _, values = covariance(windows)
    return np.nanargmax(entropy_criterion(values, equation=21), axis=1)


def _by_equation_20(windows: Complex, rule: BandwidthRule) -> Integer:
    _, values = covariance(windows)
    return np.nanargmin(entropy_criterion(values, bandwidth_rule=rule), axis=1)


def _bandwidth(subset: Real, spectrum: Real, own: bool, exponent: float, variance: bool) -> Real:
    """Equation 37, h = 1.06 σ / n^exponent, in one of the ways in which it can be read.

    σ is the standard deviation or the `variance`, of the subset's `own` n values or of all.
    """
    values = subset if own else spectrum
    size = values.shape[-1]
    deviation = (values if size > 1 else spectrum).std(axis=-1)
    sigma = deviation**2 if variance else deviation
    return 1.06 * sigma / size**exponent


def _reading(own: bool, exponent: float, variance: bool = False) -> Judge:
    rule = partial(_bandwidth, own=own, exponent=exponent, variance=variance)
    return partial(_by_equation_20, rule=rule)


def _random_angles(value: str, window: int, sources: int, channels: int, snr_db: float) -> Point:
    """Scenes whose sources are spread uniformly in the sine of their angle."""
    sines = np.random.default_rng(0).uniform(-1, 1, (_RANDOM_SCENES, sources))
    angles = np.degrees(np.arcsin(sines)).tolist()
    return Point(value, [Scene(each, channels, snr_db=snr_db) for each in angles], window)


_READINGS: dict[str, Judge | None] = {
    "own std, 1/5": partial(_by_equation_20, rule=silverman_bandwidth),
    "own std, 5": _reading(own=True, exponent=5),
    "shared std, 1/5": _reading(own=False, exponent=0.2),
    "shared std, 5": _reading(own=False, exponent=5),
    "shared variance, 5": _reading(own=False, exponent=5, variance=True),
    "equation 21": _by_equation_21,
}
_PLOTTED: dict[str, Judge | None] = dict.fromkeys(METHODS)
_NOT_PLOTTED: dict[str, Judge | None] = dict.fromkeys(
    ("eee", "bootstrap", "pdl", "sorte", "ne", "kraken")
)

_PAPERS_SCENES = [
    setting("N=12", window=12, snr_db=8),
    setting("N=100", window=100, snr_db=8),
    setting("K=8, P=12, N=14", window=14, sources=8, channels=12, snr_db=8),
    setting("η=1000", window=100, snr_db=20, epsilon=0.01, eta=1000),
]
_FULL_ARRAY = setting("K=3, P=4", window=1024, sources=_ORTHOGONAL, channels=4, snr_db=8)
_ANGLES = [
    setting(f"±{reach}°", window=12, sources=spread_angles(5, reach), snr_db=8)
    for reach in (90, 45, 30, 20)
] + [_random_angles("random", window=12, sources=5, channels=10, snr_db=8)]
_GRADED = [
    {"angle": angle, "snr_db": snr_db}
    for angle, snr_db in zip(spread_angles(3), (15, 12, 10), strict=True)
]
_CEILING = [
    setting("equal eigenvalues", window=1024, sources=_ORTHOGONAL, channels=4, snr_db=10),
    setting("evenly spread", window=1024, sources=3, channels=4, snr_db=10),
    _random_angles("random angles", window=1024, sources=3, channels=4, snr_db=10),
    setting("15, 12 and 10 dB", window=1024, sources=_GRADED, channels=4),
]
_LONG = (100, 1000, 10_000)
_UNEQUAL = [{"angle": -30, "snr_db": 40}, {"angle": 20, "snr_db": 5}]

QUESTIONS = {
    "readings": Question(
        Study("Readings of the paper", "scene", [*_PAPERS_SCENES, _FULL_ARRAY]), _READINGS, 0.2
    ),
    "angles": Question(Study("K=5, P=10, N=12, 8 dB", "angles", _ANGLES), _PLOTTED, 0.2),
    "ceiling": Question(Study("K=3, P=4, N=1024", "scene", _CEILING), _PLOTTED, 0.2),
    "consistency": Question(study("K=5, P=10, 0 dB", "window", _LONG, snr_db=0), _PLOTTED, 0.2),
    "consistency_unequal": Question(
        study("Sources at 40 and 5 dB, P=10", "window", _LONG, sources=_UNEQUAL), _PLOTTED, 0.2
    ),
    "other_methods": Question(
        Study("The methods that the paper does not plot", "scene", _PAPERS_SCENES),
        _NOT_PLOTTED,
        0.05,
    ),
}
