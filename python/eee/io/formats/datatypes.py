"""Sample formats, named as SigMF names them."""

import re
from typing import Any, NamedTuple

import numpy as np

from ...core.numeric import Complex, Real
from .recording import RecordingError

_NAME = re.compile(r"(?P<domain>[cr])(?P<type>f32|f64|[iu](?:32|16|8))(?P<order>_le|_be)?")
_CLIPPED_SHARE = 1e-4  # of values at the converter's limits; a stray one does no harm


class Datatype(NamedTuple):
    """A sample is one `part` if it is real, and else two: I, then Q."""

    part: "np.dtype[Any]"  # numpy 1.21 cannot evaluate this
    packed: bool = False  # each part is the three high bytes of an int32
    real: bool = False

    @classmethod
    def named(cls, name: object, owner: object) -> "Datatype":
        """`owner` is for the error message. Without a byte order, little-endian."""
        match = _NAME.fullmatch(str(name).strip().lower())
        if match is None:
            raise RecordingError(
                f"{owner} has datatype {name!r}; expected cf32, cf64, ci32, ci16, ci8, cu32, "
                "cu16 or cu8, with _le or _be for the byte order. Real types begin with r"
            )
        order = ">" if match["order"] == "_be" else "<"
        kind, bits = match["type"][0], int(match["type"][1:])
        return cls(np.dtype(f"{order}{kind}{bits // 8}"), real=match["domain"] == "r")

    @property
    def size(self) -> int:
        """Bytes in one sample."""
        return (1 if self.real else 2) * (self.part.itemsize - self.packed)

    def decode(self, data: Any) -> tuple[Complex, bool]:
        """The samples in a buffer, integers scaled to ±1, and whether those clip."""
        if self.packed:
            low_byte = (0, 1) if self.part.str.startswith(">") else (1, 0)
            data = np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3), ((0, 0), low_byte))
        parts = np.frombuffer(data, self.part)
        if self.part.kind == "f":
            return self._samples(parts.astype(f"f{self.part.itemsize}", copy=False)), False
        limits = np.iinfo(self.part)
        top = limits.max - 255 if self.packed else limits.max
        at_limits = np.count_nonzero((parts == limits.min) | (parts == top))
        values = parts.astype(np.float32)
        if self.part.kind == "u":  # as RTL-SDRs count: zero lies between the two middle codes
            values -= limits.max / 2
        values /= limits.max / 2 if self.part.kind == "u" else -float(limits.min)
        return self._samples(values), at_limits > _CLIPPED_SHARE * len(parts)

    def _samples(self, parts: Real) -> Complex:
        return parts if self.real else parts.view(f"c{2 * parts.itemsize}")
