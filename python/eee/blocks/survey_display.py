from ..qt import DEFAULT_HISTORY, DEFAULT_THEME
from ._display import DisplayBlock
from ._survey_messages import decode_report


class survey_display(DisplayBlock):
    """A waterfall of an Emitter Finder's `emitters` messages, with a box on each transmission.

    The parameters, `widget` and the `status` port are as for `eigenvalue_display`.
    """

    def __init__(
        self, title: str = "", *, theme: str = DEFAULT_THEME, history: float = DEFAULT_HISTORY
    ) -> None:
        from ..qt.survey import SurveyWidget  # a headless flowgraph needs no Qt

        super().__init__(SurveyWidget(title, theme, history), "emitters", decode_report)
