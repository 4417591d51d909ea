"""The table beside a display's picture."""

from collections.abc import Callable, Sequence
from math import isnan
from typing import Any, NamedTuple

from .theme import Theme
from .toolkit import QtCore, QtGui, QtWidgets


class Row(NamedTuple):
    cells: Sequence[str]
    colour: str = "text"  # the name of one of the theme's
    keys: Sequence[float] = ()  # to sort by, one a cell; the first names the row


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
        self._marked: float | None = None

    def sizeHint(self) -> Any:  # noqa: N802
        room_for_a_scroll_bar = self.verticalScrollBar().sizeHint().width()
        return QtCore.QSize(self.horizontalHeader().length() + room_for_a_scroll_bar, 200)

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
        for i, (cells, colour, keys) in enumerate(rows):
            ink, paper = getattr(self._theme, colour), self._theme.background
            if keys and keys[0] == self._marked:
                ink, paper = paper, self._theme.signal
            for j, text in enumerate(cells):
                cell = self.item(i, j) or self._new_cell(i, j)
                cell.setText(text)
                cell.setForeground(QtGui.QColor(ink))
                cell.setBackground(QtGui.QColor(paper))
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


class SortedTable(Table):
    """A click on a heading sorts by that column, and one on a row calls `chosen` with its name."""

    def __init__(
        self, headings: Sequence[str], font_pixels: int, chosen: Callable[[int], None]
    ) -> None:
        super().__init__(headings, font_pixels)
        header = self.horizontalHeader()
        header.setSortIndicator(0, QtCore.Qt.SortOrder.AscendingOrder)
        header.setHighlightSections(False)
        header.sortIndicatorChanged.connect(lambda *_: self.show_rows(self._rows))
        self.cellClicked.connect(lambda row, _: chosen(int(self._rows[row].keys[0])))

    def show_rows(self, rows: Sequence[Row]) -> None:
        """Those with NaN to sort by come last."""
        header = self.horizontalHeader()
        column = header.sortIndicatorSection()
        sign = 1 if header.sortIndicatorOrder() == QtCore.Qt.SortOrder.AscendingOrder else -1

        for j in range(self.columnCount()):  # Qt's own arrow would cover the heading
            heading, arrow = self.horizontalHeaderItem(j), "▴ " if sign > 0 else "▾ "
            heading.setText(arrow * (j == column) + heading.text().lstrip("▴▾ "))

        def place(row: Row) -> tuple[bool, float, float]:
            key = row.keys[column]
            return isnan(key), 0 if isnan(key) else sign * key, row.keys[0]

        super().show_rows(sorted(rows, key=place))

    def mark(self, name: int | None) -> None:
        self._marked = name
        self.show_rows(self._rows)
        for i, row in enumerate(self._rows):
            if row.keys[0] == name:
                self.scrollToItem(self.item(i, 0))
