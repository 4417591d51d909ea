"""When a track comes to be counted, and when it ends.

A track's evidence runs from 0 to 1. It rises in each window that shows the track, and falls in each
that does not. The track is counted from when it reaches 1 until it reaches 0, so no single window
can change the count, as it could by splitting one source or by merging two. A window that lasts as
long as CONFIRM_TIME is evidence enough by itself.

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
        ("is_established", np.bool_),  # its evidence has reached 1
        ("is_certain", np.bool_),  # see `judge`
        ("is_new", np.bool_),  # it came with new power, and has not been missed since
        ("evidence", np.float64),
        ("start", np.float64),  # seconds
        ("sightings", np.int64),
        # Running means:
        ("votes", np.float64),  # that it is certain
        ("level", np.float64),  # its highest eigenvalue, over the tile's edge
        ("snr", np.float64),  # as in `Sources`
        ("occupancy", np.float64),  # of its channel; see `association`
        ("latest_level", np.float64),
        ("parting_level", np.float64),  # the higher of the last two, as the last may be a sliver
        # Its latest powers, as in `Sources`:
        ("leading", np.float64),
        ("covered", np.float64),
    ],
    align=True,
)

CONFIRM_TIME = 0.02  # empirical: seconds for which a weak transmitter must show, less those not
FADE_TIME = 0.06  # physical: seconds; at 433 MHz and walking pace, a fade of 10 dB is shorter

_STRONG = 2.5  # empirical: times a tile's edge; far beyond what noise gives
_ONE_WINDOW = 0.4  # derived: of evidence; two windows of 1.7 ms then leave it just under 1
_FAINT_LINE = from_db(-3)  # empirical: SNR in a tile; the recorded receivers' lines are under it
_BURIED = from_db(-25)  # empirical: of the strongest; a faint source under that may be its own
_CLEAR_OF_HOST = 2 * _STRONG  # empirical: times the edge, where it no longer may
_MINORITY = 0.25  # derived: of votes; chance swings a dozen even ones half as far from a half


@subroutine
def see(track: Any, seconds: float, strength: float) -> None:
    """The track shows, in a window that stands for so many `seconds`.

    Its `strength` is 1 plus what its tiles have over their edges.
    """
    if track.is_new and strength > _STRONG:
        track.is_counted = True
        track.evidence += _ONE_WINDOW
    track.evidence += seconds / CONFIRM_TIME
    if track.evidence >= 1:
        track.evidence = 1.0
        track.is_counted = track.is_established = True


@subroutine
def miss(track: Any, seconds: float, has_left: bool) -> None:
    """The track does not show. If its power `has_left` the band, that tells more, the stronger it
    was at the last: a fade sinks first. Otherwise this window has only taken it for a part of
    another source.
    """
    track.is_new = False
    track.evidence -= seconds / (FADE_TIME if track.is_established else CONFIRM_TIME)
    if has_left:  # one that was 10 dB over _STRONG ends at once
        track.evidence -= max(np.log10(track.parting_level / _STRONG), 0.0)
    if has_left and track.is_counted and not track.is_established:  # a burst is not drawn out
        track.evidence -= _ONE_WINDOW
    track.is_alive = track.evidence > 0


@subroutine
def judge(track: Any, seconds: float, highest_snr: float, is_clipped: bool) -> None:
    """Decide whether it is certain: stronger than a receiver's own faint lines, and than what the
    strongest source leaves. Otherwise it adds only its own power to the covariance.

    That goes by a running vote, which must swing well past a half to change the decision.
    """
    is_in_reach = is_clipped or track.covered > track.leading  # clipping distorts the whole band
    is_buried = is_in_reach and track.snr < _BURIED * highest_snr
    is_faint = track.snr < _FAINT_LINE and not track.is_certain  # if it was not, this is a fade
    is_clear = not is_faint and (not is_buried or track.level > _CLEAR_OF_HOST)
    track.sightings += 1
    weight = min(max(1 / track.sightings, seconds / CONFIRM_TIME), 1)
    track.votes += weight * (is_clear - track.votes)
    track.is_certain = track.votes > (_MINORITY if track.is_certain else 1 - _MINORITY)
