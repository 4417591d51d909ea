"""What a counter has learnt of its receiver, for people to read."""

from dataclasses import dataclass

import numpy as np

from ..conditioning.delays import delay_words
from ..core.numeric import Integer, Mask, Real, power, to_db
from ..counting.memory import Memory

ALIGNED = "(aligned)"

_NOTABLE_OFFSET_DB = -20.0  # over the noise; weaker offsets are not mentioned
_NOTABLE_NOISE_DB = 3.0  # between the noisiest and the quietest channel
_NOTABLE_IMAGE_DB = -50.0
_MOST_SPURS = 4  # that are named


@dataclass(frozen=True, eq=False)
class LearntReceiver:
    """What a stream has shown of the receiver, since it was last retuned. The count allows for it.

    Each array has one value a channel, which is NaN if it is not known. `notes` and `str()` give
    what is worth knowing, in words.

    Attributes
    ----------
    working
        False for a channel that is left out.
    delays
        The whole samples by which it is late, against the channels that agree.
    dc_db
        Its DC offset's power, over the noise.
    noise_db
        Its noise, over the median channel's.
    image_db
        Its I/Q image, over the signal that makes it.
    spurs
        (channel, offset) of each line that one tuner makes by itself. The offset is from the
        centre, to within about 20 kHz; in Hz, or in cycles a sample if no rate is known.
    """

    working: Mask
    delays: Integer
    dc_db: Real
    noise_db: Real
    image_db: Real
    spurs: tuple[tuple[int, float], ...]

    @classmethod
    def of(
        cls, memory: Memory, delays: Integer, noise_power: float, band: tuple[float, float]
    ) -> "LearntReceiver":
        """`band` is the centre of what was tiled, and its sample rate."""
        working, tiles = memory.receiver.working, memory.tiles.findings()
        numbers, (centre, rate) = np.flatnonzero(working), band

        def for_all(powers: Real) -> Real:
            levels = np.full(len(working), np.nan)
            if len(powers) == len(numbers):  # a large array's tiles are of eigen-signals
                levels[numbers] = to_db(np.where(powers > 0, powers, np.nan))
            return levels

        offsets = memory.receiver.offsets
        dc_powers = power(offsets.offset[working]) if offsets.is_significant else np.zeros(0)
        return cls(
            working=working.copy(),
            delays=delays.copy(),
            dc_db=for_all(dc_powers / noise_power),
            noise_db=for_all(tiles.noise),
            image_db=for_all(power(tiles.images)),
            spurs=tuple((int(numbers[s.channel]), centre + s.offset * rate) for s in tiles.spurs),
        )

    @property
    def notes(self) -> list[str]:
        notes = []
        if self.delays.any():
            notes.append(f"{delay_words(self.delays)} {ALIGNED}")
        if (offset_db := _highest(self.dc_db)) > _NOTABLE_OFFSET_DB:
            side = "over" if offset_db > 0 else "under"
            notes.append(f"DC offsets up to {abs(offset_db):.0f} dB {side} the noise (removed)")
        return notes + self.notes_on_spectra

    @property
    def notes_on_spectra(self) -> list[str]:
        """Those of the noise, the images and the spurs."""
        notes = []
        if (spread_db := _highest(self.noise_db) + _highest(-self.noise_db)) > _NOTABLE_NOISE_DB:
            notes.append(f"the channels' noise differs by {spread_db:.0f} dB (levelled)")
        if (image_db := _highest(self.image_db)) > _NOTABLE_IMAGE_DB:
            notes.append(f"I/Q images up to {image_db:.0f} dB (removed)")
        if self.spurs:
            named = [f"channel {channel} near {_place(at)}" for channel, at in self.spurs]
            more = [f"{len(named) - _MOST_SPURS} more"] * (len(named) > _MOST_SPURS)
            notes.append(f"spurs on {', '.join(named[:_MOST_SPURS] + more)} (not counted)")
        return notes

    def __str__(self) -> str:
        return "; ".join(self.notes)


def _highest(levels: Real) -> float:
    return float(np.fmax.reduce(levels))


def _place(offset: float) -> str:
    return f"{offset / 1e3:+.0f} kHz" if abs(offset) > 1 else f"{offset:+.3f}"
