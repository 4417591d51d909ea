"""The log of estimates."""

from .guard import Name
from .log_file import Kind, LogFile

ESTIMATES = Kind(
    "estimates",
    (
        *("count", "eigenvalues", "raw_eigenvalues", "scores", "noise_power", "flags"),
        *("bad_channels", "method", "snapshots", "effective_snapshots", "offset", "time"),
        *("frequency", "version", "threshold", "margin_db", "lost"),
    ),
    version=1,
)

json_line = ESTIMATES.json_line


class CountLog(LogFile):
    """Takes what `Estimate.to_dict` gives."""

    def __init__(self, path: Name, overwrite: bool) -> None:
        super().__init__(path, overwrite, ESTIMATES)
