"""Show the count, the bearings, a survey or a map of a recording or a receiver, in a window.

The window stays open until you close it, also after the input or its --duration has ended.
"""

import argparse
from importlib import import_module

from ..core.limits import DEFAULT_WINDOW
from ..counting.settings import OPTIONS
from ..estimators import DEFAULT_METHOD
from ..io.outputs.kinds import BEARINGS, ESTIMATES, TRANSMISSIONS
from ..qt import DEFAULT_HISTORY, DEFAULT_THEME, THEMES
from .array_options import add_array, check_array
from .inputs import add_input
from .locate import add_map, check_map
from .options import UsageError, add_counting, counting_options, given
from .outputs import Outputs, add_live, add_log
from .player import Player
from .screen import application, has_screen, show_until_closed
from .serving import add_serving
from .survey import add_survey

_WIDGETS = {
    "eigenvalues": ("EigenvalueWidget", ESTIMATES),
    "bearings": ("BearingWidget", BEARINGS),
    "survey": ("SurveyWidget", TRANSMISSIONS),
    "map": ("MapWidget", TRANSMISSIONS),
}
_COMMANDS = {"eigenvalues": "count", "bearings": "bearings", "survey": "survey", "map": "locate"}
_SHARED = {"array", "calibration", "sample_rate", "false_alarm"}
_COUNTING = {"window", "windows", "hop", "hold", *OPTIONS} - _SHARED
_UNTYPED = {"window": DEFAULT_WINDOW, "method": DEFAULT_METHOD, "forward_backward": False}
_ONLY_FOR = {
    "map": ("map",),
    **dict.fromkeys(("hang", "spurs", "raster"), ("survey", "map")),
    **dict.fromkeys(
        ("serve", "array_calibration", "phase_calibration"), ("bearings", "survey", "map")
    ),
    **dict.fromkeys(sorted(_COUNTING), ("eigenvalues", "bearings")),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_counting(parser)
    add_array(parser)
    add_survey(parser)
    add_live(parser)
    add_log(parser)
    add_map(parser)
    add_serving(parser, survey=True)
    parser.add_argument("--display", choices=_WIDGETS, help="(eigenvalues; with --serve, bearings)")
    parser.add_argument("--theme", choices=THEMES, default=DEFAULT_THEME, help="(%(default)s)")


def run(arguments: argparse.Namespace) -> None:
    kind = arguments.display = arguments.display or (
        "bearings" if arguments.serve else "eigenvalues"
    )
    counting_options(arguments)
    check_array(arguments)
    for name, value in given(arguments, _ONLY_FOR).items():
        if kind not in _ONLY_FOR[name] and value != _UNTYPED.get(name):
            displays = " or ".join(_ONLY_FOR[name])
            raise UsageError(f"--{name.replace('_', '-')} is for --display {displays}")
    if kind == "map":
        check_map(arguments)
        arguments.locates = True
    if not has_screen():
        command = _COMMANDS[kind]
        raise OSError(
            f"there is no screen, or no PyQt and pyqtgraph: try gr-eee {command} --plot FILE.png"
        )
    app = application()
    name, logged = _WIDGETS[kind]
    widget_class = getattr(import_module(f"..qt.{kind}", __package__), name)
    widget = widget_class("", arguments.theme, DEFAULT_HISTORY)
    with Outputs(arguments, logged, arguments.map) as out:
        player = Player(arguments, widget, out)
        player.start()
        show_until_closed(widget, f"gr-eee: {arguments.input[0]}", lambda: player.error is None)
        player.finish()
    del app
