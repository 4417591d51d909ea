"""Scenes that have a name, as fields of `Scene`."""

from typing import Any

_COLUMNS = ("waveform", "band_offset", "bandwidth", "angle", "snr_db", "start", "stop", "period")

# Invented, after what shares the band around 433.92 MHz. A row's SNR is over the noise of the
# whole 2.4 MHz, so a narrow signal stands far higher in its own channel. It repeats every 12 s.
_BUSY_433 = [
    ("nfm", -1010e3, 12.5e3, 310, 3, 0.0, None, None),  # a repeater, always on
    ("nfm", -820e3, 12.5e3, 40, 6, 0.3, 2.4, 6),  # two handhelds that take turns
    ("nfm", -820e3, 12.5e3, 205, 0, 3.0, 5.4, 6),
    ("lora", -620e3, 125e3, 120, 2, 0.5, 1.3, 4),  # two nodes that collide once in 12 s
    ("lora", -620e3, 125e3, 255, 0, 0.9, 1.6, 6),
    ("fsk", -370e3, 50e3, 75, 4, 1.6, 1.9, 2),  # a meter
    ("am", -210e3, 10e3, 165, -4, 2.0, 8.0, 12),  # a voice
    ("ook", -60e3, 20e3, 20, 5, 1.0, 1.6, 3),  # a weather station, and a door bell over it
    ("ook", -55e3, 20e3, 230, 2, 4.3, 5.2, 12),
    ("fsk", 90e3, 80e3, 340, 8, 2.5, 2.56, 4),  # a tyre sensor
    ("nfm", 280e3, 12.5e3, 95, 2, 0.8, 4.6, 6),  # two handhelds that talk over each other
    ("nfm", 280e3, 12.5e3, 285, -1, 3.2, 5.6, 6),
    ("ofdm", 620e3, 300e3, 185, 9, 1.8, 3.6, 4),  # a data link
    ("fsk", 900e3, 25e3, 55, -6, 0.2, 1.2, 3),  # telemetry
    ("lora", 1040e3, 62.5e3, 145, -5, 6.5, 9.5, 12),  # a far node
]

NAMED_SCENES: dict[str, dict[str, Any]] = {
    "busy433": {
        "sources": [dict(zip(_COLUMNS, row, strict=True)) for row in _BUSY_433],
        "array": "circle",
        "sample_rate": 2.4e6,
        "frequency": 433.92e6,
    },
}
