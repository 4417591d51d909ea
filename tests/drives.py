"""Rows of a survey's log for made-up drives, with no samples. A point is north + j east, in metres.

The latitudes and bearings come from the sphere's own formulas, and not from the package's map.
"""

import numpy as np

RADIUS = 6371008.8
HOME = (48.0, 11.0)
SQUARE = (0, 600j, 600 + 600j, 600, 0)


def degrees(point, home=HOME):
    """So far from home, along a great circle."""
    latitude, arc, bearing = np.radians(home[0]), abs(point) / RADIUS, np.angle(point)
    sine = np.sin(latitude) * np.cos(arc) + np.cos(latitude) * np.sin(arc) * np.cos(bearing)
    east = np.arctan2(
        np.sin(bearing) * np.sin(arc) * np.cos(latitude), np.cos(arc) - np.sin(latitude) * sine
    )
    return float(np.degrees(np.arcsin(sine))), float((home[1] + np.degrees(east) + 180) % 360 - 180)


def towards(start, end):
    """The step from one latitude and longitude to another: its length, and its true bearing."""
    first, second, east = np.radians([start[0], end[0], end[1] - start[1]])
    half_chord = (
        np.sin((second - first) / 2) ** 2 + np.cos(first) * np.cos(second) * np.sin(east / 2) ** 2
    )
    north = np.cos(first) * np.sin(second) - np.sin(first) * np.cos(second) * np.cos(east)
    bearing = np.arctan2(np.sin(east) * np.cos(second), north)
    return 2 * RADIUS * np.arcsin(np.sqrt(half_chord)) * np.exp(1j * bearing)


def miss(location, point, home=HOME):
    return abs(towards((location.latitude, location.longitude), degrees(point, home)))


def road(corners=SQUARE, step=10.0):
    """A (point, direction) for each second."""
    corners = np.array(corners, complex)
    reached = np.r_[0, np.abs(np.diff(corners)).cumsum()]
    points = np.interp(np.arange(0, reached[-1], step), reached, corners)
    return list(zip(points, np.exp(1j * np.angle(np.gradient(points))), strict=True))


def legs(poses, places, *, home=HOME, seed=0, outliers=0.0, error=2.0, carriers=None, is_on=None):
    """Each transmitter's row for each second. An outlier is weaker, and points anywhere."""
    rng = np.random.default_rng(seed)
    for second, (point, direction) in enumerate(poses):
        here = degrees(point, home)
        heading = np.angle(towards(here, degrees(point + 10 * direction, home)), deg=True) % 360
        fix = degrees(point + complex(*rng.normal(0, 1.5, 2)), home)
        for index, place in enumerate(places):
            if is_on and not is_on(index, second):
                continue
            step, is_outlier = towards(here, degrees(place, home)), rng.random() < outliers
            bearing = rng.uniform(0, 360) if is_outlier else np.angle(step, deg=True)
            level = 80 - 20 * np.log10(abs(step) + 20) - 10 * is_outlier + rng.normal(0, 3)
            yield {
                "emitter": 1,
                "start": float(second),
                "stop": second + 1.0,
                "frequency": 433.92e6 + (carriers[index] if carriers else 0) + rng.normal(0, 30),
                "bandwidth": 10e3,
                "snr_db": float(level),
                "bearing": float(bearing - heading + rng.normal(0, error)) % 360,
                "bearing_error": 1.0,
                "latitude": fix[0],
                "longitude": fix[1],
                "heading": float(heading),
            }
