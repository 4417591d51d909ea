"""The log of estimates."""

from .guard import Name
from .kinds import ESTIMATES
from .log_file import LogFile

json_line = ESTIMATES.json_line


class CountLog(LogFile):
    """Takes what `Estimate.to_dict` gives."""

    def __init__(self, path: Name, overwrite: bool) -> None:
        super().__init__(path, overwrite, ESTIMATES)
