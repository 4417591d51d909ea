"""The standard delay profiles, and the paths that a source takes through them.

EPA, EVA and ETU are from 3GPP TS 36.104, annex B.2; RA and HT are from COST 207. The standards
give each tap's delay and mean power, and no direction.
"""

from typing import NamedTuple

import numpy as np

from ..core.numeric import from_db


class DelayProfile(NamedTuple):
    delays_ns: tuple[float, ...]  # of each tap
    powers_db: tuple[float, ...]


class PropagationPath(NamedTuple):
    """One path from a source to the array."""

    angle: float  # degrees
    amplitude: complex
    delay: float  # samples


TERRAINS = {
    "rural": DelayProfile((0, 200, 400, 600), (0, -2, -10, -20)),
    "pedestrian": DelayProfile((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "vehicular": DelayProfile(
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "urban": DelayProfile(
        (0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)
    ),
    "hilly": DelayProfile((0, 200, 400, 600, 15000, 17200), (0, -2, -4, -7, -6, -12)),
}


def rays(
    terrain: str, angle: float, sample_rate: float, rng: np.random.Generator
) -> list[PropagationPath]:
    """One for each tap, of unit power in all.

    The first comes from `angle`, and the others from anywhere around, in any phase. They fade by
    adding up, as the array moves or across the band.
    """
    profile = TERRAINS[terrain]
    delays = np.array(profile.delays_ns) * 1e-9 * sample_rate
    powers = from_db(np.array(profile.powers_db))
    angles = rng.uniform(0, 360, len(delays))
    phases = rng.random(len(delays))  # in turns
    angles[0], phases[0] = angle, 0
    amplitudes = np.sqrt(powers / powers.sum()) * np.exp(2j * np.pi * phases)
    return list(map(PropagationPath, angles, amplitudes, delays))
