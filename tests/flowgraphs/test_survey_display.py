"""What the Survey Display shows, and sorting, zooming and marking it with the mouse."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from scipy import ndimage

from eee import blocks
from eee.blocks._survey_messages import report_message
from eee.qt.toolkit import QtCore, QtGui, QtWidgets, pg
from eee.survey.results import Report, Transmission

QtTest = import_module(f"{pg.Qt.QT_LIB}.QtTest")
LEFT = QtCore.Qt.MouseButton.LeftButton
PLAIN, COLLIDED, MARKED = 0xF0F0F0, 0xFFB000, 0xFF5FD2  # the colours of boxes and labels
HEARD = (
    Transmission(1, 1, 5, None, 300e3, 100e3, None, 9.0, 200.0, 1.0),
    Transmission(2, 1, 5, None, -500e3, 20e3, None, 30.0, flags=("intermodulation",)),
    Transmission(3, 1, 5, None, 310e3, 12e3, None, 10.5, 40.0, 1.0),
)


def report(start, on_air=HEARD, ended=(), length=5, rows=2, **fields):
    levels = np.zeros((rows, 512), np.float32)
    plain = Report(start, start + length, None, 2e6, None, levels, on_air, ended)
    return replace(plain, **fields)


class Shown:
    """A Survey Display, read as a user would."""

    def __init__(self, *reports, history=10):
        self.block = blocks.survey_display(history=history)
        self.widget = self.block.widget
        self.widget.resize(1150, 680)
        self.widget.show()
        self.table = self.widget.findChild(QtWidgets.QTableWidget)
        self.plot = self.widget.findChild(pg.PlotWidget)
        self.feed(*reports)

    def feed(self, *reports):
        for each in reports:
            self.widget.feed.put(report_message(each))
            self.widget.refresh()
        QtWidgets.QApplication.processEvents()
        self.widget.grab()

    def text(self, name):
        return self.widget.findChild(QtWidgets.QLabel, name).text()

    def cells(self):
        rows, columns = range(self.table.rowCount()), range(self.table.columnCount())
        return [[self.table.item(i, j).text() for j in columns] for i in rows]

    def numbers(self):
        return [int(row[0].lstrip("● ")) for row in self.cells()]

    def pixel(self, megahertz, seconds=-2):
        point = QtCore.QPointF(megahertz, seconds)
        return self.plot.mapFromScene(self.plot.getViewBox().mapViewToScene(point))

    def painted(self, colour):
        """Which pixels (rows, columns) of the waterfall have this colour."""
        image = self.plot.viewport().grab().toImage()
        image = image.convertToFormat(QtGui.QImage.Format.Format_RGB32)
        pixels = pg.functions.ndarray_from_qimage(image).copy().view(np.uint32)[..., 0]
        inside = np.zeros(pixels.shape, bool)
        left, top, right, bottom = map(
            round, self.plot.getViewBox().sceneBoundingRect().getCoords()
        )
        inside[top:bottom, left:right] = True
        return inside & (pixels & 0xFFFFFF == colour)

    def labels(self, colour=PLAIN):
        """Which pixels are a label's paper. Unlike a box's outline, that is solid."""
        return ndimage.binary_opening(self.painted(colour), np.ones((3, 3)))

    def is_boxed(self, colour, low, high, start, stop):
        """Whether each side of this rectangle, in MHz and seconds, has the colour."""
        near = ndimage.binary_dilation(self.painted(colour), np.ones((7, 7)))
        middle, halfway = (low + high) / 2, (start + stop) / 2
        sides = (low, halfway), (high, halfway), (middle, start), (middle, stop)
        return all(near[point.y(), point.x()] for point in (self.pixel(*each) for each in sides))


@pytest.fixture
def shown(qt):
    return Shown(report(0))


def test_it_boxes_lists_and_forgets_transmissions(qt):
    first = Transmission(1, 0.5, 1.5, None, -500e3, 100e3, 433.5e6, 20.2, 40.0, 0.5, True)
    first = replace(first, collided_with=[7, 9])
    second = Transmission(2, 4.2, 5.0, None, 200e3, 12.5e3, 434.2e6, 9.0)

    def at(start, on_air=(), ended=(), frequency=434e6):
        return report(start, on_air, ended, length=1, frequency=frequency, emitters=2)

    shown = Shown(at(0, [first]), at(1, ended=[first]), at(4, [second]))
    assert shown.is_boxed(COLLIDED, 433.45, 433.55, -4.5, -3.5)
    assert shown.is_boxed(PLAIN, 434.194, 434.206, -0.8, 0)
    assert not shown.is_boxed(PLAIN, 433.45, 433.55, -4.5, -3.5)
    assert shown.cells() == [
        ["1", "433.500", "100.0", "20 dB", "40.0° ± 0.5°", "1.00 s", "7, 9"],
        ["● 2", "434.200", "12.5", "9 dB", "", "0.80 s", ""],
    ]
    assert "2 transmissions, 1 collided" in shown.text("details")
    assert "60% of the time heard" in shown.text("notes")
    shown.feed(at(5, ended=[second]), at(11))
    assert (shown.numbers(), shown.painted(COLLIDED).any()) == ([2], False)
    shown.feed(at(12, frequency=868e6))
    assert (shown.cells(), shown.plot.viewRange()[0][0]) == ([], pytest.approx(867, abs=0.01))


def test_with_a_heading_its_bearings_are_from_north(qt):
    shown = Shown(report(0, [replace(HEARD[0], true_bearing=290.0, true_bearing_error=1.0)]))
    assert shown.table.horizontalHeaderItem(4).text() == "From north"
    assert shown.cells()[0][4] == "290.0° ± 1.0°"


def test_thirty_emitters_are_counted_and_their_labels_bury_nothing(qt):
    pulses = [
        Transmission(n + 1, start, start + 0.2, None, 60e3 * n - 870e3, 12e3, None, 20)
        for n in range(30)
        for start in np.arange(n % 7 * 0.3, 9.5, 2.2)
    ]
    on_air = replace(pulses[0], start=9.8, stop=10)
    shown = Shown(report(0, [on_air], pulses, length=10, emitters=30))
    assert (shown.text("count"), shown.text("caption")) == ("30", "heard so far, 1 on the air")
    assert shown.numbers() == list(range(1, 31))
    labels = shown.labels()
    assert np.count_nonzero(labels) > 20 * 80  # pixels: most emitters have one
    assert np.count_nonzero(labels) < 0.03 * labels.size
    centres = [shown.pixel(each.band_offset / 1e6, each.start + 0.1 - 10) for each in pulses]
    assert not any(labels[point.y(), point.x()] for point in centres)


@pytest.mark.parametrize(("frequency", "rate"), [(434e6, 2e6), (None, 2e6), (None, None)])
def test_a_crowd_of_transmissions_stays_bounded(qt, frequency, rate):
    places = np.random.default_rng(0).uniform((0, -0.4), (1, 0.4), (1100, 2)) * (1, rate or 1)
    crowd = [
        Transmission(i % 40, start, 1, None, offset, 0.01, None, 10)
        for i, (start, offset) in enumerate(places)
    ]
    shown = Shown(report(0, (), crowd, 1, frequency=frequency, sample_rate=rate), history=1)
    assert "40 emitters, 1000 transmissions" in shown.text("details")
    assert len(shown.cells()) == 40


def test_a_heading_sorts_by_value_and_the_order_lasts(shown):
    header, orders = shown.table.horizontalHeader(), []
    for column in (3, 3, 4):
        place = QtCore.QPoint(header.sectionPosition(column) + header.sectionSize(column) // 2, 5)
        QtTest.QTest.mouseClick(header.viewport(), LEFT, pos=place)
        shown.feed(report(0))
        orders.append(shown.numbers())
    assert orders == [[1, 3, 2], [2, 3, 1], [3, 1, 2]]


def test_a_row_or_a_box_marks_its_emitter_in_both(shown):
    table = shown.table

    def marked():
        """In the waterfall, and in the table."""
        boxed = []
        for each in HEARD:
            low, high = (each.band_offset + np.array([-0.5, 0.5]) * each.bandwidth) / 1e6
            boxed += [each.emitter] * shown.is_boxed(MARKED, low, high, -4, 0)
        papers = [table.item(row, 1).background().color().name() for row in range(3)]
        rows = zip(shown.numbers(), papers, strict=True)
        return boxed, [number for number, paper in rows if paper != "#ffffff"]

    second_row = table.visualItemRect(table.item(1, 1)).center()
    QtTest.QTest.mouseClick(table.viewport(), LEFT, pos=second_row)
    assert marked() == ([2], [2])
    for megahertz, expected in [(0.31, [3]), (0.27, [1]), (0.8, [])]:
        QtTest.QTest.mouseClick(shown.plot.viewport(), LEFT, pos=shown.pixel(megahertz))
        assert marked() == (expected, expected)


def test_the_wheel_zooms_until_a_double_click(shown):
    plot, qt = shown.plot, QtCore.Qt
    at = QtCore.QPointF(shown.pixel(0.3))
    on_screen = QtCore.QPointF(plot.viewport().mapToGlobal(at.toPoint()))
    turn = QtCore.QPoint(), QtCore.QPoint(0, 600), qt.MouseButton.NoButton
    rest = qt.KeyboardModifier.NoModifier, qt.ScrollPhase.NoScrollPhase, False
    QtWidgets.QApplication.sendEvent(
        plot.viewport(), QtGui.QWheelEvent(at, on_screen, *turn, *rest)
    )
    shown.feed(report(5))
    low, high = plot.viewRange()[0]
    assert -0.3 < low < 0.3 < high < 0.7
    QtTest.QTest.mouseDClick(plot.viewport(), LEFT, pos=at.toPoint())
    QtTest.QTest.mouseRelease(plot.viewport(), LEFT, pos=at.toPoint())
    assert plot.viewRange()[0] == pytest.approx([-1, 1], abs=0.01)


def test_it_says_what_was_left_out(shown):
    shown.feed(report(5, rows=0, skipped=5.0))
    assert "counted 50%" in shown.text("notes")
    assert "of the time heard" not in shown.text("notes")
    assert "lower the receiver's gain" in shown.text("flags")
