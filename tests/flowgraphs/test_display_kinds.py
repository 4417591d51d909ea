"""What all four displays share, and what each of the newer ones draws."""

import gc
import time
import weakref
from dataclasses import replace
from itertools import combinations

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock

import eee
from displays import drawn, graphics, ticks, times_drawn
from eee import blocks
from eee.blocks._messages import dictionary, estimate_message, status_message
from eee.pictures.clock import Moment
from eee.pictures.shown import bearing_words
from eee.qt.compass import Compass
from eee.qt.strip import ROWS, Strip
from eee.qt.theme import GapShade, Theme
from eee.qt.toolkit import QtCore, QtWidgets
from eee.qt.waterfall import Waterfall
from graphs import Graph, emulator
from support import simulate, wait_until

PORTS = {"eigenvalue": "estimate", "band": "counts", "bearing": "bearings", "survey": "emitters"}
RATE = 40_960


@pytest.fixture(autouse=True)
def nothing_is_ignored(qt, caplog, request):
    yield
    said = [record.message for record in caplog.get_records("call") if "ignores" in record.message]
    assert bool(said) == ("wrong_" in request.node.name), said


def label(display, name):
    return display.widget.findChild(QtWidgets.QLabel, name)


def cells(display):
    table = display.widget.findChild(QtWidgets.QTableWidget)
    columns = range(table.columnCount())
    return [[table.item(i, j).text() for j in columns] for i in range(table.rowCount())]


def show(display, messages):
    display.widget.show()
    for message in messages:
        display.widget.feed.put(message)
        display.widget.refresh()
    display.widget.grab()
    return display


def await_text(qt, display, name, expected):
    wait_until(lambda: qt.processEvents() or expected in label(display, name).text())


def published(samples, block, port, tags=()):
    graph, store = Graph(), stock.message_debug()
    graph.msg_connect(graph.feed(samples, block, tags), port, store, "store")
    graph.run()
    return [store.get_message(i) for i in range(store.num_messages())]


def never_collide(areas):
    return not any(a.intersects(b) for a, b in combinations(areas, 2))


@pytest.mark.parametrize("kind", PORTS)
def test_the_receivers_status_is_shown_as_plain_text(qt, kind):
    display = getattr(blocks, f"{kind}_display")("<b>$5</b>")
    display.widget.show()
    status = label(display, "status")
    assert (label(display, "details").text(), status.isVisible()) == ("<b>$5</b>", False)

    def tell(state, text, frames_lost=0):
        display.widget.status.put(status_message(state, text, frames_lost=frames_lost))
        await_text(qt, display, "status", text)
        return Theme.named("light").warning in status.styleSheet()

    assert tell("calibrating", "the <i>receiver</i> is calibrating")
    assert not tell("streaming", "streaming at gain 20 dB")
    assert tell("streaming", "streaming. Warning: the gain is 0")
    assert tell("frames_lost", "2 frames lost", 5)
    assert "5 frames lost in all" in status.text()
    tell("warning", "it cannot be tuned")
    assert tell("streaming", "streaming again")
    assert "cannot be tuned" in status.text()
    plain = QtCore.Qt.TextFormat.PlainText
    assert status.textFormat() == label(display, "details").textFormat() == plain


@pytest.mark.parametrize("kind", PORTS)
def test_a_message_from_the_wrong_port_is_named_once(kind, caplog):
    wrong = [pmt.cons(pmt.intern("count"), pmt.from_long(1)), pmt.PMT_NIL, dictionary({"a": 1})]
    display = show(getattr(blocks, f"{kind}_display")(), wrong)
    assert label(display, "caption").text() == "no data yet"
    [record] = caplog.records
    assert " port" in record.message


def test_a_wrong_spectrum_does_not_abort_the_program():
    [message] = published(simulate(), blocks.music(), "bearings")
    wrong = pmt.dict_add(message, pmt.intern("grid"), pmt.init_f64vector(2, [0.0, 1.0]))
    assert label(show(blocks.bearing_display(), [wrong]), "count").text() == "2"


def test_a_live_receivers_status_reaches_the_display(qt):
    graph, display = Graph(), blocks.eigenvalue_display()
    with emulator() as server:
        source = blocks.kraken_source(server.url)
        counter = graph.join(source, blocks.source_counter())
        graph.msg_connect(counter, "estimate", display, "estimate")
        graph.msg_connect(source, "status", display, "status")
        with graph.running():
            await_text(qt, display, "status", "streaming 5 channels")
            await_text(qt, display, "count", "2")


def test_the_end_of_one_publisher_does_not_silence_the_other(qt):
    graph, display = Graph(), blocks.eigenvalue_display()
    brief = graph.feed(simulate(), blocks.source_counter(publish="change"))
    source = blocks.array_source(sources=[10], sample_rate=RATE, real_time=True)
    lasting = graph.join(source, blocks.source_counter())
    graph.msg_connect(brief, "estimate", display, "estimate")
    graph.msg_connect(lasting, "estimate", display, "estimate")
    with graph.running():
        wait_until(lambda: brief.last_estimate and lasting.last_estimate)
        wait_until(lambda: lasting.last_estimate.offset > RATE / 2)  # the brief one has long ended
        source.set(sources=[-40, 0, 40])
        await_text(qt, display, "count", "3")
        await_text(qt, display, "caption", "sources")


def test_the_threshold_is_drawn_and_cleaning_is_no_warning():
    estimate = replace(eee.count_sources(simulate()), threshold=2.0, margin_db=12.0)
    display = blocks.eigenvalue_display()
    show(display, [estimate_message(replace(estimate, flags=("impulses", "out_of_sync")))])
    line = drawn(display.widget, "threshold")
    assert (line.isVisible(), line.value()) == (True, pytest.approx(3.01, abs=0.01))
    assert "margin 12 dB" in label(display, "details").text()
    assert label(display, "notes").text() == "impulses were suppressed"
    assert "resynchronise" in label(display, "flags").text()
    assert "impulses" not in label(display, "flags").text()
    show(display, [estimate_message(replace(estimate, threshold=np.nan, margin_db=np.nan))])
    assert (line.isVisible(), "margin" in label(display, "details").text()) == (False, False)


def test_a_brief_warning_stays_a_while_and_names_its_count(qt, monkeypatch):
    estimate, display = (
        replace(eee.count_sources(simulate()), flags=()),
        blocks.eigenvalue_display(),
    )
    monkeypatch.setattr("eee.qt.banner.time.monotonic", lambda: 0.0)
    show(display, map(estimate_message, [replace(estimate, count=3, flags=("clipped",)), estimate]))
    assert label(display, "flags").text().startswith("when it was 3: the receiver is overdriven")
    monkeypatch.setattr("eee.qt.banner.time.monotonic", lambda: 2.0)
    assert label(show(display, [estimate_message(estimate)]), "flags").text() == ""


@pytest.mark.parametrize("kind", ["eigenvalue", "band", "bearing"])
def test_history_keeps_true_time_and_shows_a_gap(kind):
    """Two seconds are heard, six are lost, and two more are heard."""
    x = simulate([eee.Source(10, band_offset=0.125, bandwidth=0.01)], 4 * RATE)
    tags = [
        (0, "rx_rate", pmt.from_double(RATE)),
        (2 * RATE, "gap", pmt.from_long(6 * RATE)),
        (0, "rx_time", pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(0))),
    ]
    maker = {"eigenvalue": "source_counter", "band": "band_counter", "bearing": "music"}[kind]
    messages = published(x, getattr(blocks, maker)(), PORTS[kind], tags[: 3 - (kind == "band")])
    display = show(getattr(blocks, f"{kind}_display")(history=10), messages)
    if kind == "bearing":
        times = -10 * display.widget.findChild(Compass).past[:, 1]
    else:
        shade = graphics(display.widget, GapShade)[0]
        times = np.linspace(-10, 0, ROWS)[shade.image[..., 3].ravel() == 0]
    if kind == "eigenvalue":
        assert np.diff(times_drawn(drawn(display.widget, "counts"))).max() == pytest.approx(6, 0.02)
    before_gap = np.argmax(np.diff(times))
    assert times[before_gap : before_gap + 2] == pytest.approx((-7.9, -1.9), abs=0.08)
    share, words = label(display, "notes").text().split("%")
    assert (int(share), words) == (pytest.approx(40, abs=1), " of the time heard")
    if kind == "band":
        assert label(display, "caption").text() == "1 signal in 1 sub-band"


def test_the_counts_over_crowded_sub_bands_stay_apart():
    fields = {"counts": np.ones(192, int), "band_offsets": np.arange(192.0), "sample_rate": 192.0}
    fields.update(flags=(), offset=0, time=None, frequency=None)
    plot = show(blocks.band_display(), [dictionary(fields)] * 2).widget.findChild(Waterfall)
    pixels = [place.x() for place in ticks(plot, "top")]
    assert len(pixels) > 10
    assert np.diff(pixels).min() > plot.fontMetrics().horizontalAdvance("1")


def test_a_warning_over_the_sub_bands_names_its_cure():
    fields = {"counts": np.ones(4, int), "band_offsets": np.arange(4.0), "sample_rate": 4.0}
    fields.update(flags=("out_of_sync",), offset=0, time=None, frequency=None)
    display = show(blocks.band_display(), [dictionary(fields)])
    assert "resynchronise the receiver" in label(display, "flags").text()


def test_a_strip_keeps_a_brief_peak_a_brief_gap_and_nothing_older_than_itself():
    strip = Strip(ROWS, 1)
    for moment, value in [(Moment(0), 1), (Moment(3.1), 4), (Moment(3.2), 1), (Moment(5, 0), 2)]:
        strip.add(moment, [value])
    assert strip.values[-7:, 0] == pytest.approx([np.nan, 1, 1, 1, 4, 1, 2], nan_ok=True)
    assert np.isfinite(strip.missed).tolist() == [False] * (ROWS - 1) + [True]
    strip.add(Moment(1e9, 1e9 - 6), [3])
    assert np.isfinite(strip.values).sum() == 1


@pytest.mark.parametrize(("array", "angles"), [("kraken", [60, 200, 300]), ("line", [-40, 10, 22])])
def test_bearings_are_numbers_with_errors_and_needles(array, angles):
    x = simulate(angles, 3 * 4096, array=array, snr_db=20)
    display = show(blocks.bearing_display(), published(x, blocks.music(array=array), "bearings"))
    assert label(display, "count").text() == "3"
    for (words, snr, flags), angle in zip(cells(display), angles, strict=True):
        bearing, error = map(float, words.replace("°", "").split("±"))
        assert (bearing, snr, flags) == (pytest.approx(angle, abs=0.5), "20 dB", "")
        assert 0 < error < 0.5
    compass = display.widget.findChild(Compass)
    assert [needle.angle for needle in compass.needles] == pytest.approx(angles, abs=0.5)
    for size in ((900, 700), (100, 100)):
        display.widget.resize(*size)
        display.widget.grab()
        assert never_collide(compass.labels)
        turn = compass.labels[0].center() - QtCore.QPointF(*compass.centre)
        assert np.degrees(np.arctan2(turn.x(), -turn.y())) == pytest.approx(angles[0], abs=8)


def test_a_poor_fit_is_a_warning_and_old_bearings_fade_away(monkeypatch):
    x = simulate([20], array="kraken", snr_db=20)[[2, 3, 0, 1, 4]]
    display = blocks.bearing_display(history=1)
    show(display, published(x, blocks.music(array="kraken"), "bearings"))
    assert cells(display)[0][2].startswith("poor fit")
    assert "order of the channels" in label(display, "flags").text()
    silence = published(simulate([], 4 * 4096), blocks.music(array="kraken"), "bearings")
    ages, began = [], time.monotonic()
    for seconds, message in zip((0.2, 0.6, 1.4), silence[1:], strict=True):
        monkeypatch.setattr("eee.qt.feed.time.monotonic", lambda now=began + seconds: now)
        show(display, [message])
        ages.append(display.widget.findChild(Compass).past[:, 1].min(initial=np.inf))
    assert (ages[0] < 0.1 < ages[1] < 1 < ages[2], cells(display)) == (True, [])


@pytest.mark.parametrize(
    ("angle", "error", "words"),
    [
        (359.97, 0.01, "0.0° ± 0.1°"),
        (-0.01, 1.26, "0.0° ± 1.3°"),
        (123.4, 7.7, "123° ± 8°"),
        (10, np.inf, "10° ± ?"),
        (None, None, ""),
    ],
)
def test_a_bearing_in_words(angle, error, words):
    assert bearing_words(angle, error) == words


@pytest.mark.parametrize(("array", "angle"), [("kraken", 300), ("line", -60)])
def test_with_a_heading_the_compass_has_north_at_the_top(qt, array, angle):
    x = simulate([angle], array=array, snr_db=20)
    display, graph = blocks.bearing_display(), Graph()
    gps = stock.message_strobe(dictionary({"heading": 170.0}), 10)
    graph.msg_connect(gps, "strobe", display, "station")
    [message] = published(x, blocks.music(array=array), "bearings")
    with graph.running():
        wait_until(lambda: "north" in label(show(display, [message]), "caption").text())
    assert float(cells(display)[0][0].split("°")[0]) == pytest.approx(110, abs=1)
    compass = display.widget.findChild(Compass)
    assert compass.grid[compass.spectrum.argmax()] == pytest.approx(110, abs=1)
    assert compass.past[:, 0] == pytest.approx(110, abs=1)
    turn = compass.labels[0].center() - QtCore.QPointF(*compass.centre)
    assert np.degrees(np.arctan2(turn.x(), -turn.y())) == pytest.approx(110, abs=8)


def test_a_display_lives_for_as_long_as_it_is_on_the_screen():
    widget = weakref.ref(show(blocks.bearing_display(), []).widget)
    gc.collect()
    assert widget().close()
    gc.collect()
    assert widget() is None


def test_the_display_tells_what_was_learnt_of_the_receiver():
    x = simulate([10], 2**17, dc_db=6)
    x[2] = np.roll(x[2], 37)
    messages = published(x, blocks.source_counter(), "estimate")
    notes = label(show(blocks.eigenvalue_display(), messages), "notes").text()
    assert "receiver: channel 2 is 37 samples late (aligned)" in notes


def test_the_display_never_advises_more_and_less_gain_at_once():
    low = "streaming. Warning: at the default gain of 0 rounding hides weak signals: set a gain"
    estimate = eee.count_sources(simulate())
    for flag, advice in (("clipped", "lower its gain"), ("doubtful", "set a gain")):
        display = blocks.eigenvalue_display()
        display.widget.status.put(status_message("streaming", low))
        show(display, [estimate_message(replace(estimate, flags=(flag,)))])
        said = label(display, "flags").text() + label(display, "status").text()
        assert advice in said
        assert said.count(" gain") == said.count(advice) + said.count("default gain")
