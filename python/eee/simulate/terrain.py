"""The standard delay profiles, and the paths that a source takes through them.

EPA, EVA and ETU are from 3GPP TS 36.104, annex B.2; RA and HT are from COST 207. The standards
give each tap's delay and mean power, and no direction.
"""

import numpy as np

from ..core.numeric import from_db

# DelayLines in nanoseconds, and powers in dB
TERRAINS = {
    "rural": ((0, 200, 400, 600), (0, -2, -10, -20)),
    "pedestrian": ((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "vehicular": (
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "urban": ((0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)),
    "hilly": ((0, 200, 400, 600, 15000, 17200), (0, -2, -4, -7, -6, -12)),
}

Ray = tuple[float, complex, float]  # angle in degrees, amplitude, and delay in samples


def rays(terrain: str, angle: float, sample_rate: float, rng: np.random.Generator) -> list[Ray]:
    """One for each tap, of unit power in all. The first comes from `angle`, and the others from
    anywhere around, in any phase. They fade by adding up, as the array moves or across the band.
    """
    delays, levels_db = map(np.array, TERRAINS[terrain])
    angles, turns = rng.uniform(0, 360, len(delays)), rng.random(len(delays))
    angles[0], turns[0] = angle, 0
    powers = from_db(levels_db)
    amplitudes = np.sqrt(powers / powers.sum()) * np.exp(2j * np.pi * turns)
    return list(zip(angles, amplitudes, delays * 1e-9 * sample_rate, strict=True))
