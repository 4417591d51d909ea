"""Studies of what the paper leaves open: its two criteria, the bandwidth, consistency, angles."""

from functools import partial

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


def _by_equation_21(windows: Complex) -> Integer:
    return np.nanargmax(entropy_criterion(covariance(windows)[1], 21), axis=1)


def _by_equation_20(windows: Complex, rule: BandwidthRule) -> Integer:
    return np.nanargmin(entropy_criterion(covariance(windows)[1], bandwidth_rule=rule), axis=1)


def _bandwidth(subset: Real, spectrum: Real, own: bool, exponent: float, variance: bool) -> Real:
    values = subset if own else spectrum
    spread = (values if values.shape[-1] > 1 else spectrum).std(axis=-1) ** (2 if variance else 1)
    return 1.06 * spread / values.shape[-1] ** exponent


def _reading(own: bool, exponent: float, variance: bool = False) -> Judge:
    return partial(
        _by_equation_20, rule=partial(_bandwidth, own=own, exponent=exponent, variance=variance)
    )


def _random_angles(value: str, window: int, sources: int, channels: int, snr_db: float) -> Point:
    draws = np.random.default_rng(0).uniform(-1, 1, (_RANDOM_SCENES, sources))
    angles = np.degrees(np.arcsin(draws)).tolist()
    return Point(value, [Scene(each, channels, snr_db=snr_db) for each in angles], window)


_READINGS: dict[str, Judge | None] = {
    "own std, 1/5": partial(_by_equation_20, rule=silverman_bandwidth),
    "own std, 5": _reading(own=True, exponent=5),
    "shared std, 1/5": _reading(own=False, exponent=0.2),
    "shared std, 5": _reading(own=False, exponent=5),
    "shared variance, 5": _reading(own=False, exponent=5, variance=True),
    "equation 21": _by_equation_21,
}
_CASES = [
    setting("N=12", 12, snr_db=8),
    setting("N=100", 100, snr_db=8),
    setting("K=8, P=12, N=14", 14, 8, 12, snr_db=8),
    setting("η=1000", 100, snr_db=20, epsilon=0.01, eta=1000),
    setting("K=3, P=4", 1024, _ORTHOGONAL, 4, snr_db=8),
]
_ANGLES = [
    *(setting(f"±{reach}°", 12, spread_angles(5, reach), snr_db=8) for reach in (90, 45, 30, 20)),
    _random_angles("random", 12, 5, 10, 8),
]
_CEILING = [
    setting("equal eigenvalues", 1024, _ORTHOGONAL, 4, snr_db=10),
    setting("evenly spread", 1024, 3, 4, snr_db=10),
    _random_angles("random angles", 1024, 3, 4, 10),
    setting(
        "15, 12 and 10 dB",
        1024,
        [
            {"angle": a, "snr_db": snr}
            for a, snr in zip(spread_angles(3), (15, 12, 10), strict=True)
        ],
        4,
    ),
]
_LONG = (100, 1000, 10_000)
_UNEQUAL = [{"angle": -30, "snr_db": 40}, {"angle": 20, "snr_db": 5}]
_PAPERS: dict[str, Judge | None] = dict.fromkeys(METHODS)

# Each study, its methods, and the share of the figures' trials that it gets.
QUESTIONS: dict[str, tuple[Study, dict[str, Judge | None], float]] = {
    "readings": (Study("Readings of the paper", "scene", _CASES), _READINGS, 0.2),
    "angles": (Study("K=5, P=10, N=12, 8 dB", "angles", _ANGLES), _PAPERS, 0.2),
    "ceiling": (Study("K=3, P=4, N=1024", "scene", _CEILING), _PAPERS, 0.2),
    "consistency": (study("K=5, P=10, 0 dB", "window", _LONG, snr_db=0), _PAPERS, 0.2),
    "consistency_unequal": (
        study("Sources at 40 and 5 dB, P=10", "window", _LONG, sources=_UNEQUAL),
        _PAPERS,
        0.2,
    ),
    "other_methods": (
        Study("The methods that the paper does not plot", "scene", _CASES[:4]),
        dict.fromkeys(("eee", "bootstrap", "pdl", "sorte", "ne", "kraken")),
        0.05,
    ),
}
