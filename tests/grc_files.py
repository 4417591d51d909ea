"""Compiling flowgraphs with grcc."""

import os
import re
import shutil
import sys
import tempfile

import yaml

from support import ROOT, run

_HOME = tempfile.TemporaryDirectory()  # shared, as grcc takes seconds to fill its cache there


def environment(home):
    paths = {"GRC_BLOCKS_PATH": ROOT / "grc", "PYTHONPATH": ROOT / "tests", "HOME": home}
    return {**os.environ, **{name: str(path) for name, path in paths.items()}}


def compile_grc(path, folder, python=sys.executable, env=None):
    """The generated program, checked to build every block: grcc drops unknown ones silently."""
    run(python, shutil.which("grcc"), "-o", folder, path, env=env or environment(_HOME.name))
    program = folder / f"{path.stem}.py"
    code = program.read_text("utf-8")
    for block in yaml.safe_load(path.read_text("utf-8"))["blocks"]:
        if block["id"] not in ("note", "import"):
            assert re.search(rf"self\.{block['name']} = ", code), block["name"]
    compile(code, program, "exec")
    return program
