"""Rules that look only at the gaps between eigenvalues."""

import numpy as np

from ..core.numeric import Real, from_db, tail_means, to_db
from .estimator import Decision, Evidence, smallest

_KRAKEN_ABOVE_NOISE_DB = 6.0
_KRAKEN_RANGE_DB = 12.0
_ROUNDING_VARIANCE = 1e-28  # of gaps between equal eigenvalues, when the largest is 1


def sorte(evidence: Evidence) -> Decision:
    """SORTE (He, Cichocki, Xie and Choi, 2010): where the variance of the gaps falls most."""
    gaps = -np.diff(evidence.eigenvalues, axis=1)
    # The last gap alone has no variance, so it is no candidate.
    variances = np.stack([gaps[:, k:].var(axis=1) for k in range(gaps.shape[1] - 1)], axis=1)
    before, after = variances[:, :-1], variances[:, 1:]
    ratios = np.divide(
        after, before, np.full_like(after, np.inf), where=before > _ROUNDING_VARIANCE
    )
    return smallest(ratios, first=1)


def kraken(evidence: Evidence) -> Decision:
    """The KrakenSDR suite's automatic rule. Score k is eigenvalue k over the rest, in dB."""
    values = evidence.eigenvalues
    above_noise_db = to_db(values[:, :-1] / tail_means(values)[:, 1:])
    in_range = values[:, :-1] >= values[:, :1] * from_db(-_KRAKEN_RANGE_DB)
    is_source = (above_noise_db > _KRAKEN_ABOVE_NOISE_DB) & in_range
    count = (is_source * np.arange(1, evidence.channels)).max(axis=1)
    return Decision(count, np.pad(above_noise_db, ((0, 0), (1, 0)), constant_values=np.nan))


def kraken_thresholds(evidence: Evidence) -> Real:
    values = evidence.eigenvalues
    over_noise = tail_means(values)[:, 1:] * from_db(_KRAKEN_ABOVE_NOISE_DB)
    in_range = values[:, :1] * from_db(-_KRAKEN_RANGE_DB) * (np.arange(evidence.channels - 1) > 0)
    return np.pad(np.maximum(over_noise, in_range), ((0, 0), (0, 1)), constant_values=np.nan)
