from ..qt import DEFAULT_HISTORY, DEFAULT_THEME
from ._display import DisplayBlock, decoder


class band_display(DisplayBlock):
    """A waterfall of a Band Counter's `counts` messages, over frequency and time.

    The parameters, `widget` and the `status` port are as for `eigenvalue_display`.
    """

    def __init__(
        self, title: str = "", *, theme: str = DEFAULT_THEME, history: float = DEFAULT_HISTORY
    ) -> None:
        from ..qt.bands import BandWidget  # a headless flowgraph needs no Qt

        read = decoder("a Band Counter's counts port", "counts", "band_offsets", "sample_rate")
        super().__init__(BandWidget(title, theme, history), "counts", read)
