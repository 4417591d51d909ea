"""One channel's rays as arrays, each with the weight that it has in the likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real, power
from .channels import SAME_PATH, STRAY_SHARE, Ray

# Bearings that were taken close together come by the same reflections, and share their errors.
_SHARED_DISTANCE = 17.0  # empirical: metres, about the front of one building
_ALWAYS_SHARED = 0.3  # empirical: the correlation that is left between different paths

ONE_SPOT = 30.0  # physical: metres; a parked receiver's fixes stay within so wide a circle

_DOPPLER = 1e-7  # physical: of the frequency, the most that a car at 30 m/s shifts a carrier
_LEAST_CARRIER_ERROR = 10.0  # physical: Hz; a tenth of a second resolves no finer
_QUARTILE_OF_STEPS = 0.45  # derived: a quarter of |x - y| lie below 0.45 σ, for x and y ~ N(0, σ²)
_FEWEST_STEPS = 4  # derived: for a quartile


@dataclass(frozen=True)
class Observations:
    """Each array holds one value for each of N rays. See `Ray` for those of like name.

    Attributes
    ----------
    directions, mirror_images
        Unit phasors. The second is the other direction that a line of antennas may mean.
    is_parked
        It is of an input that was all heard in one spot.
    louder
        The index of the next stronger ray of the same moment; -1 if there is none.
    counts
        How many bearings each stands for.
    carrier_error
        The standard error of every carrier, in Hz.
    weights
        The share of one independent observation that each is worth. All that is heard from one
        spot in one direction adds up to about 1, however long the array stood there.
    """

    points: Complex
    directions: Complex
    mirror_images: Complex
    is_mirrored: Mask
    errors: Real
    snr_db: Real
    carriers: Real
    carrier_error: float
    counts: Real
    stations: Integer
    is_parked: Mask
    ranks: Integer
    louder: Integer
    weights: Real

    @classmethod
    def of(cls, rays: Sequence[Ray], heard: int) -> "Observations":
        """Copies the rays. They may be only a sample of the `heard` bearings."""
        index = {ray: number for number, ray in enumerate(rays)}
        points = np.array([ray.point for ray in rays])
        directions = np.exp(1j * np.angle([ray.direction for ray in rays]))
        headings = np.exp(1j * np.angle([ray.heading for ray in rays]))
        snr_db = np.array([ray.snr_db for ray in rays], np.float32)
        carriers = np.array([ray.carrier for ray in rays])
        counts = np.array([ray.count for ray in rays])
        ranks = np.array([ray.rank for ray in rays])
        louder = np.array([-1 if ray.louder is None else index[ray.louder] for ray in rays])
        stations = np.array([ray.station for ray in rays])
        is_parked = np.zeros(len(rays), bool)
        for station in np.unique(stations):
            is_own = stations == station
            if is_one_spot(points[is_own]):
                is_parked[is_own] = True
                points[is_own] = points[is_own].mean()  # or the GPS's wander would seem a baseline
        return cls(
            points=points,
            directions=directions,
            mirror_images=-(headings**2) / directions,  # 180° - b, from the array's 0°
            is_mirrored=np.array([ray.is_mirrored for ray in rays]),
            errors=np.array([ray.error for ray in rays], np.float32),
            snr_db=snr_db,
            carriers=carriers,
            carrier_error=_carrier_error(carriers[ranks == 0]),
            counts=counts * (heard / counts.sum()),
            stations=stations,
            is_parked=is_parked,
            ranks=ranks,
            louder=louder,
            weights=_weights(points, directions, counts, ranks, is_parked),
        )

    @property
    def size(self) -> float:
        """The number of independent looks: each parked station is one."""
        parked = len(np.unique(self.stations[self.is_parked]))
        return parked + float(self.weights[~self.is_parked].sum())


def is_one_spot(points: Complex) -> bool:
    return bool(np.quantile(np.abs(points - points.mean()), 0.95) < ONE_SPOT / 2)


def _weights(
    points: Complex, directions: Complex, counts: Integer, ranks: Integer, is_parked: Mask
) -> Real:
    """w_i = n_i / Σ_j c_ij n_j, for counts n and the correlation c of two rays' errors."""
    scaled = ((points - points[0]) / _SHARED_DISTANCE).astype(np.complex64)
    nearness = np.exp(-np.minimum(power(scaled[:, None] - scaled) / 2, 50))
    phasors = directions.astype(np.complex64)
    likeness = np.exp(-power(phasors[:, None] - phasors) / np.float32(2 * SAME_PATH**2))
    all_counts = counts.astype(np.float32)
    moments = all_counts * (ranks == 0)  # transmitters that are heard at once do not compete
    in_any_direction = np.maximum(nearness @ moments, all_counts)
    in_this_direction = (nearness * likeness) @ all_counts
    # An array that never moves hears each transmitter by the same paths throughout. So two
    # directions are two transmitters, unless one is so rare as to be a stray.
    always = np.where(is_parked, STRAY_SHARE, _ALWAYS_SHARED)
    shared = always * in_any_direction + (1 - always) * in_this_direction
    return (all_counts / shared).astype(np.float32)


def _carrier_error(carriers: Real) -> float:
    """In Hz, from the steps between carriers in the order of their hearing.

    The smallest quarter of the steps stay within one transmitter, even if several take turns.
    """
    least = max(_DOPPLER * abs(float(carriers[0])), _LEAST_CARRIER_ERROR)
    steps = np.abs(np.diff(carriers))
    if len(steps) < _FEWEST_STEPS:
        return least
    return max(float(np.quantile(steps, 0.25)) / _QUARTILE_OF_STEPS, least)
