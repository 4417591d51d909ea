"""A count for each covariance in a stack, with the decomposition that it rests on."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from ..covariance.sample import floored
from ..estimate import FLAGS
from ..estimators.decision import Evidence
from ..numeric import Complex, Integer, Mask, Real, from_db
from .settings import Settings

BIT = {name: 1 << i for i, name in enumerate(FLAGS)}


@dataclass
class Verdict:
    """Every field has one row a window."""

    count: Integer
    eigenvalues: Real
    scores: Real
    snapshots: Integer  # independent ones
    flags: Integer  # sums of BIT
    signatures: Complex  # the first `count` columns span the sources; may have no columns

    def adopt(self, rows: Integer, other: Verdict, better: Mask, flag: str) -> None:
        """Where `better`, replace `rows` by the other verdict on them, and say why."""
        flags = self.flags[rows[better]] | other.flags[better] | BIT[flag]
        for field in fields(self):
            getattr(self, field.name)[rows[better]] = getattr(other, field.name)[better]
        self.flags[rows[better]] = flags


def judge(
    values: Real,
    signatures: Complex,
    snapshots: Integer,
    settings: Settings,
    floor: float,
    samples: Complex | None = None,
) -> Verdict:
    """Apply the settings' method to descending eigenvalues."""
    relative = floored(values / values[:, :1], floor)
    count = np.empty(len(values), int)
    scores = np.full(values.shape, np.nan)
    for size in set(snapshots.tolist()):
        rows = snapshots == size
        evidence = Evidence(
            relative[rows], size, settings.false_alarm, settings.noise_tolerance_db, samples
        )
        count[rows], given = settings.estimator.decide(evidence)
        scores[rows, : given.shape[1]] = given
    if settings.dynamic_range_db is not None:
        count = np.minimum(count, (relative >= from_db(-settings.dynamic_range_db)).sum(axis=1))
    flags = np.zeros(len(values), int)
    return Verdict(count, np.maximum(values, 0), scores, snapshots.copy(), flags, signatures.copy())
