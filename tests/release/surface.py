"""Lists every public name.

To add new ones to stored/surface.txt: PYTHONPATH=tests python tests/release/surface.py
"""

import argparse
import inspect
from dataclasses import fields
from pathlib import Path

import yaml

import eee
from eee import blocks
from eee.bearings.result import BEARING_FLAGS
from eee.cli import build_parser
from eee.counting.settings import OPTIONS
from eee.io.outputs import kinds
from graphs import emulator

STORED = Path(__file__).with_name("stored") / "surface.txt"
INTERNAL = {"eee.Survey.reports"}  # it gives the blocks and commands a type that is not public


def surface():
    yield from (f"method {name}" for name in eee.METHODS)
    yield from (f"flag {name}" for name in eee.FLAGS)
    yield from (f"option {name}" for name in OPTIONS)
    yield from (f"estimate key {field.name}" for field in fields(eee.Estimate))
    yield from (f"bearing flag {name}" for name in BEARING_FLAGS)
    for module in (eee, blocks):
        for name in module.__all__:
            yield from set(_python(f"{module.__name__}.{name}", getattr(module, name))) - INTERNAL
    yield from _returned()
    for kind in ("ESTIMATES", "BEARINGS", "BAND_COUNTS", "TRANSMISSIONS"):
        for place, column in enumerate(getattr(kinds, kind).columns):
            yield f"log of {kind.lower()} {column} at {place}"
    for path in sorted((Path(__file__).parents[2] / "grc").iterdir()):
        block = yaml.safe_load(path.read_text("utf-8"))
        for kind in ("parameters", "inputs", "outputs"):
            for i, item in enumerate(block.get(kind, [])):
                yield f"grc {block['id']} {kind} {item.get('id', i)}"
    commands = next(a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        for action in command._actions:
            yield from (f"gr-eee {name} {flag}" for flag in action.option_strings or [action.dest])


def _returned():
    """The documented members of what public calls return, where the type has no public name."""
    recording = eee.open_recording(STORED.with_name("recording_1"))
    sweep = eee.compare_methods(eee.Scene(), ["mdl"], window=16, trials=1, jobs=1)
    survey, told = eee.Survey(), eee.explain(eee.Simulator(eee.Scene()).read(64))
    with emulator() as server, eee.open_receiver(server.url) as receiver:
        for call, result, members in (
            (
                "open_recording",
                recording,
                "channels length sample_rate frequency files array read __iter__",
            ),
            (
                "open_receiver",
                receiver,
                "channels sample_rate frequency set close __iter__ __enter__",
            ),
            (
                "check_channels",
                eee.check_channels(recording),
                "problems remarks power_db dc_db clipped delays locked length",
            ),
            (
                "compare_methods",
                sweep,
                "parameter values methods trials share interval to_table write_csv plot",
            ),
            ("explain", told, "estimate steps plot to_dict"),
            ("explain().steps.__getitem__", told.steps[0], "name count eigenvalues found"),
            ("Survey", survey, "heard gaps"),
        ):
            yield from (f"eee.{call}().{key}" for key in members.split() if hasattr(result, key))


def _python(name, thing):
    yield name
    if callable(thing):
        for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
            if parameter.kind != parameter.VAR_KEYWORD:
                position = f" at {place}" * (parameter.kind != parameter.KEYWORD_ONLY)
                yield f"{name}({parameter.name}{position})"
    if inspect.isclass(thing):
        own = [vars(base) for base in thing.__mro__ if base.__module__.startswith("eee")]
        scheduler = {"start", "stop", "forecast", "general_work", "to_basic_block"}
        members = {key for each in own for key in each if key[0] != "_"} - scheduler
        defaults = {field.name for field in getattr(thing, "__dataclass_fields__", {}).values()}
        yield from (f"{name}.{key}" for key in sorted(members - defaults))


if __name__ == "__main__":
    known = STORED.read_text().splitlines() if STORED.exists() else []
    STORED.write_text("\n".join(sorted({*known, *surface()})) + "\n")
