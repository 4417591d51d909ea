"""Emitters in a log: what a row holds for knowing one again, and picking it up from there."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..bearings.solver import Bearing, Tuning
from ..core.numeric import Complex, from_db
from .detection import Detection, principal_vector
from .emitters import KnownEmitter
from .fingerprint import Circumstances, Fingerprint
from .motion import ArrayMotion
from .pose import Pose
from .results import PATTERNS
from .signatures import SAME
from .spurs import base_of

_DIGITS = 3  # derived: of a unit signature; rounding then costs a fit under 1e-5
_LONG_AGO = -1e12  # derived: before any time of a survey, in seconds or in samples


def logged_fields(emitter: KnownEmitter, motion: ArrayMotion, second: float) -> dict[str, Any]:
    """`carrier`, on the scale of `frequency` or else of `band_offset`, and `signature`.

    The signature is the real and the imaginary part of each channel's gain. It is left empty while
    something moves, as it will then not be heard again.
    """
    known = emitter.fingerprint
    last_heard = known.latest.stop / second
    signature: list[float] = []
    if not (known.mover.went_on_after(last_heard) or motion.went_on_after(last_heard)):
        vector = principal_vector(known.latest.covariance).astype(complex)
        signature = vector.view(float).round(_DIGITS).tolist()
    return {"carrier": known.carrier.mean, "signature": signature}


def recalled(row: Mapping[str, Any], now: Circumstances, has_array: bool) -> KnownEmitter:
    """The emitter of a log's row. `now` has the survey's own tuning and channels."""
    tuning = now.tuning
    centre = row.get("frequency")
    if centre is None:
        centre = base_of(tuning) + row["band_offset"]
    elif not base_of(tuning):
        tuning = Tuning(centre - row["band_offset"], tuning.sample_rate or 1.0)
    covariance = _covariance(row.get("signature") or [], len(now.gains))
    angle, flags = row.get("bearing"), row.get("flags") or ()
    is_good = angle is not None and "poor_fit" not in flags and "ambiguous" not in flags
    heard = Detection(
        low=centre - row["bandwidth"] / 2,
        high=centre + row["bandwidth"] / 2,
        carrier=centre if row.get("carrier") is None else row["carrier"],
        snr=from_db(row["snr_db"] or 0.0),
        runs=np.array([[_LONG_AGO - max(row["stop"] - row["start"], 1e-3), _LONG_AGO]]),
        covariance=np.eye(len(now.gains), dtype=complex) if covariance is None else covariance,
        error=0.0,
        drift=1 - SAME,
        change=0.0,
        is_hidden=False,
        label=-1,
        beside=frozenset(),
        pattern=next((each for each in PATTERNS if each in flags), None),
        bearing=Bearing(angle, 0.0, ()) if angle is not None and is_good else None,
    )
    if not (0 < heard.width < math.inf and math.isfinite(heard.carrier)):
        raise ValueError("its channel is not a frequency and a width")
    known = Fingerprint(heard, now._replace(tuning=tuning, pose=Pose.of(row)))
    emitter = KnownEmitter(int(row["emitter"]), known, now.is_line)
    # A receiver that gives no bearings need not have calibrated phases, which a restart changes.
    emitter.is_signature_stale = covariance is None or not has_array
    if row.get("carrier") is None:  # a log from before there were signatures
        emitter.logged_bearing = angle
        known.carrier.doubt(heard.width / 10)
    if covariance is None:
        known.from_north = None
    return emitter


def _covariance(signature: list[float | None], channels: int) -> Complex | None:
    """None if the row has no signature, or that of another receiver."""
    parts = np.array(signature, float)
    if parts.shape != (2 * channels,) or not np.isfinite(parts).all() or not parts.any():
        return None
    vector = parts.view(complex)
    return np.outer(vector, vector.conj())
