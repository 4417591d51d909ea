"""The table beside a display's picture."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .theme import Theme
from .toolkit import QtCore, QtGui, QtWidgets


class Row(NamedTuple):
    cells: Sequence[str]
    colour: str = "text"  # the name of one of the theme's


class Table(QtWidgets.QTableWidget):
    """As wide as its columns need, and it does not narrow again as numbers come and go."""

    def __init__(self, headings: Sequence[str], font_pixels: int) -> None:
        super().__init__(0, len(headings), objectName="table", showGrid=False, wordWrap=False)
        self.setHorizontalHeaderLabels(headings)
        self.setEditTriggers(self.EditTrigger.NoEditTriggers)
        self.setSelectionMode(self.SelectionMode.NoSelection)
        self.setFocusPolicy(QtCore.Qt.FocusPolicy.NoFocus)
        self.setFrameShape(self.Shape.NoFrame)
        self.setMinimumWidth(150)
        self.setSizePolicy(
            QtWidgets.QSizePolicy.Policy.Maximum, QtWidgets.QSizePolicy.Policy.Expanding
        )
        self.verticalHeader().hide()
        self.horizontalHeader().setDefaultAlignment(QtCore.Qt.AlignmentFlag.AlignRight)
        self.horizontalHeader().setMinimumSectionSize(0)
        self.horizontalHeader().setDefaultSectionSize(0)
        self._font_pixels = font_pixels
        self._rows: Sequence[Row] = ()

    def sizeHint(self) -> Any:  # noqa: N802
        bar = self.verticalScrollBar()
        return QtCore.QSize(self.horizontalHeader().length() + bar.isVisible() * bar.width(), 200)

    def restyle(self, theme: Theme) -> None:
        self._theme = theme
        size = f"font-size: {self._font_pixels}px"
        self.setStyleSheet(f"QTableWidget {{{size}}}")
        self.horizontalHeader().setStyleSheet(
            f"QHeaderView {{{size}}} QHeaderView::section {{{size}; color: {theme.noise}; "
            f"background: {theme.background}; padding: 2px 3px; border: none; "
            f"border-bottom: 1px solid {theme.noise}}}"
        )
        self.show_rows(self._rows)

    def show_rows(self, rows: Sequence[Row]) -> None:
        """A column stays hidden until it has something to show."""
        self._rows = rows
        self.setRowCount(len(rows))
        for i, (cells, colour) in enumerate(rows):
            for j, text in enumerate(cells):
                cell = self.item(i, j) or self._new_cell(i, j)
                cell.setText(text)
                cell.setForeground(QtGui.QColor(getattr(self._theme, colour)))
        self._fit(rows)

    def _new_cell(self, row: int, column: int) -> Any:
        cell = QtWidgets.QTableWidgetItem()
        cell.setTextAlignment(
            QtCore.Qt.AlignmentFlag.AlignRight | QtCore.Qt.AlignmentFlag.AlignVCenter
        )
        self.setItem(row, column, cell)
        return cell

    def _fit(self, rows: Sequence[Row]) -> None:
        metrics = self.fontMetrics()
        self.verticalHeader().setMinimumSectionSize(0)
        self.verticalHeader().setDefaultSectionSize(metrics.height() + 5)
        for j, column in enumerate(zip(*(row.cells for row in rows), strict=True)):
            if any(column):
                texts = self.horizontalHeaderItem(j).text(), *column
                needed = max(map(metrics.horizontalAdvance, texts)) + 12
                self.setColumnWidth(j, max(needed, self.columnWidth(j)))
        self.updateGeometry()
