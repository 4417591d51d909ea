"""The piece of a multi-channel stream that every source yields."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from .numeric import Complex


@dataclass(frozen=True)
class Chunk:
    """Consecutive samples, and what is known about them.

    Attributes
    ----------
    samples
        Complex, shaped (channels, samples).
    gap
        The first sample does not continue the previous chunk: samples were lost, or the
        receiver's gain or calibration changed. No window spans a gap.
    lost
        How many samples a channel went missing in that gap; None if unknown.
    time
        Of the first sample, in Unix seconds. None lets an earlier time run on.
    frequency, sample_rate
        In Hz; None leaves the earlier value. A change acts as a gap.
    clipped
        The converter was overdriven somewhere in these samples.
    station
        What a recording states of "latitude", "longitude" and "heading", in degrees; else None.
    """

    samples: Complex
    gap: bool = False
    lost: int | None = None
    time: float | None = None
    frequency: float | None = None
    sample_rate: float | None = None
    clipped: bool = False
    station: Mapping[str, float | None] | None = None


def split(chunk: Chunk, length: int) -> tuple[Chunk, Chunk | None]:
    """The first `length` samples, and the rest if there are more."""
    if chunk.samples.shape[1] <= length:
        return chunk, None
    rest = replace(chunk, samples=chunk.samples[:, length:], gap=False, lost=None, time=None)
    return replace(chunk, samples=chunk.samples[:, :length]), rest
