"""The GNU Radio blocks. Importing this needs GNU Radio; only the displays need Qt.

Each block is a file of its own name. They share these:

_base                          every block's base, which closes the traps of the Python gateway
_source, _counting, _display   the bases of the sources, the counters and the displays
_relay                         the base of the blocks that hold samples back and pass them on
_messages, _survey_messages    Python values to messages, and back
_map_messages                  the same for a map
_tags                          stream tags to chunks, and back
_lifetime, _last_words         keeping a connected block alive; messages sent as a stream ends
_publishers                    keeping a block with no streams alive until its last publisher ends
_collector                     gathers estimates, for the demo
"""

try:
    import gnuradio.gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        "eee.blocks needs GNU Radio 3.10, which this Python cannot import. Use the Python that "
        "GNU Radio was installed for, or a virtual environment made from it with "
        "--system-site-packages"
    ) from error

from .array_channel import array_channel
from .array_source import array_source
from .band_counter import band_counter
from .band_display import band_display
from .bearing_display import bearing_display
from .bearing_server import bearing_server
from .channel_aligner import channel_aligner
from .count_gate import count_gate
from .count_log import count_log
from .covariance import covariance
from .covariance_counter import covariance_counter
from .drive_source import drive_source
from .eigenvalue_display import eigenvalue_display
from .emitter_finder import emitter_finder
from .gps_position import gps_position
from .kraken_source import kraken_source
from .map_display import map_display
from .mixture_noise import mixture_noise
from .music import music
from .recording_sink import recording_sink
from .recording_source import recording_source
from .source_counter import source_counter
from .source_separator import source_separator
from .survey_display import survey_display
from .transmitter_locator import transmitter_locator

__all__ = [
    "array_channel",
    "array_source",
    "band_counter",
    "band_display",
    "bearing_display",
    "bearing_server",
    "channel_aligner",
    "count_gate",
    "count_log",
    "covariance",
    "covariance_counter",
    "drive_source",
    "eigenvalue_display",
    "emitter_finder",
    "gps_position",
    "kraken_source",
    "map_display",
    "mixture_noise",
    "music",
    "recording_sink",
    "recording_source",
    "source_counter",
    "source_separator",
    "survey_display",
    "transmitter_locator",
]
