"""Lists every public name. Run it to add new ones to stored/surface.txt."""

import argparse
import inspect
from dataclasses import fields
from pathlib import Path

import yaml

import eee
from eee import blocks
from eee.cli import build_parser
from eee.counting.settings import OPTIONS

STORED = Path(__file__).with_name("stored") / "surface.txt"


def surface():
    yield from (f"method {name}" for name in eee.METHODS)
    yield from (f"flag {name}" for name in eee.FLAGS)
    yield from (f"option {name}" for name in OPTIONS)
    yield from (f"estimate key {field.name}" for field in fields(eee.Estimate))
    for module in (eee, blocks):
        for name in module.__all__:
            yield from _python(f"{module.__name__}.{name}", getattr(module, name))
    for path in sorted((Path(__file__).parents[2] / "grc").iterdir()):
        block = yaml.safe_load(path.read_text("utf-8"))
        for kind in ("parameters", "inputs", "outputs"):
            for i, item in enumerate(block.get(kind, [])):
                yield f"grc {block['id']} {kind} {item.get('id', i)}"
    commands = next(a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        for action in command._actions:
            yield from (f"gr-eee {name} {flag}" for flag in action.option_strings or [action.dest])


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
