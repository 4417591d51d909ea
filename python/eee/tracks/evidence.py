"""When a track comes to be counted, and when it ends.

A track's evidence runs from 0 to 1. It rises in each window that shows the track, and falls in each
that does not. The track is counted from when it reaches 1 until it reaches 0, so no single window
can change the count, as it could by splitting one source or by merging two.

Two events are too plain to wait for, and they alone act at once. Power that was not in the band
before is a transmitter coming on, and power that has left the band is one going off.
"""

from typing import Any

import numpy as np

from ..core.numeric import from_db
from ..kernels.compiled import subroutine

TRACK = np.dtype(
    [
        ("is_alive", np.bool_),
        ("is_counted", np.bool_),
        ("is_certain", np.bool_),  # it is too strong to be one of the receiver's faint lines
        ("is_new", np.bool_),  # it came with new power, and has not been missed since
        ("evidence", np.float64),
        ("born", np.float64),  # seconds
        # Running means:
        ("level", np.float64),  # its highest eigenvalue, over the tile's edge
        ("snr", np.float64),  # in its best slice, at one antenna
        ("occupancy", np.float64),  # of its channel; see `association`
        # Its latest powers, as in `Sources`:
        ("leading", np.float64),
        ("covered", np.float64),
    ],
    align=True,
)

CONFIRM_TIME = 0.02  # empirical: seconds for which a weak transmitter must show, less those not
FADE_TIME = 0.06  # physical: seconds; at 433 MHz and walking pace, a fade of 10 dB is shorter

_STRONG = 2.5  # derived: times a tile's edge, which noise does not reach once in 1e20 tiles
_ONE_WINDOW = 0.4  # derived: of evidence; the most that two windows give leaves it under 1
_FAINT_LINE = from_db(-3)  # empirical: SNR in a tile; the recorded receivers' lines are under it
_BURIED = from_db(-25)  # empirical: of the strongest; a faint source under that may be its own
_CLEAR_OF_HOST = 2 * _STRONG  # empirical: times the edge, where it no longer may


@subroutine
def see(track: Any, seconds: float, strength: float, is_suspect: bool) -> None:
    """The track shows, in a window that stands for so many `seconds`.

    Its `strength` is 1 plus what its tiles have over their edges. It `is_suspect` if a fault that
    lasts for one window, such as a step in gain, could have made it from another source.
    """
    if track.is_new and strength > _STRONG:
        was_seen_before = track.evidence > _ONE_WINDOW
        track.is_counted |= was_seen_before or not is_suspect
        track.evidence += _ONE_WINDOW
    track.evidence += seconds / CONFIRM_TIME
    if track.evidence >= 1:
        track.evidence = 1.0
        track.is_counted = True


@subroutine
def judge(track: Any, highest_snr: float) -> None:
    """Mark a counted track as certain, beside a strongest source of this SNR.

    Until then it adds only its own power to the covariance, where a faint line does not count.
    """
    is_buried = track.covered > track.leading and track.snr < _BURIED * highest_snr
    if track.is_counted and track.snr > _FAINT_LINE:
        track.is_certain |= not is_buried or track.level > _CLEAR_OF_HOST


@subroutine
def miss(track: Any, seconds: float, has_left: bool) -> None:
    """The track does not show. If its power `has_left` the band, that tells more, the stronger it
    was. Otherwise this window has only taken it for a part of another source.
    """
    track.is_new = False
    track.evidence -= seconds / (FADE_TIME if track.is_counted else CONFIRM_TIME)
    if has_left:  # one that was 10 dB over _STRONG ends at once
        track.evidence -= max(np.log10(track.level / _STRONG), 0.0)
    track.is_alive = track.evidence > 0
