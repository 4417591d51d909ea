"""Saves a picture of a flowgraph as Companion draws it. Run it under xvfb-run.

The README's picture is: examples/kraken_live.grc docs/images/canvas.png
"""

import argparse

import gi

gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")

from gnuradio import gr  # noqa: E402
from gnuradio.grc.gui.Platform import Platform  # noqa: E402

# isort: split
# These can be imported only once the platform has been imported.
from gnuradio.grc.gui import Utils  # noqa: E402
from gnuradio.grc.gui.Application import Application  # noqa: E402

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("flowgraph")
parser.add_argument("picture")
arguments = parser.parse_args()

version = gr.major_version(), gr.api_version(), gr.minor_version()
platform = Platform(
    version=gr.version(), version_parts=version, prefs=gr.prefs(), install_prefix=gr.prefix()
)
platform.build_library()
application = Application([arguments.flowgraph], platform)
application.register()
application.activate()
[window] = application.get_windows()
Utils.make_screenshot(window.current_flow_graph, arguments.picture)
