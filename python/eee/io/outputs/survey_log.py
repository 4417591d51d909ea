"""The log of a survey: one record a transmission."""

from .log_file import Kind

TRANSMISSIONS = Kind(
    "transmissions",
    (
        *("emitter", "start", "stop", "time", "band_offset", "bandwidth", "frequency", "snr_db"),
        *("bearing", "bearing_error", "collided", "flags", "version"),
    ),
    version=1,
)
