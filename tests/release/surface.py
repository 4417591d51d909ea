"""Lists the public names: those of the package that the manual shows.

stored/surface.txt holds those of every release, and a test fails if one of them goes or changes.
To add a new release's: PYTHONPATH=tests python tests/release/surface.py
"""

import argparse
import dataclasses
import inspect
import re
from pathlib import Path

import yaml

import eee
from eee import blocks
from eee.bearings.result import BEARING_FLAGS
from eee.cli import build_parser
from eee.counting.settings import OPTIONS
from eee.io.outputs import kinds
from graphs import emulator

ROOT = Path(__file__).parents[2]
STORED = Path(__file__).with_name("stored") / "surface.txt"
# Users read these, and make none.
RESULTS = ("Estimate", "Bearings", "Emitter", "Transmission", "Location")
SCHEDULERS_OWN = {"start", "stop", "forecast", "general_work", "to_basic_block"}


def surface():
    """Yields each name as a line of the stored list, with the word that a manual shows it by."""
    for label, names in (
        ("method", eee.METHODS),
        ("flag", eee.FLAGS),
        ("option", OPTIONS),
        ("bearing flag", BEARING_FLAGS),
    ):
        yield from ((f"{label} {name}", name) for name in names)
    for module in (eee, blocks):
        for name in module.__all__:
            yield from _python(module.__name__, name, getattr(module, name))
    yield from _returned()
    for kind in ("ESTIMATES", "BEARINGS", "BAND_COUNTS", "TRANSMISSIONS"):
        for place, column in enumerate(getattr(kinds, kind).columns):
            yield f"log of {kind.lower()} {column} at {place}", column
    yield from _companion()
    yield from _commands()


def shown_in_the_manual():
    """The lines whose word stands in code type on a page. Companion shows all that it has."""
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    manual = "".join(page.read_text("utf-8") for page in pages)
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", manual, re.DOTALL))
    words = set(re.findall(r"--[\w-]+|\w+", code))
    return {line for line, word in surface() if word is None or word in words}


def _python(module, name, thing):
    path = f"{module}.{name}"
    yield path, name
    if callable(thing) and name not in RESULTS:
        for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
            if parameter.kind != parameter.VAR_KEYWORD:
                position = "" if parameter.kind == parameter.KEYWORD_ONLY else f" at {place}"
                yield f"{path}({parameter.name}{position})", parameter.name
    if inspect.isclass(thing):
        ours = [base for base in thing.__mro__ if base.__module__.startswith("eee")]
        members = {key for base in ours for key in vars(base) if not key.startswith("_")}
        members -= SCHEDULERS_OWN
        if dataclasses.is_dataclass(thing):
            members |= {field.name for field in dataclasses.fields(thing)}
        yield from ((f"{path}.{member}", member) for member in members)


def _returned():
    """The documented members of what public calls return, where the type has no public name."""
    recording = eee.open_recording(STORED.with_name("recording_1"))
    sweep = eee.compare_methods(eee.Scene(), ["mdl"], window=16, trials=1, jobs=1)
    told = eee.explain(eee.Simulator(eee.Scene()).read(64))
    with emulator() as server, eee.open_receiver(server.url) as receiver:
        results = {
            "open_recording()": recording,
            "open_receiver()": receiver,
            "check_channels()": eee.check_channels(recording),
            "compare_methods()": sweep,
            "explain()": told,
            "explain().steps[0]": told.steps[0],
            "Survey()": eee.Survey(),
            "Counter().receiver": eee.Counter().receiver,
        }
        for call, members in _DOCUMENTED.items():
            for member in members.split():
                if hasattr(results[call], member):
                    yield f"eee.{call}.{member}", None if member.startswith("__") else member


_DOCUMENTED = {
    "open_recording()": "channels length sample_rate frequency files array read __iter__",
    "open_receiver()": "channels sample_rate frequency set __iter__ __enter__",
    "check_channels()": "problems remarks power_db dc_db clipped delays locked",
    "compare_methods()": "share interval to_table write_csv plot",
    "explain()": "estimate steps plot to_dict",
    "explain().steps[0]": "name count eigenvalues found",
    "Survey()": "heard gaps",
    "Counter().receiver": "working delays dc_db noise_db image_db spurs",
}


def _companion():
    for path in (ROOT / "grc").iterdir():
        block = yaml.safe_load(path.read_text("utf-8"))
        for kind in ("parameters", "inputs", "outputs"):
            for place, item in enumerate(block.get(kind, [])):
                yield f"grc {block['id']} {kind} {item.get('id', place)}", None


def _commands():
    actions = build_parser()._actions
    [commands] = [each for each in actions if isinstance(each, argparse._SubParsersAction)]
    for name, command in commands.choices.items():
        yield f"gr-eee {name}", None
        for action in command._actions:
            for flag in action.option_strings:
                # The manual gives an option once, and says that a flag is its name with dashes.
                yield f"gr-eee {name} {flag}", flag
                yield f"gr-eee {name} {flag}", flag.removeprefix("--").replace("-", "_")


if __name__ == "__main__":
    released = STORED.read_text().splitlines() if STORED.exists() else []
    STORED.write_text("\n".join(sorted({*released, *shown_in_the_manual()})) + "\n")
