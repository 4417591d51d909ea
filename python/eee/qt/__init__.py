"""The displays. This module holds their options, and imports no Qt.

- toolkit, theme: Qt itself; colours, and plots in them.
- feed: the buffer from the flowgraph's threads. strip: the last seconds, in true time.
- frame, banner: what every display has; the count, the warnings and the receiver's status.
- eigenvalues, panels: the Eigenvalue Display.
- bands, survey, waterfall: the Band Display, the Survey Display, and the plot that they share.
- bearings, compass: the Bearing Display.
- map, map_canvas: the Map Display.
- labels, table: writing on a picture without collisions; the table beside it.
"""

THEMES = ("light", "dark")
PANELS = ("spectrum", "criterion", "history")
DEFAULT_THEME = "light"
DEFAULT_HISTORY = 30.0  # seconds
