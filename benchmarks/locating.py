"""Locating on the simulator's drives: how near, how honest the radii, and how the cost grows.

python benchmarks/locating.py [--drives N] [--seed S]
"""

import argparse
import json
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

import eee
from eee.core.plane import Plane
from eee.simulate.drive import ROUTE

NEAR = 50.0  # metres
PLANE = Plane(*ROUTE[0])


def random_drive(rng, shadowed):
    """One to three transmitters up to 200 m outside the route. Half share a channel."""
    count = rng.integers(1, 4)
    points = rng.uniform(-200, 750, count) + 1j * rng.uniform(-200, 850, count)
    channels = rng.permutation([-25e3, 12.5e3, 37.5e3])[: 1 if rng.random() < 0.5 else count]
    offsets = channels + rng.uniform(-500, 500, count)
    transmitters = [
        dict(zip(("latitude", "longitude"), PLANE.degrees(point), strict=True), band_offset=offset)
        for point, offset in zip(points, offsets, strict=True)
    ]
    return points, eee.Drive(transmitters, shadowed=shadowed, seed=int(rng.integers(2**31)))


def accuracy(drives, seed, shadowed):
    hits = total = 0
    misses, radii = [], []
    for index in range(drives):
        points, drive = random_drive(np.random.default_rng([seed, index]), shadowed)
        placed = [each for each in eee.locate(drive) if each.radius is not None]
        found = np.array([PLANE.point(each.latitude, each.longitude) for each in placed], complex)
        distances = np.abs(found[:, None] - points)
        hits += np.sum(distances[linear_sum_assignment(np.sqrt(distances))] < NEAR)
        total += len(found) + len(points)
        misses += list(distances.min(axis=1))
        radii += [each.radius for each in placed]
    print(
        f"shadowed {shadowed:.0%}: F1 {2 * hits / total:.2f}, "
        f"median miss {np.median(misses):.0f} m, "
        f"{np.mean(np.less_equal(misses, radii)):.0%} of radii hold, "
        f"median {np.median(radii):.0f} m"
    )


def write_log(path, seconds, transmitters, rng):
    """A survey's log of a drive round a circle at 14 m/s, with a row a second for each."""
    places = rng.uniform(-3000, 3000, (transmitters, 2)) @ [1, 1j]
    with path.open("w") as file:
        for second in range(seconds):
            turned = 14 * second / 2500
            point, heading = 2500 * np.exp(1j * turned), np.degrees(turned) + 90
            latitude, longitude = PLANE.degrees(point)
            errors = np.where(rng.random(transmitters) < 0.5, 3, 180) * rng.normal(
                size=transmitters
            )
            bearings = (np.angle(places - point, deg=True) - heading + errors) % 360
            levels = 90 - 20 * np.log10(np.abs(places - point)) + rng.normal(0, 5, transmitters)
            for index, (bearing, level) in enumerate(zip(bearings, levels, strict=True)):
                row = {"emitter": index, "start": second, "stop": second + 1, "snr_db": level}
                row |= {"frequency": 433e6 + 25e3 * index + rng.normal(0, 50), "bandwidth": 10e3}
                row |= {"bearing": bearing, "latitude": latitude, "longitude": longitude}
                print(json.dumps({**row, "heading": heading % 360}), file=file)


def cost(seed, transmitters=10):
    for hours in (0.1, 1, 10):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "drive.jsonl")
            write_log(path, round(3600 * hours), transmitters, np.random.default_rng(seed))
            began = time.process_time()
            found = eee.locate(path)
            words = f"{hours:g} h of {transmitters} transmitters: {len(found)} found"
            words += f" in {time.process_time() - began:.1f} s of processor time"
            if hours <= 1:  # tracing is slow
                tracemalloc.start()
                eee.locate(path)
                words += f", {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB at most"
                tracemalloc.stop()
        print(words)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--drives", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for share in (0.0, 0.75) if arguments.drives else ():
        accuracy(arguments.drives, arguments.seed, share)
    cost(arguments.seed)
