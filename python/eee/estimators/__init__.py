"""From eigenvalues to a count: the table of methods."""

from .bootstrap import bootstrap
from .decision import Method
from .entropy import eee
from .gaps import kraken, sorte
from .information import aic, gbic1, mdl, nadakuditi_edelman
from .pdl import pdl
from .rmt import rmt
from .robust import robust

DEFAULT_METHOD = "robust"

_ENTROPY = "ΔH (nats)"
_LENGTH = "Length (nats)"

TABLE = {
    "robust": Method(robust, "Robust EEE", _ENTROPY),
    "eee": Method(eee, "EEE (paper)", _ENTROPY),
    "aic": Method(aic, "AIC", "AIC", needs_full_rank=True),
    "mdl": Method(mdl, "MDL", _LENGTH, needs_full_rank=True),
    "rmt": Method(rmt, "RMT", "λ / threshold"),
    "gbic1": Method(gbic1, "GBIC1", "GBIC1", needs_full_rank=True),
    "sorte": Method(
        sorte, "SORTE", "Variance ratio", spare_channels=3, least_channels=4, needs_full_rank=True
    ),
    "ne": Method(nadakuditi_edelman, "Nadakuditi-Edelman", "AIC"),
    "kraken": Method(kraken, "KrakenSDR rule", "Excess (dB)", needs_full_rank=True),
    "bootstrap": Method(bootstrap, "Bootstrap", "p", needs_full_rank=True, needs_samples=True),
    "pdl": Method(pdl, "PDL", _LENGTH, needs_samples=True),
}

STREAMING_METHODS = tuple(name for name, method in TABLE.items() if not method.needs_samples)
