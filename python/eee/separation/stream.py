"""A stream of samples to segments, each with its count and its sources' combiners."""

import logging
from dataclasses import replace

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
from ..counting.pipeline import count_with_signatures
from ..counting.settings import Settings
from ..tiles.grid import LEAST_FRAME, grid_for
from ..tiles.noise import channel_gains
from .bursts import take_out_bursts
from .downconverter import Downconverter
from .segment import Cell, CountedSegment, steady_windows
from .tracking import SourceTracker

_SEGMENT = 64  # empirical: cells that are counted together
_LEAST_SEGMENT = 8  # empirical: cells; so many are held back, for the last segment to have
_CARRIER = 0.9  # empirical: share of a mean that lies among the sources, if it is a carrier
_NARROWEST = 1e-5  # speed: of the sample rate; the filter grows as the band narrows

log = logging.getLogger("eee")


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
        self.tracker = SourceTracker(len(self.cell.kept))
        self._settings = replace(
            settings,
            sample_rate=rate / self.cell.stride,
            band_offset=0.0,
            bandwidth=None,
            remove_mean=False,
        )
        self._settings.check(channels, _LEAST_SEGMENT * len(self.cell.kept))
        has_dc = settings.removes_mean and abs(offset * decimation) < self._converter.fill / 2
        self._dc_frequency = -offset * decimation if has_dc else None
        self._solver, self._has_warned = solver, False
        self._input, self._input_rate = AlignedStream(channels, align), settings.sample_rate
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
        band, cell, segments = self._band, self.cell.length, []
        band.append(samples)
        while band.end - self._position >= (_SEGMENT + _LEAST_SEGMENT) * cell:
            overlapping = band.read(self._position, self._position + (_SEGMENT + 1) * cell)
            segments.append(self._segment(overlapping, is_last=False))
        band.keep_from(self._position)
        return segments

    @one_blas_thread
    def _segment(self, samples: Complex, is_last: bool) -> CountedSegment:
        length = samples.shape[1] - self.cell.length * (not is_last)
        start, self._position = self._position, self._position + length
        samples, bursts = take_out_bursts(samples, longest=self.cell.length // 2)
        count, span, centred = self._counted(samples)
        if count != UNCOUNTED:
            samples, colouring = self._whitened(centred)
        if count == UNCOUNTED or len(samples) < 2:
            count, samples, colouring = UNCOUNTED, np.zeros_like(centred), np.eye(len(centred))
        count = min(count, len(samples))
        windows, amplitude, count = steady_windows(samples, self.cell, count)
        span, colouring = span[:, :count], colouring * amplitude
        segment = CountedSegment(start, length, is_last, self.cell, count, windows, colouring)
        if count != UNCOUNTED:
            segment.listen(self.tracker, self._expected(span), bursts)
        if segment.is_ambiguous and self._solver is None and not self._has_warned:
            self._has_warned = True
            log.warning(
                "two sources are steady, Gaussian and of one spectrum, so they cannot be told "
                "apart blindly and their outputs are mixtures: give the array"
            )
        return segment

    def _counted(self, samples: Complex) -> tuple[int, Complex, Complex]:
        """The count, the sources' span, and the samples without the receiver's DC offset."""
        if not np.isfinite(samples).all() or samples.shape[1] < self.cell.length:
            return UNCOUNTED, samples[:, :0], samples
        centred = samples
        if self._dc_frequency is not None:
            tone = np.exp(2j * np.pi * self._dc_frequency * np.arange(samples.shape[1]))
            means = samples @ tone.conj() / len(tone)
            centred = samples - np.outer(means, tone).astype(samples.dtype)
        window = np.ascontiguousarray(centred[None, :, :: self.cell.stride])
        snapshots = int(samples.shape[1] * self._converter.fill)
        estimates, signatures = count_with_signatures(window, self._settings, snapshots)
        count = estimates[0].count
        span = signatures[0, :, : max(count, 0)]
        # A mean that has a source's signature is its carrier, and a demodulator needs it.
        if self._dc_frequency is not None and count > 0:
            inside = energy(adjoint(np.linalg.qr(span)[0]) @ means)
            centred = samples if inside > _CARRIER * energy(means) else centred
        return count, span, centred

    def _whitened(self, samples: Complex) -> tuple[Complex, Complex]:
        """The working channels, mended and with equal noise; and the matrix that leads back."""
        clean = condition(samples, BlockOptions(removes_mean=False))
        x, back = clean.samples, np.eye(len(samples))[:, clean.working] / clean.scale
        band = x[None, :, :: self.cell.stride]
        if len(x) < 2 or band.shape[2] < LEAST_FRAME:
            return x, back
        if self._settings.calibration is not None:
            whitening = whitener(self._settings.calibration, clean.working)
        else:
            spectra = grid_for(band.shape[2], self._settings.sample_rate).spectra(band)
            whitening = np.diag(channel_gains(spectra[0]))
        return whitening.astype(x.dtype) @ x, back @ np.linalg.inv(whitening)

    def _expected(self, span: Complex) -> Complex | None:
        if self._solver is None or span.shape[1] < 2:
            return None
        return self._solver.plane_waves(span, self.tuning)


def check_band(settings: Settings, decimation: int = 1) -> None:
    """Refuse a band that the samples, or what is left of their rate, cannot hold."""
    rate, (offset, width) = settings.sample_rate or 1.0, Tuning.of(settings, None, None).band
    whole_number("decimation", decimation, 1, 1 / _NARROWEST)
    if settings.bandwidth is None:
        return
    if abs(offset) + width / 2 > 0.5 + 1e-9:
        hint = "" if settings.sample_rate else ": give sample_rate if they are in Hz"
        raise ValueError(
            f"band_offset {settings.band_offset:g} and bandwidth {settings.bandwidth:g} "
            f"reach outside the sampled band of ±{rate / 2:g}{hint}"
        )
    if width < _NARROWEST:
        raise ValueError(f"bandwidth must be at least {_NARROWEST * rate:g}, not {width * rate:g}")
    if width * decimation > 1 + 1e-9:
        raise ValueError(
            f"bandwidth {settings.bandwidth:g} does not fit the rate that decimation {decimation} "
            f"leaves: decimate by at most {int(1 / width)}"
        )
