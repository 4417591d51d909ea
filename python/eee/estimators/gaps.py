"""Rules that look only at the gaps between eigenvalues. They assume no law for the noise."""

import numpy as np

from ..core.numeric import Real, from_db, tail_means, to_db
from .estimator import Decision, Evidence, smallest

# The KrakenSDR suite's own two limits
_KRAKEN_ABOVE_NOISE_DB = 6.0
_KRAKEN_RANGE_DB = 12.0

_ROUNDING_VARIANCE = 1e-28  # derived: of gaps between equal eigenvalues, when the largest is 1


def sorte(evidence: Evidence) -> Decision:
    """SORTE (He, Cichocki, Xie and Choi, 2010): where the variance of the gaps falls most."""
    gaps = -np.diff(evidence.eigenvalues, axis=1)
    # The last gap alone has no variance, so it is no candidate.
    variances = np.stack([gaps[:, k:].var(axis=1) for k in range(gaps.shape[1] - 1)], axis=1)
    before, after = variances[:, :-1], variances[:, 1:]
    ratios = np.full_like(after, np.inf)
    np.divide(after, before, out=ratios, where=before > _ROUNDING_VARIANCE)
    return smallest(ratios, first=1)


def kraken(evidence: Evidence) -> Decision:
    """The KrakenSDR suite's automatic rule: the last eigenvalue that passes both of its limits.

    Score k is the k-th eigenvalue over the mean of those after it, in dB.
    """
    values = evidence.eigenvalues
    above_noise_db = to_db(values[:, :-1] / tail_means(values)[:, 1:])
    in_range = values[:, :-1] >= values[:, :1] * from_db(-_KRAKEN_RANGE_DB)
    is_source = (above_noise_db > _KRAKEN_ABOVE_NOISE_DB) & in_range
    counts = (is_source * np.arange(1, evidence.channels)).max(axis=1)
    unscored = np.full((len(values), 1), np.nan)
    return Decision(counts, np.hstack([unscored, above_noise_db]))


def kraken_thresholds(evidence: Evidence) -> Real:
    """The higher of the rule's two limits. The last eigenvalue can never count."""
    values = evidence.eigenvalues
    thresholds = np.full(values.shape, np.nan)
    thresholds[:, :-1] = tail_means(values)[:, 1:] * from_db(_KRAKEN_ABOVE_NOISE_DB)
    end_of_range = values[:, :1] * from_db(-_KRAKEN_RANGE_DB)
    thresholds[:, 1:] = np.maximum(thresholds[:, 1:], end_of_range)
    return thresholds
