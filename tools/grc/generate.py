"""Writes grc/*.block.yml from the files beside this one and the table of methods."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

import eee.blocks
from eee.estimators import STREAMING_METHODS, TABLE

HERE = Path(__file__).parent
GRC = HERE.parents[1] / "grc"
NOTICE = "# Written by tools/grc/generate.py: edit the files beside it.\n"
OURS = ("check", "doc", "alone")  # fields that GRC does not know
GROUPS = {  # the folders of Companion's tree
    "Receivers and Files": ("kraken_source", "recording_source", "channel_aligner", "gps_position"),
    "Simulation": ("array_source", "array_channel", "mixture_noise", "drive_source"),
    "Counting": (
        "source_counter",
        "count_gate",
        "band_counter",
        "covariance",
        "covariance_counter",
    ),
    "Bearings, Survey and Separation": ("music", "emitter_finder", "source_separator"),
    "Displays": (
        "eigenvalue_display",
        "band_display",
        "survey_display",
        "bearing_display",
        "map_display",
    ),
    "Logs and Maps": ("recording_sink", "count_log", "bearing_server", "transmitter_locator"),
}


class Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", text, "|" if "\n" in text else None)


Dumper.add_representer(str, Dumper.represent_text)


def block_files() -> dict[str, str]:
    """The text of each file, by its name."""
    parameters = {}
    for path in HERE.glob("parameters/*.yml"):
        parameters.update(yaml.safe_load(path.read_text("utf-8")))
    shared = (HERE / "shared.yml").read_text("utf-8")
    parameters["method"]["options"] = list(STREAMING_METHODS)
    parameters["method"]["option_labels"] = [TABLE[name].label for name in STREAMING_METHODS]
    files = {}
    for path in HERE.glob("blocks/*.yml"):
        name, block = path.stem, yaml.safe_load(shared + path.read_text("utf-8"))
        content = describe(name, block, list(flatten(block["parameters"], parameters)))
        text = yaml.dump(content, Dumper=Dumper, sort_keys=False, allow_unicode=True, width=100)
        files[f"eee_{name}.block.yml"] = NOTICE + text
    return files


def flatten(entries: list[Any], known: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for entry in entries:
        if isinstance(entry, list):
            yield from flatten(entry, known)
        else:
            [(name, changes)] = ({entry: {}} if isinstance(entry, str) else entry).items()
            merged = {"id": name, **known[name], **changes}
            yield {key: value for key, value in merged.items() if value is not None}


def describe(name: str, block: dict[str, Any], parameters: list[dict[str, Any]]) -> dict[str, Any]:
    live = [each for each in parameters if each["id"] in getattr(eee.blocks, name)._OPTIONS]
    hint = {"id": "gui_hint", "label": "GUI Hint", "dtype": "gui_hint", "hide": "part"}
    content = {
        "id": f"eee_{name}",
        "label": block["label"],
        "category": f"[EEE]/{next(group for group, names in GROUPS.items() if name in names)}",
        "flags": block.get("flags", ["python"]),
        "parameters": [*map(for_grc, parameters), *[hint] * ("widget" in block)],
        "inputs": list(map(for_grc, block.get("inputs", []))),
        "outputs": list(map(for_grc, block.get("outputs", []))),
        "asserts": [f"${{ {each['check']} }}" for each in parameters if "check" in each],
        "templates": {"imports": "import eee.blocks", "make": make(name, block, parameters)},
        "documentation": documentation(block, parameters, live),
        "file_format": 1,
    }
    if live:
        content["templates"]["callbacks"] = callbacks(live)
    return {key: value for key, value in content.items() if value}


def for_grc(fields: dict[str, Any]) -> dict[str, Any]:
    if fields.get("dtype") == "bool":  # a drop-down that still takes a saved variable's name
        fields = {**fields, "options": ["False", "True"], "option_labels": ["No", "Yes"]}
    return {key: value for key, value in fields.items() if key not in OURS}


def make(name: str, block: dict[str, Any], parameters: list[dict[str, Any]]) -> str:
    arguments = "".join(f"    {each['id']}=${{{each['id']}}},\n" for each in parameters)
    call = f"eee.blocks.{name}(\n{arguments})"
    if "widget" in block:
        return f"{call}\n<% win = 'self.{{}}.widget'.format(id) %>\\\n${{gui_hint() % win}}"
    return call


def callbacks(live: list[dict[str, Any]]) -> list[str]:
    """Options that depend on each other change together.

    Their names are quoted, or GRC would mistake them for variables of the same name.
    """
    names = [[each["id"]] for each in live if "alone" in each]
    names.append([each["id"] for each in live if "alone" not in each])
    pairs = (", ".join(f"'{name}': ${{{name}}}" for name in group) for group in names if group)
    return [f"try_set(**{{{group}}})" for group in pairs]


def documentation(block: dict[str, Any], parameters: list[Any], live: list[Any]) -> str:
    sections = {
        side.capitalize(): [
            f"{port.get('id') or port.get('label') or side[:-4]}: {port['doc']}"
            for port in block.get(side, [])
        ]
        for side in ("inputs", "outputs")
    }
    heading = "Parameters (* can change as it runs)" if live else "Parameters"
    sections[heading] = [f"{p['label']}{'*' * (p in live)}: {p['doc']}" for p in parameters]
    parts = [textwrap.fill(block["summary"], 90)]
    for title, lines in sections.items():
        filled = [
            textwrap.fill(line, 90, initial_indent="  ", subsequent_indent="    ") for line in lines
        ]
        parts += ["\n".join([f"{title}:", *filled])] * bool(lines)
    return "\n\n".join(parts)


if __name__ == "__main__":
    for file_name, file_text in block_files().items():
        (GRC / file_name).write_text(file_text, encoding="utf-8")
