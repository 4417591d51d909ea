"""When a track comes to be counted, and when it ends.

A track's evidence runs from 0 to 1. It rises in each window that shows the track, and falls in each
that does not. The track is counted from when it reaches 1 until it reaches 0, so no single window
can change the count, as it could by splitting one source or by merging two.

Two events are too plain to wait for, and they alone act at once. Power that was not in the band
before is a transmitter coming on, and power that has left the band is one going off.
"""

from typing import Any

import numpy as np

from ..kernels.compiled import subroutine

TRACK = np.dtype(
    [
        ("is_alive", np.bool_),
        ("is_counted", np.bool_),
        ("is_certain", np.bool_),  # it is stronger than a receiver's faint lines
        ("is_new", np.bool_),  # it came with new power, and has not been missed since
        ("evidence", np.float64),
        ("born", np.float64),  # seconds
        ("level", np.float64),  # of late, its best eigenvalue over the tile's edge
        ("snr", np.float64),  # of late, that eigenvalue over the noise of all channels
        ("occupancy", np.float64),  # of late, that of its channel; see `association`
        ("leading", np.float64),  # its latest powers, as in `Sources`
        ("covered", np.float64),
    ],
    align=True,
)

CONFIRM_TIME = 0.02  # physical: seconds for which a weak transmitter must be seen, less those not
FADE_TIME = 0.06  # physical: seconds for which one may be gone; a fade at walking pace is shorter

_STRONG = 2.5  # derived: times the edge, which noise does not reach once in 1e20 tiles
_SURE_IN_ONE = 0.4  # derived: evidence; a strong track then outlasts two windows, under 5 ms
_FAINT_LINE = 0.6  # empirical: a tile's SNR at one antenna, over that of the recorded receivers'
_REMNANT = 0.1  # empirical: of the strongest source; what a step in gain can leave for one window


@subroutine
def see(track: Any, seconds: float, level: float, share: float) -> None:
    """The track shows, in a window that stands for so many `seconds`.

    Its `level` there is over the tile's edge, and its `share` is that over the window's highest.
    """
    track.evidence += seconds / CONFIRM_TIME
    is_plain = track.is_new and level > _STRONG
    if is_plain:
        track.evidence += _SURE_IN_ONE
    if track.evidence >= 1 or (
        is_plain and (share > _REMNANT or track.evidence > 2 * _SURE_IN_ONE)
    ):
        track.is_counted = True
    track.evidence = min(track.evidence, 1.0)
    track.is_certain |= track.is_counted and track.snr > _FAINT_LINE


@subroutine
def miss(track: Any, seconds: float, has_left: bool) -> None:
    """The track does not show. If its power `has_left` the band, that tells more, the stronger it
    was; otherwise this window has only taken it for part of another source.
    """
    track.is_new = False
    track.evidence -= seconds / (FADE_TIME if track.is_counted else CONFIRM_TIME)
    if has_left:
        track.evidence -= max(np.log10(track.level / _STRONG), 0.0)
    track.is_alive = track.evidence > 0
