"""Whether a receiver's channels are fit to count with."""

from dataclasses import dataclass

import numpy as np

from ..cleaning.channels import clipped_share, working_channels
from ..cleaning.delays import Delays, find_delays
from ..core.hermitian import DOUBLE_ROUNDING
from ..core.numeric import Complex, Mask, Real, diagonal, power, to_db
from ..kernels.covariance import covariance

_NOTABLE_CLIPPING = 1e-3  # its distortion is then some 40 dB down, within reach of the count
_NOTABLE_DC_DB = -10.0


@dataclass(frozen=True)
class Health:
    """One value a channel, and the findings in words."""

    power_db: Real  # without the offset
    dc_db: Real  # relative to that power
    clipped: Real  # the share of I and Q values
    delays: Delays
    problems: list[str]
    remarks: list[str]


def examine(samples: Complex, max_delay: int, overdriven: bool = False) -> Health:
    """Look at (channels, samples). `overdriven` is the receiver's own word on clipping."""
    problems, remarks = [], []
    broken = np.count_nonzero(~np.isfinite(samples), axis=1) > 0
    samples = np.where(np.isfinite(samples), samples, 0)
    offsets = samples.mean(axis=1, dtype=complex)
    matrix = covariance((samples - offsets[:, None])[None])[0]
    power_db = to_db(diagonal(matrix[0]))
    with np.errstate(invalid="ignore"):
        dc_db = to_db(power(offsets)) - power_db
    clipped = clipped_share(samples[None])[0]
    working = working_channels(matrix, samples.shape[1], DOUBLE_ROUNDING)[0]
    delays = find_delays(samples, max_delay)

    if broken.any():
        problems.append(f"NaN or infinity in {_named(broken)}: check the datatype and the source.")
    if not working.all():
        problems.append(
            f"Dead, very quiet or duplicated: {_named(~working)}. Check antenna, cable and gain."
        )
    if (clipping := clipped > _NOTABLE_CLIPPING).any() or overdriven:
        where = _named(clipping) if clipping.any() else "the receiver"
        problems.append(f"Clipping in {where}: lower the gain.")
    if delays.harmful.any():
        offsets_in_words = [
            f"channel {i} is {abs(delay)} sample{'s' * (abs(delay) > 1)} "
            f"{'late' if delay > 0 else 'early'}"
            for i, delay in enumerate(delays.samples.tolist())
            if delays.harmful[i]
        ]
        problems.append(
            f"Out of sync: {', '.join(offsets_in_words)}. One source will count as several: "
            "resynchronise the receiver, or use --align or the Channel Aligner block."
        )
    if (unknown := working & ~delays.locked).any():
        remarks.append(
            f"No common signal to lock on in {_named(unknown)}, so the delay is unknown: "
            "check again while a wideband transmitter is on."
        )
    if (offset := working & (dc_db > _NOTABLE_DC_DB)).any():
        remarks.append(f"A DC offset in {_named(offset)}: the robust method removes it.")
    return Health(power_db, dc_db, clipped, delays, problems, remarks)


def _named(channels: Mask) -> str:
    numbers = np.flatnonzero(channels)
    return f"channel{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"
