"""Places from bearings. The rows are made up, so that each test holds one thing."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest

import eee
from drives import HOME, degrees, legs, miss, road, towards
from eee.locating.map_files import save_map
from eee.locating.words import advice
from eee.pictures.map_plot import map_figure

INSIDE, OUTSIDE, CORNER = 200 + 350j, 750 + 300j, 480 + 90j


def assert_placed(found, places, within, home=HOME):
    assert [each.radius is not None for each in found] == [True] * len(places)
    for place in places:
        nearest = min(found, key=lambda each: miss(each, place, home))
        assert miss(nearest, place, home) <= nearest.radius <= within


def parked(point, seconds=30):
    return [(point, 1)] * seconds


@pytest.mark.parametrize("home", [HOME, (70.0, 25.0), (-16.8, 179.997), (70.0, -180.0), (0, 0)])
def test_anywhere_on_earth(home):
    found = eee.locate(legs(road(), [INSIDE, OUTSIDE], home=home, carriers=[25e3, 0]))
    assert_placed(found, [INSIDE, OUTSIDE], 25, home)
    assert miss(found[0], OUTSIDE, home) < 25
    assert [each.frequency for each in found] == pytest.approx([433.92e6, 433.945e6], abs=20)
    assert all(-180 <= each.longitude <= 180 for each in found)


def test_far_stations_allow_for_the_meridians_converging():
    home, place = (70.0, 25.0), 40e3 + 30e3j
    stations = [
        legs(parked(each), [place], home=home, error=0) for each in (0, 60e3j, 70e3 + 50e3j)
    ]
    [found] = eee.locate(stations)
    assert miss(found, place, home) < 400  # the meridians differ by 1.5°, or 1300 m


@pytest.mark.parametrize("outliers", [0, 0.4, 0.75])
def test_the_share_of_outliers_is_learnt(outliers):
    [found] = eee.locate(legs(road(), [INSIDE], outliers=outliers))
    assert_placed([found], [INSIDE], 40)
    assert found.outlier_share == pytest.approx(outliers, abs=0.12)


def test_radii_and_ellipses_hold_their_transmitters():
    rng, held = np.random.default_rng(1), []
    for seed in range(30):
        place = complex(rng.uniform(100, 400), rng.uniform(0, 600))
        [found] = eee.locate(legs(road([0, 600j], 20), [place], seed=seed, outliers=0.3, error=6))
        offset = towards((found.latitude, found.longitude), degrees(place))
        turned = offset * np.exp(-1j * np.radians(found.orientation))
        reach = np.hypot(turned.real / found.semi_major, turned.imag / found.semi_minor)
        held.append([abs(offset) / found.radius, reach])
    assert (np.mean(np.array(held) <= 1, axis=0) >= 0.9).all()
    assert (np.median(held, axis=0) > 0.2).all()  # and they are not just large


def test_three_at_once_on_one_carrier():
    places = [INSIDE, OUTSIDE, CORNER]
    assert_placed(eee.locate(legs(road(), places, outliers=0.2)), places, 40)


def test_two_that_take_turns_on_one_carrier():
    rows = legs(road(), [INSIDE, OUTSIDE], is_on=lambda index, second: second // 7 % 2 == index)
    assert_placed(eee.locate(rows), [INSIDE, OUTSIDE], 40)


def test_among_reflections_the_carrier_tells_two_apart():
    def is_on(index, second):
        return second // 7 % 2 == index

    rows = legs(road(), [INSIDE, CORNER], outliers=0.7, carriers=[0, 400], is_on=is_on)
    assert_placed(eee.locate(rows), [INSIDE, CORNER], 60)


def test_among_reflections_a_mirror_image_is_no_transmitter():
    def is_on(index, second):
        return (60 <= second < 85) == index

    rows = legs(road(), [INSIDE, 100 + 800j], outliers=0.5, is_on=is_on)
    assert_placed(eee.locate(rows), [INSIDE], 40)


def test_a_drifting_carrier_is_one_transmitter():
    rows = [
        {**row, "frequency": row["frequency"] + 6 * row["start"]} for row in legs(road(), [INSIDE])
    ]
    assert_placed(eee.locate(rows), [INSIDE], 25)


def test_the_scattered_carriers_of_faint_rows_are_no_transmitter():
    rng = np.random.default_rng(0)
    strong = legs(road(), [INSIDE], outliers=0.3)
    faint = legs(road(), [INSIDE], outliers=0.8, seed=1)
    rows = [
        {**weak, "snr_db": -5.0, "frequency": weak["frequency"] + rng.normal(300, 300)}
        if row["start"] > 150
        else row
        for row, weak in zip(strong, faint, strict=True)
    ]
    assert_placed(eee.locate(rows), [INSIDE], 40)


def test_a_few_smeared_rows_are_no_transmitter():
    smeared = [
        {**row, "frequency": 433.935e6, "bandwidth": 40e3} if row["start"] % 60 == 30 else row
        for row in legs(road(), [INSIDE])
    ]
    assert_placed(eee.locate(smeared), [INSIDE], 25)


def test_a_rare_transmitter_beside_a_busy_one_is_no_splatter():
    def is_on(index, second):
        return index == 0 or second % 60 == 30

    rows = legs(road(), [INSIDE, CORNER], carriers=[0, 6250], is_on=is_on)
    assert_placed(eee.locate(rows), [INSIDE, CORNER], 150)


def test_a_rare_transmitter_is_placed():
    rows = legs(road(), [INSIDE], is_on=lambda _, second: second % 60 == 30)
    assert_placed(eee.locate(rows), [INSIDE], 100)


def test_a_long_stop_does_not_outvote_the_drive():
    drive = list(legs(road([0, 600j]), [INSIDE]))
    stop = legs(parked(600j, 3000), [300 + 380j])  # behind a building, 15° out
    later = [{**row, "start": row["start"] + 60, "stop": row["stop"] + 60} for row in stop]
    assert_placed(eee.locate(drive + later), [INSIDE], 40)


@pytest.mark.parametrize("mounting", [-6, 4])
def test_an_array_that_is_mounted_askew(mounting):
    rows = [
        {**row, "bearing": (row["bearing"] + mounting) % 360} for row in legs(road(), [OUTSIDE])
    ]
    [found] = eee.locate(rows)
    assert miss(found, OUTSIDE) < min(found.radius, 10)


def windows(poses, place, per_fix):
    """Rows of `bearings`, several for each fix of the GPS, which holds until the next."""
    exact = list(legs(poses, [place], error=0.5))
    for index, row in enumerate(exact):
        held = exact[index // per_fix * per_fix]
        position = {key: held[key] for key in ("latitude", "longitude", "heading")}
        yield {"bearings": [row["bearing"]], "time": 1.8e9 + index / per_fix, **position}


def test_the_gps_is_interpolated_to_each_window():
    [found] = eee.locate(windows(road([0, 900j], step=3), 100 + 450j, per_fix=10))
    assert miss(found, 100 + 450j) < 5  # at 30 m/s, a held fix is 14 m behind
    assert found.frequency is None


def test_a_bearing_is_trusted_less_in_a_sharp_turn():
    def radius(degrees_a_second):
        poses = [(10j * k, np.exp(1j * np.radians(degrees_a_second) * k)) for k in range(60)]
        return eee.locate(legs(poses, [INSIDE]))[0].radius

    assert radius(45) > 1.8 * radius(0)


def test_a_line_of_antennas_cannot_tell_ahead_from_behind():
    rows = [
        {**row, "bearing": np.degrees(np.arcsin(np.sin(np.radians(row["bearing"]))))}
        for row in legs(road(), [OUTSIDE])
    ]
    assert_placed(eee.locate(rows), [OUTSIDE], 30)
    assert_placed(eee.locate([row for row in rows if row["bearing"] > 0], "line"), [OUTSIDE], 60)


@pytest.mark.parametrize("clock_error", [0, 500])
@pytest.mark.parametrize("points", [(0, 3000j), (0, 3000j, 3500 + 500j)])
def test_fixed_stations_with_clocks_of_their_own(points, clock_error):
    place = 1500 + 1800j
    stations = [
        legs(parked(point), [place], seed=index, carriers=[clock_error * (index % 2)])
        for index, point in enumerate(points)
    ]
    assert_placed(eee.locate(stations), [place], 700)


def test_a_station_whose_fixes_wander_is_drawn_as_one_point():
    locator = eee.Locator()
    for row in legs(parked(0) + parked(8j) + parked(0), [INSIDE]):
        locator.add(row)
    assert [len(line) for line in locator.map().route] == [1]


def test_three_fixed_stations_and_two_transmitters_in_one_channel():
    places = [1500 + 2300j, 900 + 700j]
    stations = [legs(parked(each), places, carriers=[0, 300]) for each in (0, 3000j, 3500 + 500j)]
    assert_placed(eee.locate(stations), places, 600)


@pytest.mark.parametrize("is_on", [None, lambda index, second: second // 5 % 2 == index])
def test_from_one_spot_each_has_only_a_bearing(is_on):
    found = eee.locate(legs(parked(0, 200), [500, 500j], is_on=is_on))
    assert [(each.latitude, each.longitude, each.radius) for each in found] == [(None,) * 3] * 2
    bearings = sorted((each.true_bearing + 45) % 360 - 45 for each in found)
    assert bearings == pytest.approx([0, 90], abs=1.5)
    assert {words.split(" from ")[0][12:] for words in advice(found)} == {
        "go east or west",
        "go north or south",
    }


@pytest.mark.parametrize("seed", range(3))
def test_from_one_spot_all_that_take_turns_are_listed_and_stray_bearings_are_not(seed):
    places = [500, 500j, -300 - 300j, 400 - 400j]

    def is_on(index, second):
        return index == (3 if second % 15 == 0 else second % 3)

    found = eee.locate(legs(parked(0, 300), places, outliers=0.05, is_on=is_on, seed=seed))
    bearings = sorted((each.true_bearing + 20) % 360 - 20 for each in found)
    assert bearings == pytest.approx([0, 90, 225, 315], abs=2)


@pytest.mark.parametrize("end", [300, 900])
def test_a_straight_road_towards_it_gives_only_a_bearing(end):
    [found] = eee.locate(legs(road([0, end * 1j]), [1000j]))
    assert found.radius is None
    assert found.true_bearing == pytest.approx(90, abs=3)


def test_a_long_drive_is_kept_in_bounded_memory():
    locator, place = eee.Locator(), 3000 + 200j
    for row in legs(road([0, 8000, 8000 + 8000j, 8000j, 0], step=5), [place], outliers=0.5):
        locator.add(row)
    drawn = locator.map()
    assert_placed(drawn.locations, [place], 40)
    assert drawn.locations[0].bearings > 6000
    [channel] = locator._bands[True].channels
    assert len(channel.rays()) <= 1000
    assert sum(map(len, drawn.route)) <= 4000


def test_thinning_a_long_drive_keeps_the_short_stretch_that_passed_close_by():
    rng, place = np.random.default_rng(1), 4000 + 150j
    poses = road([0, 8000, 8000 + 8000j, 8000j, 0], step=5)
    rows = list(legs(poses, [place], outliers=0.5, seed=1))
    for row, (point, _) in zip(rows, poses, strict=True):
        if abs(point - place) > 250:
            row |= {"bearing": rng.uniform(0, 360), "snr_db": row["snr_db"] - 15}
    assert_placed(eee.locate(rows), [place], 40)


@pytest.mark.parametrize(
    ("missing", "cure"),
    [(("latitude", "longitude"), "no position.*--gps"), (("heading",), "no heading")],
)
def test_without_position_or_heading_it_names_the_cure(missing, cure):
    rows = [{**row, **dict.fromkeys(missing)} for row in legs(road([0, 100]), [INSIDE])]
    with pytest.raises(ValueError, match=cure):
        eee.locate(rows)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        (5, "an input must be"),
        ([[5]], "a row must be"),
        ([{"count": 2}], "a row needs"),
        ([{"bearings": [1], "latitude": 95, "longitude": 0, "heading": 0}], "latitude"),
    ],
)
def test_malformed_inputs(inputs, words):
    with pytest.raises(ValueError, match=words):
        eee.locate(inputs)


@pytest.fixture(scope="module")
def across_the_date_line():
    locator, home = eee.Locator(), (-16.8, 179.997)
    on_the_line = towards(home, (-16.798, 180))
    for row in legs(road(), [on_the_line], home=home):
        locator.add(row)
    locator.next_input()
    for row in legs(parked(-300), [900j], home=home, carriers=[50e3]):
        locator.add(row)
    return locator.map()


def test_the_plot_has_north_up_a_true_scale_and_every_transmitter(across_the_date_line):
    figure = map_figure(across_the_date_line, "a drive")
    picture, beside = figure.axes
    labels = {each.get_text(): each for each in picture.texts}
    assert labels.keys() == {"1", "2", "N", "200 m"}
    assert labels["1"].xy == pytest.approx((319, 222), abs=10)  # metres east and north
    assert labels["N"].xy[1] > labels["N"].xyann[1]
    scale = picture.lines[-1].get_xdata()
    assert np.ptp(scale) * np.ptp(picture.get_xlim()) == pytest.approx(200)
    assert sum("no place; bearing 7" in each.get_text() for each in beside.texts) == 1


def test_geojson(across_the_date_line, tmp_path):
    save_map(across_the_date_line, tmp_path / "map.geojson")
    features = json.loads((tmp_path / "map.geojson").read_text("utf-8"))["features"]
    kinds = {each["properties"]["kind"]: each["geometry"] for each in features}
    assert list(kinds) == ["transmitter", "ellipse", "bearing", "route", "station"]
    placed = across_the_date_line.locations[0]
    assert kinds["transmitter"]["coordinates"] == pytest.approx([placed.longitude, placed.latitude])
    assert (kinds["ellipse"]["type"], kinds["route"]["type"]) == ("MultiPolygon", "MultiLineString")
    rings = [np.array(ring) for [ring] in kinds["ellipse"]["coordinates"]]
    for line in [*rings, *map(np.array, kinds["route"]["coordinates"])]:
        assert np.ptp(line[:, 0]) < 0.01 and np.abs(line[:, 0]).max() == 180
    area = 0
    for ring in rings:
        assert (ring[0] == ring[-1]).all()
        east, north = ((ring - ring[0]) * [106_580, 110_670]).T
        area += (east[:-1] @ north[1:] - east[1:] @ north[:-1]) / 2  # positive if anticlockwise
    assert area == pytest.approx(np.pi * placed.semi_major * placed.semi_minor, rel=0.02)


def test_kml(across_the_date_line, tmp_path):
    save_map(across_the_date_line, tmp_path / "map.KML")
    root = ElementTree.parse(tmp_path / "map.KML").getroot()
    assert root.tag == "{http://www.opengis.net/kml/2.2}kml"
    first = root.find(".//{*}Placemark")
    placed = across_the_date_line.locations[0]
    assert first.findtext("{*}name") == "1: 433.9200 MHz"
    coordinates = first.findtext("{*}Point/{*}coordinates").split(",")
    assert list(map(float, coordinates)) == pytest.approx([placed.longitude, placed.latitude])
    assert len(root.findall(".//{*}MultiGeometry/{*}Polygon//{*}LinearRing")) == 2
