"""From eigenvalues to a count: the table of methods.

estimator       what a method is given, and what it returns
entropy         EEE as its paper has it
robust_eee      the default: EEE's splits, for as long as `white_noise` rejects the tail
information     AIC, MDL, GBIC1, and Nadakuditi and Edelman's criterion
rmt             Kritchman and Nadler's test, by the law in `tracy_widom`
gaps            SORTE, and the KrakenSDR suite's rule
bootstrap, pdl  the two that need the samples

Every method has a form for real samples, which `Evidence.beta` selects.
"""

from .bootstrap import bootstrap
from .entropy import eee
from .estimator import Estimator
from .gaps import kraken, kraken_thresholds, sorte
from .information import aic, gbic1, mdl, nadakuditi_edelman
from .pdl import pdl
from .rmt import rmt, rmt_thresholds
from .robust_eee import robust, robust_thresholds

DEFAULT_METHOD = "robust"

_ENTROPY = "ΔH (nats)"
_LENGTH = "Length (nats)"

TABLE = {
    "robust": Estimator(
        robust, "Robust EEE", _ENTROPY, mixes_snapshots=True, thresholds=robust_thresholds
    ),
    "eee": Estimator(eee, "EEE (paper)", _ENTROPY),
    "aic": Estimator(aic, "AIC", "AIC", needs_full_rank=True),
    "mdl": Estimator(mdl, "MDL", _LENGTH, needs_full_rank=True),
    "rmt": Estimator(rmt, "RMT", "λ / threshold", thresholds=rmt_thresholds),
    "gbic1": Estimator(gbic1, "GBIC1", "GBIC1", needs_full_rank=True),
    "sorte": Estimator(
        sorte, "SORTE", "Variance ratio", spare_channels=3, least_channels=4, needs_full_rank=True
    ),
    "ne": Estimator(nadakuditi_edelman, "Nadakuditi-Edelman", "AIC"),
    "kraken": Estimator(
        kraken, "KrakenSDR rule", "Excess (dB)", needs_full_rank=True, thresholds=kraken_thresholds
    ),
    "bootstrap": Estimator(bootstrap, "Bootstrap", "p", needs_full_rank=True, needs_samples=True),
    "pdl": Estimator(pdl, "PDL", _LENGTH, needs_samples=True),
}

STREAMING_METHODS = tuple(name for name, method in TABLE.items() if not method.needs_samples)
