"""What the steps share that explain weaker eigen-signals by stronger ones.

An eigenvalue is a source only if its waveform is its own. So the weaker eigen-signals y are
regressed on functions of the k stronger ones z, for k = 1, 2, ..., and what those explain is
subtracted. `harmonics`, `echoes` and `drift` each bring one family of functions.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..core.hermitian import eigenvalues
from ..core.numeric import Complex, Integer, Mask, Real, adjoint, diagonal, rows_of, with_rows
from ..kernels.covariance import eigen_signals
from ..kernels.products import mix, scatter
from .batch import Batch, Proposal
from .colour import discount_colour
from .slices import is_typical

LEAST_SNAPSHOTS = 64  # derived: a few for each of the gains that are fitted
_MOST_REFERENCES = 4  # speed
_PROBE = 1024  # speed: samples in which copies are looked for
_PROBES_IN_A_WINDOW = 8  # speed: in a long one
_SPARE_SIGNALS = 3  # empirical
_MODEL_ERROR = 0.003  # empirical: of what a fit explains
_ABSENT = 0.03  # empirical: the ratio of eigenvalues below which a cell lacks a signal
_NEGLIGIBLE = 0.1  # speed: of the mean power in a cell
_NOISE_DOUBT = 0.15  # empirical: the share of the noise that a residual may hide


class Signals(NamedTuple):
    """The strongest D eigen-signals of some windows, or of their starts, in units of the noise."""

    rows: Integer  # (W,), in the batch
    samples: Complex  # (W, D, N): those of the counted sources, or a few more
    basis: Complex  # (W, P, D), which takes them back to the channels
    sources: int
    references: int  # k

    @property
    def z(self) -> Complex:
        return self.samples[:, : self.references]

    @property
    def y(self) -> Complex:
        return self.samples[:, self.references :]

    def select(self, chosen: Mask) -> "Signals":
        rows, samples, basis = (rows_of(part, chosen) for part in self[:3])
        return self._replace(rows=rows, samples=samples, basis=basis)


Family = Callable[[Batch, Signals], Iterator[Proposal]]


def propose_without_copies(families: tuple[Family, ...], batch: Batch) -> Iterator[Proposal]:
    """Try each family on the strongest eigen-signal, then on the two strongest, and so on."""
    if batch.samples.shape[2] < LEAST_SNAPSHOTS:
        return
    for references in range(1, _MOST_REFERENCES + 1):
        seen: dict[Family, Integer] = {}
        groups, projected = [], None
        for family in families:
            # A family that is named again looks only at the windows that have changed since.
            due = (batch.count > references) & (batch.revision != seen.get(family, -1))
            state = np.where(due, batch.revision, -1)
            if projected is None or (state != projected).any():
                groups, projected = list(_signals(batch, due, references)), state
            seen[family] = batch.revision.copy()
            for signals in groups:
                yield from family(batch, signals)


def _signals(batch: Batch, due: Mask, references: int) -> Iterator[Signals]:
    """For the quick tests: the start of each window, or all of it if the start is not typical."""
    probe = max(_PROBE, batch.samples.shape[2] // _PROBES_IN_A_WINDOW)
    for sources in set(batch.count[due].tolist()):
        rows = np.flatnonzero(due & (batch.count == sources))
        signals = _projected(batch, rows, sources, references, sources, probe)
        powers = batch.eigenvalues[rows, :sources] / batch.eigenvalues[rows, -1:]
        typical = is_typical(signals.samples, powers)
        if typical.any():
            yield signals.select(typical)
        if not typical.all():
            yield _projected(batch, rows[~typical], sources, references, sources)


def widened(batch: Batch, signals: Signals, chosen: Mask) -> Signals:
    """The chosen windows, with weaker eigen-signals too: copies may reach below the count."""
    size = signals.sources + _SPARE_SIGNALS
    return _projected(batch, signals.rows[chosen], signals.sources, signals.references, size)


def _projected(
    batch: Batch, rows: Integer, sources: int, references: int, size: int, length: int | None = None
) -> Signals:
    vectors, noise = batch.eigenvectors[rows, :, :size], batch.eigenvalues[rows, -1:]
    samples = eigen_signals(rows_of(batch.samples[:, :, :length], rows), vectors, noise)
    return Signals(rows, samples, vectors * np.sqrt(noise[:, None]), sources, references)


def propose(
    batch: Batch,
    signals: Signals,
    after: Complex,
    flag: str = "ghosts",
    most: Integer | int | None = None,
    model_error: float | None = None,
) -> Iterator[Proposal]:
    """Propose the windows with the eigen-signals `after` (W, D, N): z, and what is left of y.

    That stands if at most `most` (W,) sources are left; by default, no more than before.
    A share `model_error` of what was explained is put back as white noise: no fit is exact.
    """
    rows, k = signals.rows, signals.references
    change = covariance_of(after) - covariance_of(signals.samples)
    covariances = batch.covariances[rows] + signals.basis @ change @ adjoint(signals.basis)
    explained = np.maximum(-diagonal(change).sum(axis=1), 0) * batch.eigenvalues[rows, -1]
    covariances += (model_error or _MODEL_ERROR) * explained[:, None, None] * np.eye(batch.channels)
    proposed = batch.with_covariances(rows, covariances)
    proposed.revision += 1
    # Copies in every dimension had made the noise look as narrow as they are.
    coloured = (proposed.snapshots < batch.nominal_snapshots) | (proposed.hidden_power < np.inf)
    if coloured.any():
        part = proposed.select(coloured, samples=_rewritten(batch, signals, after, coloured))
        discount_colour(part)
        proposed.snapshots[coloured] = part.snapshots
        proposed.hidden_power[coloured] = part.hidden_power
    highest = signals.sources if most is None else most
    yield Proposal(rows, proposed, flag, lambda new: (new.count <= highest) & (new.count >= k))

    # Where one source is left there is no more to explain, and its samples need no rewriting.
    due = (batch.revision[rows] == proposed.revision) & (batch.count[rows] > 1)
    if due.any():
        batch.samples = with_rows(batch.samples, rows[due], _rewritten(batch, signals, after, due))


def _rewritten(batch: Batch, signals: Signals, after: Complex, chosen: Mask) -> Complex:
    """The chosen windows' samples, with the eigen-signals `after` in place of their own."""
    signals, after, k = signals.select(chosen), rows_of(after, chosen), signals.references
    if after.shape[1] == batch.channels:
        return mix(after, signals.basis[:, None], after.shape[2])
    samples = mix(after[:, k:] - signals.y, signals.basis[:, None, :, k:], after.shape[2])
    samples += rows_of(batch.samples, signals.rows)
    return samples


def with_references(rows: Complex, weights: Complex, references: int, span: int) -> Complex:
    """z, which leads the `rows` (W, R, N), and then their mixtures by `weights` (W, B, T, R)."""
    kept = np.broadcast_to(
        np.eye(references, rows.shape[1]), (*weights.shape[:2], references, rows.shape[1])
    )
    return mix(rows, np.concatenate([kept, weights], axis=2), span)


def covariance_of(rows: Complex) -> Complex:
    """X X^H / N, shaped (W, D, D)."""
    return scatter(rows, rows.shape[2])[0][:, 0] / rows.shape[2]


def depth(residual: Complex, *others: Complex) -> list[Real]:
    """How many times more above the noise each of `others` holds than the residual does.

    All are (W, T, T), in units of the noise. The ratios (W,) are taken along the direction in
    which the first is greatest, as a source may lie untouched along another.
    """
    noise = np.clip(eigenvalues(residual)[:, -1:, None], 1e-6, 1)
    known = (1 - _NOISE_DOUBT) * noise * np.eye(residual.shape[1])
    values, vectors = np.linalg.eigh(residual - known)
    whitening = vectors / np.sqrt(np.maximum(values[:, None], _NOISE_DOUBT * noise))
    ratios = [adjoint(whitening) @ (each - known) @ whitening for each in others]
    along = np.linalg.eigh(ratios[0])[1][:, :, -1:]
    return [(adjoint(along) @ each @ along)[:, 0, 0].real for each in ratios]


def references_overlap(cells: Complex, references: int) -> Mask:
    """Whether most of the first target's power lies where all the references are heard at once.

    `cells` (W, B, k + 1, k + 1) are covariances in stretches of time or slices of the band.
    Where fewer than k signals are present a gain is left free, and smooth gains could then
    fit any further transmitter that has a stretch or a slice to itself.
    """
    k, powers = references, diagonal(cells)
    scales = np.sqrt(powers[:, :, :k].sum(axis=1) + np.finfo(float).tiny)[:, None, None]
    shares = powers[:, :, k] / (powers[:, :, k].sum(axis=1, keepdims=True) + np.finfo(float).tiny)
    heard = shares > _NEGLIGIBLE / shares.shape[1]
    values = np.linalg.eigvalsh((cells[:, :, :k, :k] / scales / scales.swapaxes(2, 3))[heard])
    deficient = np.zeros_like(heard)
    deficient[heard] = values[:, 0] < _ABSENT * values[:, -1]
    return (shares * deficient).sum(axis=1) < 1 / 3


def periodogram(rows: Complex) -> Real:
    """|FFT / N|² along the last axis."""
    spectra = fft.fft(rows, norm="forward")
    return spectra.real**2 + spectra.imag**2


def time_bandwidth(density: Real) -> Real:
    """(Σ S)² / Σ S² of periodograms (W, N): about how many independent values each signal holds."""
    density = density.astype(float)
    return density.sum(axis=1) ** 2 / (np.einsum("wf,wf->w", density, density) + 1e-300)


def delayed(z: Complex, lags: tuple[int, ...], y: Complex) -> Complex:
    """Rows (W, lags · k + T, N): z at each lag, and then y."""
    rows = np.empty((len(z), z.shape[1] * len(lags) + y.shape[1], z.shape[2]), z.dtype)
    write_delayed(rows, z, lags)
    rows[:, -y.shape[1] :] = y
    return rows


def write_delayed(rows: Complex, z: Complex, lags: tuple[int, ...]) -> None:
    """Fill the first rows with z (W, k, N) at each lag. The ends stay undelayed."""
    _, k, length = z.shape
    for i, lag in enumerate(lags):
        first, last = max(lag, 0), length + min(lag, 0)
        shifted = rows[:, i * k : (i + 1) * k]
        shifted[:, :, first:last] = z[:, :, first - lag : last - lag]
        shifted[:, :, :first], shifted[:, :, last:] = z[:, :, :first], z[:, :, last:]
