import time

import numpy as np
import pmt
import pytest

import eee
from displays import drawn, times_drawn
from eee import blocks
from eee.blocks._messages import estimate_message
from eee.qt.feed import Feed
from eee.qt.panels import HistoryPanel
from eee.qt.toolkit import QtCore, QtGui, QtWidgets
from graphs import Graph
from support import simulate, wait_until


def text(widget, name):
    return widget.findChild(QtWidgets.QLabel, name).text()


def await_text(qt, widget, name, expected):
    wait_until(lambda: qt.processEvents() or expected in text(widget, name))


def send(display, samples):
    display.widget.feed.put(estimate_message(eee.count_sources(samples)))


def test_from_no_data_yet_to_no_data_any_more(qt):
    x, graph, display = simulate(), Graph(), blocks.eigenvalue_display()
    x[4] = 0
    graph.msg_connect(graph.feed(x, blocks.source_counter()), "estimate", display, "estimate")
    display.widget.show()
    assert text(display.widget, "caption") == "no data yet"
    graph.run()
    await_text(qt, display.widget, "caption", "no data any more")
    assert text(display.widget, "count") == "2"
    assert text(display.widget, "flags") == f"{eee.FLAGS['bad_channels']}: 4"
    assert [len(drawn(display.widget, kind).data) for kind in ("sources", "noise")] == [2, 2]
    assert drawn(display.widget, "floor").value() == pytest.approx(0, abs=0.3)
    assert drawn(display.widget, "choice").value() == 2


def test_pause_panels_themes_and_saving(qt, tmp_path):
    display = blocks.eigenvalue_display(panels=["spectrum"])
    widget = display.widget
    widget.show()
    send(display, simulate([10]))
    await_text(qt, widget, "count", "1")
    widget.findChild(QtWidgets.QPushButton, "pause").click()
    send(display, np.zeros((5, 100), complex))
    display.set_theme("dark")
    widget.refresh()
    assert text(widget, "count") == "1"
    widget.findChild(QtWidgets.QPushButton, "pause").click()
    await_text(qt, widget, "count", "?")

    history = widget.findChild(HistoryPanel)
    assert not history.isVisible()
    widget.findChild(QtCore.QObject, "history").trigger()
    assert history.isVisible()
    widget.save(tmp_path / "a.png")
    assert QtGui.QImage(str(tmp_path / "a.png")).pixelColor(2, 2).lightness() < 60


def test_a_display_that_is_not_drawn_keeps_only_the_latest_messages():
    feed = Feed()
    for number in range(10_000):
        feed.put(number)
    assert [number for _, number in feed.take()] == list(range(10_000 - 256, 10_000))


def test_a_flood_and_wrong_messages_leave_it_bounded_and_working(qt, caplog):
    display = blocks.eigenvalue_display(history=1)
    display.widget.show()
    message = estimate_message(eee.count_sources(simulate()))
    end = time.monotonic() + 1.5
    while time.monotonic() < end:
        for _ in range(1000):
            display.widget.feed.put(message)
        qt.processEvents()
    assert text(display.widget, "count") == "2"
    assert times_drawn(drawn(display.widget, "counts")).min() > -1.01
    display.widget.feed.put(pmt.cons(pmt.intern("count"), pmt.from_long(1)))
    wait_until(lambda: qt.processEvents() or "estimate port" in caplog.text)
    send(display, simulate([10]))
    await_text(qt, display.widget, "count", "1")
