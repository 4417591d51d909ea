"""Whether a receiver's channels are fit to count with."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..conditioning.channels import working_channels
from ..conditioning.clipping import clipped_share
from ..conditioning.delays import Delays, delay_words, shifted
from ..core.chunk import Chunk, split
from ..core.continuity import Continuity
from ..core.hermitian import DOUBLE_ROUNDING, unit_diagonal
from ..core.limits import DEFAULT_WINDOW
from ..core.numeric import Complex, Integer, Mask, Real, diagonal, from_db, power, to_db
from ..counting.api import count_sources
from ..counting.real import as_complex
from ..kernels.covariance import covariance
from .aligner import Aligner, check_max_delay, probe_length
from .coherences import ChannelCoherences, typical
from .counter import StreamCounter

_MOST_STRETCHES = 64  # these are examined closely; every sample is screened for bad values
_LEAST_STRETCH = 64  # samples; shorter scraps between gaps prove nothing
_NOTABLE_CLIPPING = 1e-3  # its distortion is then some 40 dB down, within reach of the count
_NOTABLE_DC_DB = -10.0
_MOST_SPIKES = 8  # in a stretch; more samples that high are a burst
_SPIKE = from_db(50)  # over the highest of the other samples
_LOW_DB = -10.0  # empirical: under the typical channel; working receivers differ by a few dB
_LEARNT_FROM = 2**18  # samples that are counted, to learn the noise, the images and the spurs
_SKEW = 2  # samples; so short a delay may be a rounded skew, which the count itself takes up
_TRIAL_WINDOWS = 16  # speed
_IDENTICAL = 1e-10  # of a channel's power; a receiver's own noise leaves far more unexplained

_FAULTS = {
    "non_finite": "NaN or infinity in {}: check the datatype and the source.",
    "spike": "A few samples far above all others in {}: check the datatype and the source.",
    "real": "I or Q never changes in {}, so each source counts twice: record complex (I/Q) "
    "samples, and check the datatype.",
    "identical": "The same samples in {}: give each antenna's own stream or file.",
    "bad": "Dead, very quiet or duplicated: {}. Check antenna, cable and gain.",
    "mirrored": "I and Q are exchanged in {}, against the others, so each source counts twice: "
    "exchange them back, or leave that out with --use-channels.",
    "deaf": "Little or nothing of what the others hear in {}: connect the antenna and check its "
    "cable, gain and delay, or leave an open port out with --use-channels.",
}


@dataclass(frozen=True, eq=False)
class Health:
    """The state of a receiver's channels. Each array has one value a channel.

    Attributes
    ----------
    power_db
        The mean power, without the DC offset.
    dc_db
        The DC offset's power, relative to that.
    clipped
        The share of I and Q values that clip, where it was worst.
    delays
        Whole samples, positive if late: the first that were harmful, or else the first found.
    locked
        False where the delay is unknown, for want of a common wideband signal.
    problems, remarks
        The findings in words, each with its cure. Remarks are no faults.
    length
        How many samples a channel were read.
    """

    power_db: Real
    dc_db: Real
    clipped: Real
    delays: Integer
    locked: Mask
    problems: list[str]
    remarks: list[str]
    length: int


def examine(chunks: Iterable[Chunk], max_delay: int, length: int | None = None) -> Health:
    """Look at a stream. If its `length` is long, the close looks are spread evenly over it."""
    findings, due = None, 0
    for start, stretch in _stretches(chunks, max_delay):
        findings = findings or _Examination(len(stretch.samples), max_delay, stretch.sample_rate)
        samples = findings.screen(stretch)
        size = samples.shape[1]
        is_near_end = start + size + _LEAST_STRETCH > (length or 0)
        if (start >= due or is_near_end) and size >= _LEAST_STRETCH:
            findings.look_closely(samples, start)
            due = start + (length or 0) // _MOST_STRETCHES
    if findings is None:
        raise ValueError("there are no samples to check")
    if not findings.examined:
        findings.look_closely(samples, start)
    return findings.health()


def _stretches(chunks: Iterable[Chunk], max_delay: int) -> Iterator[tuple[int, Chunk]]:
    """Unbroken stretches that are long enough to show the longest delay, and where each starts."""
    stream, held, start, end = Continuity(), list[Chunk](), 0, 0

    def joined() -> Chunk:
        samples = np.hstack([each.samples for each in held])
        clipped = any(each.clipped for each in held)
        return Chunk(samples, sample_rate=stream.sample_rate, clipped=clipped)

    for chunk in chunks:
        size = probe_length(check_max_delay(len(chunk.samples), max_delay))
        rest: Chunk | None = stream.follow(chunk)
        while rest is not None:
            if end > start and (rest.gap or end - start == size):
                yield start, joined()
                held, start = [], end
            piece, rest = split(rest, start + size - end)
            held.append(piece)
            end += piece.samples.shape[1]
    if end > start:
        yield start, joined()


class _Examination:
    """What the stretches have shown so far."""

    def __init__(self, channels: int, max_delay: int, sample_rate: float | None) -> None:
        self.examined = 0
        self._read, self._max_delay, self._overdriven = 0, max_delay, False
        self._faults: dict[str, Mask] = {name: np.zeros(channels, bool) for name in _FAULTS}
        self._energy, self._dc_energy, self._clipped = np.zeros((3, channels))
        self._delays, self._slipped_at = Delays.unknown(channels), 0
        self._is_aligned = False  # whether a counter takes those delays out by itself
        self._harmless: Integer = np.zeros(channels, int)  # seen delays that change no count
        self._sample_rate = sample_rate
        self._counter = self._new_counter(channels)
        self._coherences = ChannelCoherences(channels)
        self._is_real = False

    def screen(self, stretch: Chunk) -> Complex:
        """Note the bad values, and return the samples without them, lest they hide the rest."""
        self._read += stretch.samples.shape[1]
        self._overdriven |= stretch.clipped
        finite = np.isfinite(stretch.samples)
        samples = np.where(finite, stretch.samples, 0)
        spikes = find_spikes(samples)
        self._faults["non_finite"] |= ~finite.all(axis=1)
        self._faults["spike"] |= spikes.any(axis=1)
        samples[spikes] = 0
        return samples

    def look_closely(self, samples: Complex, start: int) -> None:
        length = samples.shape[1]
        self._is_real = not np.iscomplexobj(samples)
        if self._is_real:
            samples = as_complex(samples)
        offsets = samples.mean(axis=1, dtype=complex)
        centred = samples - offsets[:, None]
        matrix = covariance(centred[None])[0]
        self.examined += length
        self._energy += length * diagonal(matrix[0])
        self._dc_energy += length * power(offsets)
        varies_in_i, varies_in_q = (
            (part != part[:, :1]).any(axis=1) for part in (samples.real, samples.imag)
        )
        if not (varies_in_i | varies_in_q).any():  # muted; a fault only if nothing else is heard
            return
        self._clipped = np.maximum(self._clipped, clipped_share(samples[None])[0])
        copies = power(unit_diagonal(matrix)[0]) > 1 - _IDENTICAL
        self._faults["identical"] |= copies.sum(axis=1) > 1
        self._faults["real"] |= varies_in_i != varies_in_q
        self._faults["bad"] |= ~working_channels(matrix, length, DOUBLE_ROUNDING)[0]
        if self._is_real:  # the rest is about I and Q, and a receiver's own delays
            return
        self._coherences.add(centred, matrix[0])
        if self._counter.windower.received < _LEARNT_FROM:
            self._counter.push(Chunk(samples, gap=True, lost=1))
        if not self._delays.harmful.any():
            self._find_delays(samples, start)

    def _find_delays(self, samples: Complex, start: int) -> None:
        found: dict[int, Delays] = {}  # by the sample from which they hold
        aligner: Aligner = Aligner(
            len(samples),
            self._max_delay,
            lambda _state, _text, delays: found.update({start + aligner.released: delays}),
        )
        aligner.push(Chunk(samples))
        aligner.flush()
        for position, delays in found.items():
            if delays.harmful.any():
                # A slip at the end of one stretch is seen there, and proved only in the next.
                if not np.array_equal(delays.samples * delays.harmful, self._harmless):
                    self._slipped_at = position
                delays = self._judged(delays, samples[:, position - start :])
            if delays.harmful.any():
                self._delays = delays
                return
            if delays.locked.sum() > self._delays.locked.sum():
                self._delays = delays

    def _judged(self, delays: Delays, samples: Complex) -> Delays:
        """Test the correlation's delays, which may be an echo's.

        Those that a counter takes out replace them. If there are none, the delays are harmful
        only if they change the count.
        """
        counter = self._new_counter(len(samples))
        counter.push(Chunk(samples))
        self._is_aligned = bool(counter.receiver.delays.any())
        if self._is_aligned:
            return _all_known(counter.receiver.delays)
        if _changes_count(samples, delays):
            return delays
        self._harmless = delays.samples * delays.harmful
        return delays._replace(harmful=np.zeros_like(delays.harmful))

    def _new_counter(self, channels: int) -> StreamCounter:
        counter = StreamCounter(channels, max_delay=self._max_delay, sample_rate=self._sample_rate)
        counter.windower.samples.is_quiet = True
        return counter

    def health(self) -> Health:
        faults, delays, learnt = dict(self._faults), self._delays, self._counter.receiver
        is_aligned = self._is_aligned
        if learnt.delays.any() and not delays.harmful.any():  # only a narrow signal shows them
            delays, is_aligned = _all_known(learnt.delays), True
        working = ~faults["bad"] & (self._energy > 0)
        faults["bad"] = ~working & ~faults["identical"] & ~faults["real"]
        power_db = to_db(self._energy / self.examined)
        with np.errstate(invalid="ignore"):
            dc_db = to_db(self._dc_energy / self.examined) - power_db
        level_db = power_db - (typical(power_db[working]) if working.any() else 0)
        faults["mirrored"] = self._coherences.mirrored() & working & ~faults["real"].any()
        judged = working & ~faults["mirrored"] & (delays.samples == 0)
        faults["deaf"] = self._coherences.deaf(judged, self._energy)
        working &= ~faults["mirrored"] & ~faults["deaf"]

        problems = [_FAULTS[name].format(_named(at)) for name, at in faults.items() if at.any()]
        if (clipping := self._clipped > _NOTABLE_CLIPPING).any() or self._overdriven:
            where = _named(clipping) if clipping.any() else "the receiver"
            problems.append(f"Clipping in {where}: lower the gain.")
        if delays.harmful.any():
            problems.append(_out_of_sync(delays, self._slipped_at, is_aligned))
        remarks = []
        if (low := working & (level_db < _LOW_DB)).any():
            remarks.append(
                f"Far less power than the others in {_named(low)}: check cable and gain."
            )
        if self._harmless.any() and not delays.harmful.any():
            remarks.append(_harmless_words(self._harmless))
        if (unknown := working & ~delays.locked).any() and not self._is_real:
            remarks.append(
                f"No common signal to lock on in {_named(unknown)}, so the delay is unknown: "
                "check again while a wideband transmitter is on."
            )
        if (offset := working & (dc_db > _NOTABLE_DC_DB)).any():
            remarks.append(f"A DC offset in {_named(offset)}: the count removes it.")
        if notes := learnt.notes_on_spectra:
            remarks.append(f"The count allows for this: {'; '.join(notes)}.")
        return Health(
            power_db, dc_db, self._clipped, *delays[:2], problems, remarks, length=self._read
        )


def find_spikes(samples: Complex) -> Mask:
    """The few samples that stand far above every other one of their channel."""
    sizes = np.maximum(np.abs(samples.real), np.abs(samples.imag))
    if sizes.shape[-1] < _LEAST_STRETCH:
        return np.zeros(sizes.shape, bool)
    usual = np.partition(sizes, -_MOST_SPIKES - 1, axis=-1)[..., -_MOST_SPIKES - 1, None]
    return (sizes / np.sqrt(_SPIKE) > usual) & (usual > 0)


def _all_known(samples: Integer) -> Delays:
    return Delays(samples, locked=np.ones(len(samples), bool), harmful=samples != 0)


def _changes_count(samples: Complex, delays: Delays) -> bool:
    """Whether taking the delays out does so in most windows, or too little is left to tell."""
    realigned = shifted(samples, delays.samples - delays.samples.min())
    length = realigned.shape[1]
    if length < _LEAST_STRETCH:
        return True
    window = min(length, DEFAULT_WINDOW)
    starts = np.linspace(0, length - window, min(length // window, _TRIAL_WINDOWS)).astype(int)
    before, after = (
        count_sources([x[:, i : i + window] for i in starts]).count for x in (samples, realigned)
    )
    return bool(2 * np.sum(before != after) > np.sum((before > 0) | (after > 0)))


def _out_of_sync(delays: Delays, position: int, is_aligned: bool) -> str:
    since = f" from about sample {position}" if position else ""
    cure = (
        "The count aligns the channels by itself, but for true bearings resynchronise the receiver."
        if is_aligned
        else "Resynchronise the receiver, or give --align."
    )
    return f"Out of sync{since}: {delay_words(delays.samples * delays.harmful)}. {cure}"


def _harmless_words(delays: Integer) -> str:
    if np.abs(delays).max() <= _SKEW:
        return (
            "The channels are a sample or two apart, which the count takes up. "
            "For bearings, calibrate the array."
        )
    return (
        f"It seems that {delay_words(delays)}, but an echo can look so, and the count is the "
        "same either way. Before you take bearings, check again close to a transmitter."
    )


def _named(channels: Mask) -> str:
    numbers = np.flatnonzero(channels)
    return f"channel{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"
