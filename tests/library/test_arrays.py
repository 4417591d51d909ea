import json

import numpy as np
import pytest

import eee
from eee.core.geometry import as_array, from_forward_left, to_forward_left
from support import simulate

ONE_METRE = 299792458  # Hz


@pytest.mark.parametrize(
    ("text", "second", "in_metres"),
    [
        ("line:0.15m", (0.15, 0), True),
        (" Line: spacing = 15 cm", (0.15, 0), True),
        ("kerberos:150mm", (0.15, 0), True),
        ("circle:radius=0.2m", (0.2, 0), True),
        ("circle:radius=0.2", (0.2, 0), False),
        ("circle:0.2m", (0.2 / 2**0.5, 0), True),
        ("0,0; 0.3,0.1; 1,0; 0,1 m", (0.3, 0.1), True),
        ("0,0; 30cm,0.1m; 1m,0; 0,1m;", (0.3, 0.1), True),
    ],
)
def test_sizes(text, second, in_metres):
    array = as_array(text, 4)
    assert (array.positions[1], array.in_metres) == (pytest.approx(second), in_metres)


@pytest.mark.parametrize(
    "text",
    ["line:radius=1m", "circle:radius=-1m", "line:3ft", "line:m", "0,0; 1cm,2; 3m,0", "1;2", ""],
)
def test_bad_sizes(text):
    with pytest.raises(ValueError, match="must be"):
        as_array(text)


def test_the_shape_of_an_array_in_metres_needs_no_frequency():
    assert as_array("line:0.15m").is_uniform_line
    assert not as_array("circle:radius=2mm").is_line
    assert eee.count_sources(simulate(), array="line:0.15m", smoothing=2).count == 2


def test_forward_and_left():
    array = from_forward_left([[1, 0, 0], [0, 2, 0]])
    assert array.positions == ((0, 1), (-2, 0))
    assert to_forward_left(array, None).tolist() == [[1, 0, 0], [0, 2, 0]]
    assert to_forward_left(array.at(2 * ONE_METRE), 2 * ONE_METRE).tolist() == [
        [1, 0, 0],
        [0, 2, 0],
    ]
    assert to_forward_left(as_array("line"), None) is None


FREE = "0,0.3; -0.3,0; 0.2,-0.1; 0.1,0.1; 0,-0.25"
UCA = {"ant_arrangement": "UCA", "ant_spacing_meters": 0.3}
ULA = {"ant_arrangement": "ULA", "ant_spacing_meters": 0.4}


@pytest.mark.parametrize(
    ("settings", "real", "expected"),
    [
        (UCA, "circle:radius=0.3", 25),
        ({**UCA, "array_offset": -40}, "circle:radius=0.3", 345),
        ({**ULA, "array_offset": 120}, "line:0.4", 145),
        ({**ULA, "ula_direction": "Backward"}, "line:0.4", 155),
        (
            {
                "ant_arrangement": "Custom",
                "custom_array_x_meters": "0.3,0,-0.1,0.1,-0.25",
                "custom_array_y_meters": "0,0.3,-0.2,-0.1,0",
                "array_offset": 50,
            },
            FREE,
            25,
        ),
        (
            {"topology": "UCA", "array_radius_mm": 300, "array_offset_deg": 5},
            "circle:radius=0.3",
            20,
        ),
        ({"topology": "ULA", "element_spacing_mm": 400}, "line:0.4", -25),
        (
            {
                "topology": "CUSTOM",
                "custom_positions": "300,0,0;0,300,0;-100,-200,0;100,-100,0;-250,0,0",
            },
            FREE,
            25,
        ),
    ],
)
def test_the_vendors_settings(settings, real, expected, tmp_path):
    path = tmp_path / "Settings.json"
    path.write_text(json.dumps(settings))
    for name in (path, str(path)):
        found = eee.find_bearings(simulate([25], array=real), name, frequency=ONE_METRE)
        assert (found.angles, found.flags) == (pytest.approx([expected], abs=0.5), ())
        assert abs(found.grid[np.argmax(found.spectrum)] - expected) <= 1


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({}, "describes no array"),
        ({"ant_arrangement": "UCA"}, "ant_spacing_meters' is missing"),
        ({**UCA, "ant_spacing_meters": None}, "above 0"),
        ({**UCA, "ant_arrangement": "star"}, "UCA, ULA or Custom"),
        ({"topology": "CUSTOM"}, "no free positions"),
    ],
)
def test_bad_settings(settings, cause, tmp_path):
    (tmp_path / "s.json").write_text(json.dumps(settings))
    with pytest.raises(ValueError, match=cause):
        as_array(tmp_path / "s.json")
