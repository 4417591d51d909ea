"""The displays follow the binding that the flowgraph has loaded. The other tests use PyQt5."""

import os
import sys
from importlib.util import find_spec

import pytest

from support import ROOT, run

pytestmark = pytest.mark.skipif(find_spec("PyQt6") is None, reason="PyQt6 is not installed")

UNDER_QT_6 = """
import sys, pytest
from PyQt6 import QtWidgets
status = pytest.main(["-q", "-p", "no:cacheprovider", *sys.argv[1:]])
assert "PyQt5.QtCore" not in sys.modules
sys.exit(status)
"""


@pytest.mark.timeout(900)
def test_the_displays_own_tests_pass_under_qt_6():
    files = [f"tests/flowgraphs/test_{name}.py" for name in ("display", "display_kinds")]
    env = {name: value for name, value in os.environ.items() if name != "PYQTGRAPH_QT_LIB"}
    run(sys.executable, "-c", UNDER_QT_6, *files, "-k", "not flood", cwd=ROOT, env=env)
