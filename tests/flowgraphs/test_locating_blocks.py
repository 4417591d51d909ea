"""The Drive Source, the Transmitter Locator and the Map Display."""

import json

import numpy as np
import pytest

import eee
from drives import degrees, legs, miss, road
from eee import blocks
from eee.qt.map import MapWidget
from eee.qt.theme import Theme
from eee.qt.toolkit import QtGui, QtWidgets
from graphs import Graph
from support import wait_until

PLACE = 150 + 200j
DRIVE = {"transmitters": [degrees(PLACE)], "route": [degrees(0), degrees(400j)]}
ARRAY = "circle:radius=0.2m"


def label(widget, name):
    return widget.findChild(QtWidgets.QLabel, name).text()


def shows(qt, widget, name, text):
    def is_shown():
        qt.processEvents()
        return text in label(widget, name)

    wait_until(is_shown)


def test_a_drive_at_full_speed_to_a_file_and_a_display(qt, tmp_path):
    """The source runs seconds ahead of the finder, so only tags can tell where the car was."""
    graph, car = Graph(), blocks.drive_source(**DRIVE)
    finder = graph.join(car, blocks.emitter_finder(5, array=ARRAY))
    locator, display = blocks.transmitter_locator(tmp_path / "a.geojson"), blocks.map_display()
    graph.msg_connect(finder, "transmissions", locator, "transmissions")
    graph.msg_connect(locator, "map", display, "map")
    maps = graph.listen(locator, "map")
    graph.run()
    locator.raise_if_failed()

    [found] = locator.locations
    assert miss(found, PLACE) < 12
    assert (maps()[-1]["count"], maps()[-1]["locations"]) == (1, [vars(found)])
    saved = json.loads((tmp_path / "a.geojson").read_text("utf-8"))
    assert saved["features"][0]["properties"]["latitude"] == found.latitude
    display.widget.show()
    table = display.widget.findChild(QtWidgets.QTableWidget)
    shows(qt, display.widget, "count", "1")
    assert table.item(0, 2).text() == f"{found.latitude:.5f}, {found.longitude:.5f}"
    with pytest.raises(ValueError, match="exists"):
        blocks.transmitter_locator(tmp_path / "a.geojson")


def test_bearings_from_music_with_positions_from_the_station_port():
    graph, car = Graph(), blocks.drive_source(**DRIVE, real_time=True, speed=25)
    music = graph.join(car, blocks.music(5, array=ARRAY))
    locator = blocks.transmitter_locator()
    graph.msg_connect(music, "bearings", locator, "bearings")
    graph.msg_connect(car, "station", locator, "station")
    graph.run()
    best = max(locator.locations, key=lambda each: each.bearings)
    assert miss(best, PLACE) < 100  # on a busy computer, a window may get a later fix


def test_the_display_draws_north_up_and_tells_of_the_gps(qt):
    locator = eee.Locator()
    for row in legs(road([0, 600j]), [500 + 550j]):
        locator.add(row)
    widget = MapWidget("", "light")
    widget.resize(widget.WINDOW_SIZE)
    widget.show()
    widget.feed.put(locator.map())
    shows(qt, widget, "details", "heading 90°")

    image = widget.findChild(QtWidgets.QWidget, "map").grab().toImage()
    image = image.convertToFormat(QtGui.QImage.Format.Format_RGBA8888)
    data = image.constBits().asstring(image.sizeInBytes())
    pixels = np.frombuffer(data, np.uint8).reshape(image.height(), -1, 4)[..., :3].astype(int)

    def middle(colour):
        is_near = np.abs(pixels - QtGui.QColor(colour).getRgb()[:3]).max(axis=2) < 30
        return np.argwhere(is_near).mean(axis=0) / pixels.shape[:2]

    theme = Theme.named("light")
    (ellipse_row, ellipse_column), (route_row, _) = middle(theme.accent), middle(theme.signal)
    assert ellipse_row < 0.3 and ellipse_column > 0.7 and route_row > 0.7

    locator.move({})
    widget.feed.put(locator.map())
    shows(qt, widget, "flags", "no fix")
