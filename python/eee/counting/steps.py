"""Following one window down the pipeline: the count after each step, and what the step found."""

from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..conditioning.batch import Batch
from ..conditioning.clipping import clipped_share
from ..conditioning.front_end import part_of
from ..conditioning.offsets import Offsets
from ..conditioning.received import Received
from ..core.estimate import FLAGS, UNCOUNTED, Estimate
from ..core.hermitian import DOUBLE_ROUNDING
from ..core.numeric import Complex, Mask, Real, power, to_db
from ..kernels.covariance import covariance
from .band_filter import Passband
from .decision import decided
from .focus import Tiled, focus_tiles
from .memory import Past
from .method import Method
from .pipeline import count_samples, count_windows
from .real import WideFindings, as_complex, settings_for
from .settings import Settings
from .tile_findings import TileMap, ghost_powers, tile_map

_BESIDE = 16  # speed: bins that give the level beside 0 Hz
_CHANCE_OFFSET = 12.0  # derived: times their mean, which a bin passes by chance once in 8000
_LESSER_CAUSE = 0.25  # derived: in a sweep, time and frequency mimic each other to about 6 dB


@dataclass(frozen=True, eq=False)
class Step:
    """The count and the eigenvalues if the work had stopped here, and what was `found` in words."""

    name: str
    count: int
    eigenvalues: Real
    found: tuple[str, ...] = ()


class Trace:
    """Counts one window (P, N), and keeps its `steps`, its `estimate` and its map of `tiles`.

    With a `past`, the window is the next of a stream, whose memory it then enters. `aligned` says
    in words what delays have been taken out of it.
    """

    def __init__(
        self, window: Complex, settings: Settings, past: Past | None = None, aligned: str = ""
    ) -> None:
        settings = settings_for(window, settings)
        self._window, self._settings = np.ascontiguousarray(window)[None], settings
        self._rule = replace(settings, forward_backward=False, smoothing=1, dynamic_range_db=None)
        self._seen: dict[str, tuple[Batch, Any]] = {}
        self._used = np.ones(len(window), bool)  # the channels
        self._units: dict[str, float] = {}  # after each step, the power that 1 stands for
        self._unit = 1.0
        results = count_samples(self._window, settings, watch=self._watch, past=past)
        self.estimates = results.estimate()  # as a batch of one
        self.estimate: Estimate = self.estimates[0]
        self.steps = (self._plain(aligned), *self._later())
        self.tiles = self._tile_map()

    def _watch(self, name: str, batch: Batch | Received, found: Any) -> None:
        if isinstance(batch, Received):
            if not batch.usable[0]:
                return
            self._used, self._unit = batch.working[0].copy(), float(batch.amplitudes[0]) ** 2
            batch = _as_batch(batch)
        self._seen[name], self._units[name] = (_copied(batch), found), self._unit

    def _plain(self, aligned: str) -> Step:
        method = self._settings.method
        bare = replace(self._rule, method=Method(method.name, method.rule), remove_mean=False)
        bare = replace(bare, calibration=None, band_offset=0.0, bandwidth=None)
        estimate = count_windows(self._window, bare)[0]
        found = (f"after aligning, as {aligned}",) if aligned else ()
        return Step("covariance", estimate.count, estimate.raw_eigenvalues, found)

    def _later(self) -> Iterator[Step]:
        estimate = self.estimate
        if estimate.count == UNCOUNTED:
            found = tuple(FLAGS[flag] for flag in estimate.flags)
            yield Step("receiver", UNCOUNTED, estimate.eigenvalues, found)
            return
        for name, batch, rule, words in self._stages():
            units = self._units.get(name, self._unit)
            counted, values = decided(batch, rule), np.zeros(len(estimate.eigenvalues))
            values[: counted.counted_eigenvalues.shape[1]] = counted.counted_eigenvalues[0] * units
            yield Step(name, int(counted.count[0]), values, tuple(words))

    def _stages(self) -> Iterator[tuple[str, Batch, Settings, Iterable[str]]]:
        """Each step's name, the batch after it, how to count that, and what it found."""
        settings, rule = self._settings, self._rule
        used, (before, _) = self._used, next(iter(self._seen.values()))
        for name, (batch, found) in self._seen.items():
            if batch.channels < before.channels and batch.flagged("empty_dimensions")[0]:
                left_out = int(used.sum()) - batch.channels
                yield "empty dimensions", batch, rule, [f"left out {left_out}"]
                before, used = batch, used & (np.cumsum(used) <= batch.channels)
            if name == "corrupt samples":
                yield name, batch, rule, self._dropped(batch, int(found.snapshots[0]))
            elif name == "clipping":
                yield name, batch, rule, [_clipping(self._window)] if found.rows[0] else ()
            elif name == "DC offset":
                yield name, batch, rule, _offset(self._window[0], found, self._unit**0.5)
            elif name == "channels":
                yield name, batch, rule, () if used.all() else [f"left out {_channel_words(~used)}"]
            elif name == "impulses":
                yield name, batch, rule, _impulses(before, batch)
            elif name == "colour":
                words = f"{batch.snapshots[0]} snapshots are independent"
                yield name, batch, rule, [words] if batch.snapshots[0] < found else ()
            elif name == "wide signals":
                yield name, batch, rule, _wide_signals(before, batch, found[0])
            elif name == "gain steps":
                yield name, batch, rule, _gain_steps(before, batch, used) if found.rows[0] else ()
            elif name == "band":
                unit = " Hz" if settings.sample_rate else ""
                words = f"kept {settings.bandwidth:g}{unit} around {settings.band_offset:g}{unit}"
                yield name, batch, rule, [words]
            elif name == "tiles":
                for part, after, told in _tile_stages(before, batch, found):
                    yield part, after, rule, told
            elif name == "calibration":
                yield name, batch, rule, ["whitened by the calibrated noise"]
            elif name == "noise" and settings.method.clean:
                yield name, batch, rule, _levelling(before, batch)
            before = batch
        if settings.decorrelates:
            ways = ["forwards and backwards"] * bool(settings.forward_backward)
            ways += [f"over {settings.smoothing} subarrays"] * (settings.smoothing > 1)
            rule = replace(settings, dynamic_range_db=None)
            yield "decorrelation", before, rule, [f"averaged {' and '.join(ways)}"]
        if settings.dynamic_range_db is not None:
            words = f"ignored all that is {settings.dynamic_range_db:g} dB under the strongest"
            yield "dynamic range", before, settings, [words]

    def _dropped(self, batch: Batch, corrupt: int) -> Iterator[str]:
        if muted := self._window.shape[2] - batch.samples.shape[2]:
            yield f"left out {muted} muted samples"
        if corrupt:
            yield f"{corrupt} corrupt sample{'s' * (corrupt > 1)}"

    def _tile_map(self) -> TileMap | None:
        if "tiles" not in self._seen:
            return None
        (batch, tiled), length = self._seen["tiles"], self._window.shape[2]
        band = Passband.of(self._settings, length)
        centre, decimation = (band.centre / length, band.decimation) if band else (0.0, 1.0)
        if band is None and batch.samples.shape[2] < length:  # muted samples have no tiles
            return None
        tiled = tiled or focus_tiles(_copied(batch), self._settings, decimation, always=True)
        return tile_map(tiled, self.estimate.count, length, centre, decimation) if tiled else None


def _as_batch(received: Received) -> Batch:
    """One window of the front end's first half, in a form that can be counted."""
    if received.eigenvectors.size:
        return part_of(received, np.arange(1), received.working[0])
    values, covariances = received.eigenvalues, received.covariances
    batch = Batch.of(
        received.options, DOUBLE_ROUNDING, values, received.snapshots, covariances, received.samples
    )
    if np.isfinite(values).all():
        batch.decompose()
    return batch


def _clipping(window: Complex) -> str:
    share = clipped_share(window if np.iscomplexobj(window) else as_complex(window)).mean()
    return f"clipping of {100 * share:.2g}% of the values"


def _wide_signals(before: Batch, after: Batch, found: WideFindings) -> Iterator[str]:
    if found.has_echoes:
        yield "the echoes outlast this window, so the last few seconds were counted"
    elif found.has_delays:
        yield "sources reach the sensors at different times, so narrow bands were counted"
    elif after.count[0] > before.count[0]:
        yield "a source that is plain in a narrow band"


def _offset(window: Complex, found: Offsets | None, amplitude: float) -> Iterator[str]:
    """Of (P, N) samples, against the rest of their power."""
    spectrum = power(np.fft.fft(window.astype(complex))).sum(axis=0)
    source = ""
    if found is not None and found.are_learnt[0]:  # the window's own mean may hold a carrier
        spectrum[0] = power(found.values[0] * amplitude * window.shape[1]).sum()
        source = ", as learnt from the stream"
    if spectrum[0] > _CHANCE_OFFSET * spectrum[1:][:_BESIDE].mean() > 0:
        yield f"a DC offset at {to_db(spectrum[0] / spectrum[1:].sum()):.0f} dB{source}"


def _copied(batch: Batch) -> Batch:
    """The pipeline changes its batch in place, all but the samples."""
    arrays = {name: copy(each) for name, each in vars(batch).items() if name != "samples"}
    return replace(batch, **arrays)


def _channel_words(chosen: Mask) -> str:
    numbers = np.flatnonzero(chosen)
    return f"channel{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"


def _impulses(before: Batch, after: Batch) -> Iterator[str]:
    if after.samples is not before.samples and after.flagged("impulses")[0]:
        rise_db = to_db(before.eigenvalues[0, -1] / after.eigenvalues[0, -1])
        yield "impulses" + f" that raised the noise by {rise_db:.0f} dB" * bool(rise_db >= 1)


def _gain_steps(before: Batch, after: Batch, used: Mask) -> Iterator[str]:
    old, new = power(before.samples[0]), power(after.samples[0])
    sizes_db = np.array([np.ptp(to_db(a[a > 0] / b[a > 0])) for a, b in zip(new, old, strict=True)])
    stepped = used.copy()
    stepped[used] = sizes_db > sizes_db.max() / 100
    yield f"gain steps of up to {sizes_db.max():.1f} dB on {_channel_words(stepped)}"


def _levelling(before: Batch, after: Batch) -> Iterator[str]:
    if (after.scales != before.scales).any():
        yield f"unequal noise, {np.ptp(to_db(after.scales**2)):.1f} dB from channel to channel"


def _tile_stages(
    before: Batch, after: Batch, tiled: Tiled | None
) -> Iterator[tuple[str, Batch, Iterable[str]]]:
    """The pipeline takes these three in one stride."""
    if after.snapshots[0] < before.snapshots[0]:
        before = replace(before, snapshots=after.snapshots)
        yield "colour", before, [f"{after.snapshots[0]} snapshots are independent"]
    if tiled is None:
        yield "tiles", after, _levelling(before, after)
        return
    if tiled.images.any():
        samples, before = before.samples, _copied(before)
        images = tiled.images[..., None].astype(samples.dtype) * samples.conj()
        before.set_covariances(np.arange(1), covariance(samples - images)[0])
        yield "images", before, [f"an I/Q image at {to_db(power(tiled.images).mean()):.0f} dB"]
    yield "tiles", after, [*_ghosts(before, tiled), *_levelling(before, after)]


def _ghosts(before: Batch, tiled: Tiled) -> Iterator[str]:
    """A cause is named if its ghosts were taken out, and were as strong as one channel's noise."""
    shares, values = ghost_powers(tiled), before.eigenvalues[0]
    noise = float(np.median(tiled.tiles.noise))
    least = max(noise / values.sum(), _LESSER_CAUSE * shares.max())
    for cause, share in zip(("echoes or skew", "motion or drift"), shares, strict=True):
        if share > least and tiled.focused.had_ghosts[0]:
            yield f"{cause} at {to_db(share):.0f} dB"
    if (added := tiled.focused.added[0]) > noise and tiled.focused.had_ghosts[0]:
        yield f"noise raised by {to_db(1 + added / noise):.0f} dB to cover the fit's errors"
    if (tiled.sources.spurs >= 0).any():
        yield "a tuner's own spur"
    if tiled.focused.raised[0]:
        yield "a narrow source, raised to count in the whole band"
