"""The Survey Display: a waterfall with a box on each transmission, and a table of emitters."""

from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.numeric import Real
from ..pictures.clock import Moment
from ..pictures.shown import partner_words, plural, shown_bearing
from ..survey.results import PATTERNS, WARNINGS, Report, Transmission
from .banner import Words, megahertz
from .frame import Display
from .labels import Labeller, logs_failures
from .table import Row, SortedTable
from .toolkit import QtCore, QtGui, QtWidgets, pg
from .waterfall import FrequencyAxis, Waterfall

_RANGE_DB = 40.0
_MOST_BOXES = 1000
_MOST_LABELS = 60  # one an emitter
_BOXES_TRIED = 4  # an emitter's newest, for one that has room for its label
_NOMINAL_RATE = 1e6  # without a sample rate, so many samples are drawn as a second
# The waterfall is dark in either theme, and has no colour of the boxes'.
_SHADES = ("#0d1330", "#1c3f7a", "#2a86ad", "#7fd6cf", "#f4fff4")
_BOX, _COLLISION, _MARK, _INK = "#f0f0f0", "#ffb000", "#ff5fd2", "#10131a"
_LEAST_BOX = 5.0  # pixels
_HEADINGS = "No.", "MHz", "kHz", "SNR", "Bearing", "Airtime", "× with"


class _BoxedWaterfall(Waterfall):
    """The wheel zooms, a drag pans, and a click on a box calls `chosen` with its emitter."""

    def __init__(self, seconds: float, chosen: Callable[[int | None], None]) -> None:
        shades = pg.ColorMap(np.linspace(0, 1, len(_SHADES)), list(map(pg.mkColor, _SHADES)))
        super().__init__(seconds, [shades.mapToQColor(x) for x in np.linspace(0, 1, 64)], _RANGE_DB)
        self.boxes: list[tuple[Any, Transmission]] = []  # in the plot's units, the newest first
        self.marked: int | None = None
        self._chosen = chosen
        self.setMouseEnabled(True, True)
        self.setToolTip("The wheel zooms, a drag pans, and a double click shows it all")
        self.scene().sigMouseClicked.connect(self._clicked)

    def _clicked(self, event: Any) -> None:
        if event.double():
            self.show_all()
            return
        hit = [
            (box.width() * box.height(), each.emitter)
            for box, each in self._in_pixels()
            if box.adjusted(-3, -3, 3, 3).contains(event.scenePos())
        ]
        self._chosen(min(hit)[1] if hit else None)

    def _in_pixels(self) -> list[tuple[Any, Transmission]]:
        to_pixels = self.getViewBox().childGroup.sceneTransform()
        return [(_visible(to_pixels.mapRect(area)), each) for area, each in self.boxes]

    def _colour(self, transmission: Transmission) -> str:
        if transmission.emitter == self.marked:
            return _MARK
        return _COLLISION if transmission.collided else _BOX

    @logs_failures
    def drawForeground(self, painter: Any, _area: Any) -> None:  # noqa: N802
        bounds, boxes = self.getViewBox().sceneBoundingRect(), self._in_pixels()
        painter.save()
        painter.setClipRect(bounds)
        painter.setBrush(QtCore.Qt.BrushStyle.NoBrush)
        for width, colour in enumerate((_BOX, _COLLISION, _MARK), 1):
            painter.setPen(QtGui.QPen(QtGui.QColor(colour), width))
            for box, each in boxes:
                if self._colour(each) == colour:
                    painter.drawRect(box)
        font = QtGui.QFont(self.font())
        font.setPixelSize(11)
        painter.setFont(font)
        labeller = Labeller(painter, bounds)
        corners = np.reshape([box.getCoords() for box, _ in boxes], (-1, 4))
        by_emitter = defaultdict(list)
        for box, each in boxes:
            if box.intersects(bounds):
                by_emitter[each.emitter].append((box.intersected(bounds), each))
        for emitter in sorted(by_emitter, key=lambda each: each != self.marked)[:_MOST_LABELS]:
            for box, each in by_emitter[emitter][:_BOXES_TRIED]:
                if self._label(labeller, box, each, corners):
                    break
        painter.restore()

    def _label(
        self, labeller: Labeller, box: Any, transmission: Transmission, corners: Real
    ) -> bool:
        """Write beside its box, if that covers none of the boxes, whose `corners` are (N, 4).

        Returns whether there was room. For the marked emitter there always is.
        """
        text = f"{transmission.emitter}{' ×' if transmission.collided else ''}"
        width, height = labeller.size(text)
        sides = box.right() + width / 2, box.left() - width / 2
        top = box.top() + min(height, box.height()) / 2
        levels = np.arange(top, max(top, box.bottom()) + 1, height + 1)[:3]
        centres = np.array([(x, y) for y in levels for x in sides])
        reach, middles = np.array([width, height]) / 2 - 1, centres[:, None]
        covers = (middles + reach > corners[:, :2]) & (middles - reach < corners[:, 2:])
        if transmission.emitter != self.marked:
            centres = centres[~covers.all(axis=2).any(axis=1)]
        return labeller.write(text, centres.tolist(), _INK, self._colour(transmission))


def _visible(box: Any) -> Any:
    """A little wider than the signal, which would otherwise be hidden by its own box."""
    across, down = max(2, (_LEAST_BOX - box.width()) / 2), max(0, (_LEAST_BOX - box.height()) / 2)
    return QtCore.QRectF(box.adjusted(-across, -down, across, down).toRect())


def _collisions(transmissions: list[Transmission]) -> int:
    return sum(1 for each in transmissions if each.collided)


def _scale() -> Any:
    stops = ", ".join(f"stop: {i / (len(_SHADES) - 1)} {shade}" for i, shade in enumerate(_SHADES))
    scale = QtWidgets.QLabel(styleSheet=f"background: qlineargradient(x1: 0, x2: 1, {stops})")
    scale.setFixedSize(60, 12)
    return scale


class SurveyWidget(Display[Report]):
    """The table lists those in the picture; the ones on the air stand out."""

    WINDOW_SIZE = QtCore.QSize(1150, 680)
    _ITEMS_A_FRAME = None  # each report brings rows of its own

    def __init__(self, title: str, theme: str, history: float) -> None:
        super().__init__(title, theme, history)
        self._plot = _BoxedWaterfall(self.history, self._mark)
        self._table = SortedTable(_HEADINGS, 13, self._mark)
        self._ended: deque[Transmission] = deque(maxlen=_MOST_BOXES)
        self._tuning, self._per_second = FrequencyAxis(None, None), 1.0
        self._began = self._now = 0.0  # the picture's first and last moments, as reports count
        self._skipped = 0.0
        picture = QtWidgets.QHBoxLayout()
        picture.addWidget(self._plot, 1)
        picture.addWidget(self._table)
        self._add_switch("table", True, self._table.setVisible)
        words = f"{_RANGE_DB:.0f} dB over the noise      × collided      ● on the air"
        for key in (QtWidgets.QLabel(words), _scale(), QtWidgets.QLabel("0")):
            self._controls.insertWidget(0, key)
        self._lay_out(picture)

    def sizeHint(self) -> Any:  # noqa: N802
        return self.WINDOW_SIZE  # the table is still empty when the window is laid out

    def _mark(self, emitter: int | None) -> None:
        """A second click on it takes the mark away."""
        self._plot.marked = None if emitter == self._plot.marked else emitter
        self._table.mark(self._plot.marked)
        self._plot.viewport().update()

    def _remember(self, arrival: float, item: Report) -> None:
        if len(item.waterfall):
            self._add_rows(item)
        elif item.skipped > self._skipped and self._now:  # the last row stands for what was skipped
            self._plot.strip.add(self._moment(item, item.stop, None), self._plot.strip.values[-1])
            self._now = item.stop
        self._skipped = item.skipped
        self._ended.extend(item.ended)

    def _add_rows(self, report: Report) -> None:
        rows, columns = report.waterfall.shape
        self._tuning = FrequencyAxis(report.frequency, report.sample_rate)
        self._per_second = 1 if self._tuning.in_hertz else _NOMINAL_RATE
        offsets = (np.arange(columns) / columns - 0.5) * (report.sample_rate or 1)
        step = (report.stop - report.start) / rows
        if report.start < self._now - step:  # the flowgraph has been started anew
            self._plot.clear_rows()
        if self._plot.prepare(self._tuning, offsets, self.history):
            self._ended.clear()
            self._began = self._now = report.start
        missed = (report.start - self._now) / self._per_second
        gap = missed if report.start - self._now > step / 2 else None
        # The last row comes twice, to stand until the report's end.
        for i, row in enumerate((*report.waterfall, report.waterfall[-1])):
            moment = self._moment(report, report.start + i * step, None if i else gap)
            self._plot.strip.add(moment, row)
        self._now = report.stop

    def _moment(self, report: Report, at: float, gap: float | None) -> Moment:
        return Moment(at / self._per_second, gap, counted=1 - report.skipped / report.stop)

    @property
    def _oldest(self) -> float:
        return max(self._began, self._now - self.history * self._per_second)

    def _shown(self, report: Report) -> list[Transmission]:
        """The newest first."""
        known, oldest = (*report.on_air, *reversed(self._ended)), self._oldest
        return [each for each in known if each.stop > oldest]

    def _words(self, item: Report) -> Words:
        shown = self._shown(item)
        emitters, collided = plural(len({t.emitter for t in shown}), "emitter"), _collisions(shown)
        return Words(
            str(item.emitters),
            f"heard so far, {len(item.on_air)} on the air",
            [
                megahertz(item.frequency),
                f"in the picture: {emitters}, {plural(len(shown), 'transmission')}"
                + f", {collided} collided" * (collided > 0),
            ],
            [
                words
                for flag, words in WARNINGS.items()
                if any(flag in t.flags for t in item.on_air)
            ],
            self._plot.strip.heard_notes(),
        )

    def _draw(self, item: Report) -> None:
        shown, by_emitter = self._shown(item), defaultdict(list)
        self._plot.boxes = [(self._area(each), each) for each in shown]
        self._plot.draw()
        self._plot.name_axis("left", f"Time ({'s' if self._tuning.in_hertz else 'megasamples'})")
        self._plot.viewport().update()
        for each in shown:
            by_emitter[each.emitter].append(each)
        units = _HEADINGS[1:3] if self._tuning.in_hertz else ("Offset", "Width")
        from_north = any(each.true_bearing is not None for each in shown)
        bearing = "From north" if from_north else "Bearing"
        self._table.setHorizontalHeaderLabels([_HEADINGS[0], *units, _HEADINGS[3], bearing])
        on_air = {each.emitter for each in item.on_air}
        emitters = sorted(by_emitter.values(), key=lambda own: own[0].emitter)
        self._table.show_rows(
            [self._row(own, own[0].emitter in on_air, from_north) for own in emitters]
        )

    def _area(self, transmission: Transmission) -> Any:
        edges = transmission.band_offset + np.array([-0.5, 0.5]) * transmission.bandwidth
        left, right = self._tuning.place(edges)
        times = np.array([max(transmission.start, self._oldest), transmission.stop])
        start, stop = (times - self._now) / self._per_second
        return QtCore.QRectF(left, start, right - left, stop - start)

    def _row(self, own: list[Transmission], is_on_air: bool, from_north: bool) -> Row:
        """Of one emitter's transmissions, the newest first."""
        latest, in_hertz = own[0], self._tuning.in_hertz
        airtime = sum(each.stop - max(each.start, self._oldest) for each in own) / self._per_second
        partners = {number for each in own for number in each.collided_with}
        bearing = shown_bearing(latest)
        if bearing.is_from_north != from_north:  # it was heard while the heading was unknown
            bearing = bearing._replace(angle=None)
        cells = [
            f"{'● ' * is_on_air}{latest.emitter}",
            f"{self._tuning.place(latest.band_offset):.3f}",
            f"{latest.bandwidth / 1e3:.1f}" if in_hertz else f"{latest.bandwidth:.4f}",
            f"{latest.snr_db:.0f} dB",
            f"{bearing}{'?' * ('poor_fit' in latest.flags)}",
            f"{airtime:.2f}{' s' * in_hertz}",
            partner_words(partners),
        ]
        cells[2] = " ".join([*(flag for flag in latest.flags if flag in PATTERNS), cells[2]])
        angle = np.nan if bearing.angle is None else bearing.angle
        figures = latest.band_offset, latest.bandwidth, latest.snr_db, angle, airtime, len(partners)
        return Row(cells, "signal" if is_on_air else "text", (latest.emitter, *figures))
