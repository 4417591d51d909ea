"""The displays. This module holds their options, and imports no Qt."""

THEMES = ("light", "dark")
PANELS = ("spectrum", "criterion", "history")
DEFAULT_THEME = "light"
DEFAULT_HISTORY = 30.0  # seconds
