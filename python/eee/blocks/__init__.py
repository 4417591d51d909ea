"""The GNU Radio blocks. Importing this needs GNU Radio; only the displays need Qt."""

try:
    import gnuradio.gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        "eee.blocks needs GNU Radio 3.10, which this Python cannot import. Use the Python that "
        "GNU Radio was installed for, or a virtual environment made from it with "
        "--system-site-packages"
    ) from error

from .array_source import array_source
from .band_counter import band_counter
from .band_display import band_display
from .channel_aligner import channel_aligner
from .count_gate import count_gate
from .count_log import count_log
from .covariance import covariance
from .covariance_counter import covariance_counter
from .eigenvalue_display import eigenvalue_display
from .kraken_source import kraken_source
from .music import music
from .recording_sink import recording_sink
from .recording_source import recording_source
from .source_counter import source_counter

__all__ = [
    "array_source",
    "band_counter",
    "band_display",
    "channel_aligner",
    "count_gate",
    "count_log",
    "covariance",
    "covariance_counter",
    "eigenvalue_display",
    "kraken_source",
    "music",
    "recording_sink",
    "recording_source",
    "source_counter",
]
