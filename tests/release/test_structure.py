"""The rules that keep the code in order."""

import ast
import inspect
import runpy
import sys
from collections import defaultdict

import pytest
import yaml

import eee
from eee import blocks, cli
from eee.counting.settings import Settings
from eee.estimators import STREAMING_METHODS
from eee.stream.base import Timing
from support import ROOT, run

PACKAGE = ROOT / "python" / "eee"
LAYERS = ["core", "kernels", "estimators", "conditioning", "tiles", "tracks", "counting"]
LAYERS += [
    "stream",
    "bearings",
    "separation",
    "survey",
    "simulate",
    "io",
    "locating",
    "pictures",
    "studies",
    "qt",
]
LAYERS += ["blocks", "cli"]
FIRST_USER = {"PyQt5": "qt", "pyqtgraph": "qt", "gnuradio": "blocks", "pmt": "blocks"}
PASSES_OPTIONS_TO = {
    "array_source": eee.Scene,
    "array_channel": eee.Scene,
    "drive_source": eee.Drive,
    "emitter_finder": eee.Survey,
}
BLOCK_FILES = {
    path.name[4:-10]: yaml.safe_load(path.read_text("utf-8")) for path in (ROOT / "grc").iterdir()
}


def imported_parts(path):
    depth = len(path.relative_to(PACKAGE).parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = getattr(node, "module", None)
            for name in [module] if module else [alias.name for alias in node.names]:
                top, level = name.split(".")[0], getattr(node, "level", 0)
                if level == depth and top != "__version__":
                    yield top
                elif not level and top in FIRST_USER:
                    yield FIRST_USER[top]


def test_imports_run_one_way():
    checked = 0
    for path in set(PACKAGE.rglob("*.py")) - set(PACKAGE.glob("__*.py")):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for part in imported_parts(path):
            assert LAYERS.index(part) <= LAYERS.index(own), f"{path} imports {part}"
            checked += 1
    assert checked > 200


def test_no_two_classes_share_a_name():
    places = defaultdict(list)
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ClassDef):
                places[node.name.lstrip("_")].append(str(path.relative_to(PACKAGE)))
    assert "Estimate" in places
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}


def test_the_library_needs_neither_gnuradio_nor_qt():
    hide = "import sys; sys.modules.update(gnuradio=None, pmt=None, PyQt5=None, pyqtgraph=None)"
    code = f"{hide}; from eee.cli import main; sys.exit(main(sys.argv[1:]))"
    assert "2 sources" in run(sys.executable, "-c", code, "count", ROOT / "examples/bursts").stdout
    assert "needs GNU Radio" in run(sys.executable, "-c", code, "demo", status=1).stderr


def test_the_registries_agree_with_the_files():
    tree = ast.parse((PACKAGE / "__init__.py").read_text("utf-8"))
    [typed] = [node.body for node in tree.body if isinstance(node, ast.If)]
    assert {name.name: f".{each.module}" for each in typed for name in each.names} == eee._LATER
    assert set(eee._LATER) <= set(eee.__all__) <= set(dir(eee))
    assert sorted(path.stem for path in PACKAGE.glob("blocks/[a-z]*.py")) == blocks.__all__
    commands = [p.stem for p in PACKAGE.glob("cli/*.py") if "\ndef run(" in p.read_text("utf-8")]
    assert {name.replace("_", "-") for name in commands} == set(cli._COMMANDS)


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("eee.cli.build_parser([])", ["eee.counting", "eee.io"]),
        ("eee.cli.build_parser()", []),
    ],
)
def test_importing_and_help_load_nothing_slow(code, unwanted):
    slow = ["numba", "matplotlib", "scipy.signal", "h5py", "sigmf", "gnuradio", "PyQt5", *unwanted]
    done = run(sys.executable, "-c", f"import sys, eee.cli; {code}; print(*sys.modules)")
    assert set(slow) & set(done.stdout.split()) == set()


def test_block_files_are_up_to_date():
    expected = runpy.run_path(ROOT / "tools/grc/generate.py")["block_files"]()
    assert {path.name: path.read_text("utf-8") for path in (ROOT / "grc").iterdir()} == expected
    assert sorted(BLOCK_FILES) == blocks.__all__


@pytest.mark.parametrize("name", blocks.__all__)
def test_grc_has_the_librarys_defaults_and_methods(name):
    defaults = {**Timing()._asdict(), "publish": "every", "max_rate": None}
    for owner in (
        PASSES_OPTIONS_TO.get(name, Settings),
        eee.open_recording,
        getattr(blocks, name),
    ):
        for key, parameter in inspect.signature(owner).parameters.items():
            if parameter.default is not parameter.empty and (
                owner is not eee.open_recording or key not in defaults
            ):
                defaults[key] = parameter.default
    # A block on the canvas needs a number of ports, and something to show.
    defaults.update(channels=5, sources=[-20, 35], path=None)
    if name == "source_counter":  # its ports need a type before there are any samples
        defaults.update(real=False)
    for parameter in BLOCK_FILES[name]["parameters"]:
        if parameter["id"] != "gui_hint":
            is_text = parameter["dtype"] in ("string", "file_open", "file_save")
            value = parameter["default"] if is_text else eval(str(parameter["default"]))
            expected = defaults[parameter["id"]]
            expected = list(expected) if isinstance(expected, tuple) else expected
            if expected is None and value in ("", []):  # how GRC's text and vectors say None
                continue
            assert (value, type(value) is bool) == (expected, type(expected) is bool), parameter
        if parameter["id"] == "method":
            assert tuple(parameter["options"]) == STREAMING_METHODS
