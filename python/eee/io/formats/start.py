"""Beginning a recording some seconds in."""

from collections.abc import Iterator
from dataclasses import replace

from ...core.chunk import Chunk
from ...core.continuity import Continuity
from .recording import Recording, RecordingError, polled


def starting_at(recording: Recording, seconds: float, name: object) -> Recording:
    """The recording from there on. Samples that it is known to have lost count as time."""
    rate = recording.sample_rate
    if rate is None:
        raise RecordingError(f"{name} states no sample rate: start needs sample_rate")
    position = round(seconds * rate)

    def chunks(stream: Continuity) -> Iterator[Chunk]:
        every = recording._skimmed(position) if recording._skimmed else polled(recording)
        for chunk in every:
            if not chunk.samples.size:  # a pipe is waiting
                yield chunk
                continue
            stream.follow(chunk, rate)
            left = min(stream.received + stream.lost - position, chunk.samples.shape[1])
            if left > 0:
                stream.received -= left  # so that it counts the samples passed over
                yield _last_of(chunk, left, stream)
                yield from every
                return
        duration = (stream.received + stream.lost) / rate
        raise RecordingError(f"{name} lasts {duration:g} s, so it cannot start at {seconds:g} s")

    started = replace(recording, _chunks=lambda: chunks(Continuity()), _skimmed=None)
    if recording.length is None:  # a pipe can be read only once
        return started
    passed = Continuity()
    first = next(chunks(passed))
    length = recording.length - passed.received
    return replace(started, length=length, frequency=first.frequency, station=first.station)


def _last_of(chunk: Chunk, length: int, stream: Continuity) -> Chunk:
    """The chunk's last samples, as a stream's first chunk: with all that is known by then."""
    return replace(
        chunk,
        samples=chunk.samples[:, -length:],
        gap=False,
        lost=None,
        time=stream.time_of(stream.received),
        frequency=stream.frequency,
    )
