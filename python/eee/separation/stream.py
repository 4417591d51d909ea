"""A stream of samples to segments, each with its count and its sources' combiners."""

import logging
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..bearings.solver import BearingSolver, Tuning
from ..conditioning.aligned_stream import AlignedStream
from ..conditioning.calibration import whitener
from ..conditioning.front_end import BlockOptions, condition
from ..core.buffer import SampleBuffer
from ..core.estimate import UNCOUNTED
from ..core.limits import whole_number
from ..core.numeric import Complex, adjoint, energy
from ..core.pacing import NOMINAL_RATE
from ..core.process import one_blas_thread
from ..counting.band_filter import check_within_sampled_band, unit_hint
from ..counting.pipeline import count_with_signatures
from ..counting.settings import Settings
from ..tiles.grid import LEAST_FRAME, grid_for
from ..tiles.noise import channel_gains
from .bursts import take_out_bursts
from .downconverter import Downconverter
from .segment import Cell, CountedSegment, steady_windows
from .tracking import SAME_SIGNATURE, OutputTracker

_SEGMENT = 64  # empirical: cells that are counted together
_LEAST_SEGMENT = 8  # empirical: cells; so many are held back, for the last segment to have
_NARROWEST = 1e-5  # speed: of the sample rate; the filter grows as the band narrows

log = logging.getLogger("eee")


class _CountedSamples(NamedTuple):
    samples: Complex  # (P, n), without the receiver's DC offset
    signatures: Complex  # (P, count): they span those of the sources


class _WhiteSamples(NamedTuple):
    samples: Complex  # (P', n): the working channels, mended and with equal noise
    colouring: Complex  # (P, P'): carries a signature in them to the receiver's channels


class Separator:
    """Separates the sources in the band of `settings`, however the stream is cut into chunks.

    The segments are centred on that band, at the sample rate over `decimation`. With a `solver`,
    sources that cannot be told apart blindly are taken for plane waves. A known `length`
    that is short gets shorter cells. With `align`, whole-sample delays are taken out first.
    """

    def __init__(
        self,
        channels: int,
        settings: Settings,
        decimation: int = 1,
        solver: BearingSolver | None = None,
        frequency: float | None = None,
        length: float = np.inf,
        align: bool = True,
    ) -> None:
        self.tuning = Tuning.of(settings, frequency, None)
        offset, width = self.tuning.band
        self._converter = Downconverter(channels, offset, width, decimation)
        rate = (settings.sample_rate or NOMINAL_RATE) / decimation
        self.cell = Cell.of(rate, self._converter.fill, length / _SEGMENT)
        self.tracker = OutputTracker(len(self.cell.kept))
        self._settings = replace(
            settings,
            sample_rate=rate / self.cell.stride,
            band_offset=0.0,
            bandwidth=None,
            remove_mean=False,
        )
        self._settings.check(channels, _LEAST_SEGMENT * len(self.cell.kept))
        # The receiver's DC offset, if the band holds it, has been moved along with the band.
        has_dc = settings.removes_mean and abs(offset * decimation) < self._converter.fill / 2
        self._dc_frequency = -offset * decimation if has_dc else None
        self._solver = solver
        self._has_warned = False
        self._input = AlignedStream(channels, align)
        self._input_rate = settings.sample_rate
        if solver is not None and solver.calibration is not None:
            self._input.leave_alone(solver.calibration.delays)
        self._band = SampleBuffer(channels)
        self._position = 0

    def push(self, samples: Complex) -> list[CountedSegment]:
        """The segments that these samples (channels, n) complete."""
        with np.errstate(over="ignore"):
            aligned = self._input.passed(samples.astype(np.complex64, copy=False), self._input_rate)
        return self._segments(self._converter.push(aligned))

    def flush(self) -> list[CountedSegment]:
        """The rest. What is pushed next starts at 0 again, and the sources are remembered."""
        segments = self._segments(self._converter.push(self._input.rest()))
        segments += self._segments(self._converter.flush())
        band = self._band
        if band.end > band.start:
            segments.append(self._segment(band.read(band.start, band.end), is_last=True))
        self._input.interrupt(has_changed=True)
        self._band, self._position = SampleBuffer(band.channels), 0
        return segments

    def _segments(self, samples: Complex) -> list[CountedSegment]:
        band, cell = self._band, self.cell.length
        segments = []
        band.append(samples)
        while band.end - self._position >= (_SEGMENT + _LEAST_SEGMENT) * cell:
            overlapping = band.read(self._position, self._position + (_SEGMENT + 1) * cell)
            segments.append(self._segment(overlapping, is_last=False))
        band.keep_from(self._position)
        return segments

    @one_blas_thread
    def _segment(self, samples: Complex, is_last: bool) -> CountedSegment:
        start = self._position
        length = samples.shape[1] if is_last else samples.shape[1] - self.cell.length
        self._position += length

        samples, bursts = take_out_bursts(samples, longest=self.cell.length // 2)
        counted = self._counted(samples)
        white = self._whitened(counted.samples) if counted is not None else None
        if counted is None or white is None:
            silence = steady_windows(np.zeros_like(samples), self.cell, 0).windows
            colouring = np.eye(len(samples))
            return CountedSegment(start, length, is_last, self.cell, UNCOUNTED, silence, colouring)

        count = min(counted.signatures.shape[1], len(white.samples))
        steady = steady_windows(white.samples, self.cell, count)
        segment = CountedSegment(
            start=start,
            length=length,
            is_last=is_last,
            cell=self.cell,
            count=steady.sources,
            windows=steady.windows,
            colouring=white.colouring * steady.noise_amplitude,
        )
        expected = self._expected(counted.signatures[:, : steady.sources])
        segment.listen(self.tracker, expected, bursts)
        if segment.is_ambiguous and self._solver is None and not self._has_warned:
            self._has_warned = True
            log.warning(
                "two sources are steady, Gaussian and of one spectrum, so they cannot be told "
                "apart blindly and their outputs are mixtures: give the array"
            )
        return segment

    def _counted(self, samples: Complex) -> _CountedSamples | None:
        """None if the samples cannot be counted."""
        length = samples.shape[1]
        if length < self.cell.length or not np.isfinite(samples).all():
            return None
        centred, offsets = samples, None
        if self._dc_frequency is not None:
            tone = _tone(self._dc_frequency, length)
            if not samples[0].all():  # a muted stretch has no offset, and must stay zero
                tone = tone * samples.any(axis=0)
            # With no more snapshots than channels, the one that the mean takes would be missed.
            if (heard := np.count_nonzero(tone)) > len(samples):
                offsets = samples @ tone.conj() / heard
                centred = samples - offsets[:, None] * tone
        window = np.ascontiguousarray(centred[None, :, :: self.cell.stride])
        snapshots = int(length * self._converter.fill)
        estimates, signatures = count_with_signatures(window, self._settings, snapshots)
        count = estimates[0].count
        if count == UNCOUNTED:
            return None
        span = signatures[0, :, :count]
        # An offset that has a source's signature is its carrier, and a demodulator needs it.
        if offsets is not None and count > 0:
            among_sources = energy(adjoint(np.linalg.qr(span)[0]) @ offsets)
            if among_sources > SAME_SIGNATURE * energy(offsets.astype(complex)):
                return _CountedSamples(samples, span)
        return _CountedSamples(centred, span)

    def _whitened(self, samples: Complex) -> _WhiteSamples | None:
        """None if fewer than two channels work."""
        clean = condition(samples, BlockOptions(removes_mean=False))
        if len(clean.samples) < 2:
            return None
        to_receiver = np.eye(len(samples))[:, clean.working] / clean.scale
        band = clean.samples[None, :, :: self.cell.stride]
        if band.shape[2] < LEAST_FRAME:
            return _WhiteSamples(clean.samples, to_receiver)
        if self._settings.calibration is not None:
            whitening = whitener(self._settings.calibration, clean.working)
        else:
            spectra = grid_for(band.shape[2], self._settings.sample_rate).spectra(band)
            whitening = np.diag(channel_gains(spectra[0]))
        return _WhiteSamples(
            samples=whitening.astype(np.complex64) @ clean.samples,
            colouring=to_receiver @ np.linalg.inv(whitening),
        )

    def _expected(self, span: Complex) -> Complex | None:
        if self._solver is None or span.shape[1] < 2:
            return None
        return self._solver.plane_waves(span, self.tuning)


@lru_cache(maxsize=4)
def _tone(frequency: float, length: int) -> Complex:
    return np.exp(2j * np.pi * frequency * np.arange(length)).astype(np.complex64)


def check_band(settings: Settings, decimation: int = 1) -> None:
    """Refuse a band that the samples, or what is left of their rate, cannot hold."""
    rate = settings.sample_rate or 1.0
    _, width = Tuning.of(settings, None, None).band
    whole_number("decimation", decimation, 1, 1 / _NARROWEST)
    if settings.bandwidth is None:
        return
    check_within_sampled_band(settings)
    if width < _NARROWEST:
        raise ValueError(
            f"bandwidth must be at least {_NARROWEST * rate:g}, not {width * rate:g}"
            + unit_hint(settings)
        )
    if width * decimation > 1 + 1e-9:
        raise ValueError(
            f"bandwidth {settings.bandwidth:g} does not fit the rate that decimation {decimation} "
            f"leaves: decimate by at most {int(1 / width)}"
        )
