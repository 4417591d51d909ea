"""Sorting, zooming and marking in the Survey Display, with the mouse."""

from importlib import import_module

import numpy as np
import pytest

from eee import blocks
from eee.blocks._survey_messages import report_message
from eee.qt.toolkit import QtCore, QtGui, QtWidgets, pg
from eee.survey.results import Report, Transmission

QtTest = import_module(f"{pg.Qt.QT_LIB}.QtTest")
LEFT = QtCore.Qt.MouseButton.LeftButton
HEARD = (
    Transmission(1, 1, 5, None, 300e3, 100e3, None, 9.0, 200.0, 1.0),
    Transmission(2, 1, 5, None, -500e3, 20e3, None, 30.0, flags=("intermodulation",)),
    Transmission(3, 1, 5, None, 310e3, 12e3, None, 10.5, 40.0, 1.0),
)


def report(start, rows=2, skipped=0.0):
    levels = np.zeros((rows, 512), np.float32)
    return Report(start, start + 5, None, 2e6, None, levels, HEARD, (), skipped)


def feed(widget, *reports):
    for each in reports:
        widget.feed.put(report_message(each))
        widget._tick()
    QtWidgets.QApplication.processEvents()
    widget.grab()


@pytest.fixture
def widget(qt):
    display = blocks.survey_display(history=10)
    display.widget.resize(1100, 600)
    display.widget.show()
    feed(display.widget, report(0))
    yield display.widget
    display.widget.close()


def numbers(table):
    return [int(table.item(row, 0).text()[-1]) for row in range(table.rowCount())]


def pixel(plot, megahertz, seconds=-2):
    return plot.mapFromScene(plot.getViewBox().mapViewToScene(QtCore.QPointF(megahertz, seconds)))


def test_a_heading_sorts_by_value_and_the_order_lasts(widget):
    table, header, orders = widget._table, widget._table.horizontalHeader(), []
    for column in (3, 3, 4):
        place = QtCore.QPoint(header.sectionPosition(column) + header.sectionSize(column) // 2, 5)
        QtTest.QTest.mouseClick(header.viewport(), LEFT, pos=place)
        feed(widget, report(0))
        orders.append(numbers(table))
    assert orders == [[1, 3, 2], [2, 3, 1], [3, 1, 2]]


def test_a_row_or_a_box_marks_its_emitter_in_both(widget):
    table, plot = widget._table, widget._plot

    def marked():
        papers = [table.item(row, 1).background().color().name() for row in range(3)]
        return plot.marked, [
            n for n, paper in zip(numbers(table), papers, strict=True) if paper != "#ffffff"
        ]

    QtTest.QTest.mouseClick(
        table.viewport(), LEFT, pos=table.visualItemRect(table.item(1, 1)).center()
    )
    assert marked() == (2, [2])
    for megahertz, expected in [(0.31, (3, [3])), (0.27, (1, [1])), (0.8, (None, []))]:
        QtTest.QTest.mouseClick(plot.viewport(), LEFT, pos=pixel(plot, megahertz))
        assert marked() == expected


def test_the_wheel_zooms_until_a_double_click(widget):
    plot, qt = widget._plot, QtCore.Qt
    at = QtCore.QPointF(pixel(plot, 0.3))
    on_screen = QtCore.QPointF(plot.viewport().mapToGlobal(at.toPoint()))
    turn = QtCore.QPoint(), QtCore.QPoint(0, 600), qt.MouseButton.NoButton
    rest = qt.KeyboardModifier.NoModifier, qt.ScrollPhase.NoScrollPhase, False
    QtWidgets.QApplication.sendEvent(
        plot.viewport(), QtGui.QWheelEvent(at, on_screen, *turn, *rest)
    )
    feed(widget, report(5))
    low, high = plot.viewRange()[0]
    assert -0.3 < low < 0.3 < high < 0.7
    QtTest.QTest.mouseDClick(plot.viewport(), LEFT, pos=at.toPoint())
    QtTest.QTest.mouseRelease(plot.viewport(), LEFT, pos=at.toPoint())
    assert plot.viewRange()[0] == pytest.approx([-1, 1], abs=0.01)


def test_it_says_what_was_left_out(widget):
    feed(widget, report(5, rows=0, skipped=5.0))
    words = " ".join(label.text() for label in widget.findChildren(QtWidgets.QLabel))
    assert "counted 50%" in words
    assert "lower the receiver's gain" in words
    assert "of the time heard" not in words
