"""Tables of statuses. A model draws only the rows in view, so their number does not matter."""

import html
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from matplotlib.backends.qt_compat import QtCore, QtGui, QtWidgets

from dalrap_ros.errors import printable
from dalrap_ros.nodes.operator_console import Status

Qt = QtCore.Qt
Role = Qt.ItemDataRole
LEVEL_COLOURS = (None, '#b36b00', '#d62728', '#808080')
_BAR_ROLE = Role.UserRole
_ALWAYS_SHOWN = 10  # rows


class Bar(NamedTuple):
    """To where a cell is filled, from `zero`, and where it is marked: 0 to 1, or NaN for not."""

    fill: float
    mark: float = math.nan
    zero: float = 0.0


class Column(NamedTuple):
    """A heading, and what a status shows under it. An `amount` is in the fleet's unit."""

    heading: str
    value: Callable[[Status], str | float]
    bar: Callable[[Status], Bar] | None = None
    amount: bool = False
    hint: str = ''


def _amount(heading: str, key: str = '', bar: Callable[[Status], Bar] | None = None) -> Column:
    def value(status: Status) -> float:
        return (
            math.nan
            if key in ('min', 'max') and _is_out(status)
            else status.number(key or heading)
        )

    return Column(heading, value, bar, amount=True)


def _is_out(status: Status) -> bool:
    return status.values.get('in_service') == 'false'


def _within_limits(status: Status) -> Bar:
    """Fill from 0, so that a battery that gives has a bar to the left."""
    low, span = (
        min(status.number('min'), 0.0),
        status.number('max') - min(status.number('min'), 0.0),
    )
    if not 0 < span < math.inf:
        return Bar(math.nan)
    return Bar(*((x - low) / span for x in (status.number('setpoint'), status.number('x'), 0.0)))


def agent_columns(*, capped: bool) -> tuple[Column, ...]:
    """Return the agents' columns. Under a cap a price is what room is worth, as a group's is."""
    hint = (
        'What one unit more of the cap would save' if capped else 'What one unit more would cost'
    )
    return (
        Column('agent', lambda status: status.name),
        _amount('min', 'min'),
        _amount('setpoint', bar=_within_limits),
        _amount('max', 'max'),
        _amount('measured'),
        _amount('x'),
        Column('price', lambda status: status.number('price') * (-1 if capped else 1), hint=hint),
        Column('limited by', lambda s: '' if _is_out(s) else s.values.get('limited_by', '')),
        _STATE,
    )


_STATE = Column('state', lambda status: status.message)
GROUPS = (
    Column('group', lambda status: status.name.removeprefix('groups/')),
    _amount('min'),
    _amount('setpoints', 'supplied', lambda status: Bar(status.number('full'))),
    _amount('max'),
    _amount('x', 'total'),
    Column(
        'price', lambda s: s.number('price'), hint='What one unit more of its bound would save'
    ),
    _STATE,
)
DEVICES = (Column('device', lambda s: s.name.removeprefix('devices/')), _amount('limit'), _STATE)


class Table(QtWidgets.QTableView):  # type: ignore[misc]
    """One row for each status, of which one may be selected."""

    def __init__(self, columns: Sequence[Column]) -> None:
        super().__init__()
        self._model = _Model(columns)
        self.setModel(self._model)
        self.setItemDelegate(_Bars(self))
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.horizontalHeader().setStretchLastSection(True)
        digit = self.fontMetrics().horizontalAdvance('0')
        for i, column in enumerate(columns):
            self.setColumnWidth(i, digit * (14 if column.bar else 6))

    def fill(self, statuses: Sequence[Status], columns: Sequence[Column], size: float) -> None:
        """Show new statuses of a fleet of that size. The selection stays while their names do."""
        model = self._model
        model.columns, model.size = columns, size
        if [status.name for status in statuses] == [status.name for status in model.statuses]:
            model.statuses = statuses
            last = model.index(model.rowCount() - 1, model.columnCount() - 1)
            model.dataChanged.emit(model.index(0, 0), last)
        else:
            model.beginResetModel()
            model.statuses = statuses
            model.endResetModel()
            rows = min(len(statuses), _ALWAYS_SHOWN) * self.verticalHeader().defaultSectionSize()
            edges = self.horizontalHeader(), self.horizontalScrollBar()
            self.setMinimumHeight(
                rows + sum(edge.sizeHint().height() for edge in edges) + 2 * self.frameWidth()
            )
        for i in range(len(columns) - 1):  # they only grow, or the table would shake
            needs = self.sizeHintForColumn(i), self.horizontalHeader().sectionSizeHint(i)
            self.setColumnWidth(i, max(self.columnWidth(i), *needs))
        self.setVisible(bool(statuses))

    def selected(self) -> Status | None:
        """Return the status of the selected row."""
        rows = self.selectionModel().selectedRows()
        return self._model.statuses[int(rows[0].row())] if rows else None


class _Model(QtCore.QAbstractTableModel):  # type: ignore[misc]
    def __init__(self, columns: Sequence[Column]) -> None:
        super().__init__()
        self.columns, self.size = columns, 1.0
        self.statuses: Sequence[Status] = ()

    def rowCount(self, parent: Any = None) -> int:
        return len(self.statuses)

    def columnCount(self, parent: Any = None) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Any, role: Any = Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        column = self.columns[section]
        return {Role.DisplayRole: column.heading, Role.ToolTipRole: column.hint}.get(role)

    def data(self, index: Any, role: Any = Role.DisplayRole) -> Any:
        status, column = self.statuses[index.row()], self.columns[index.column()]
        value = column.value(status)
        if role == Role.DisplayRole:
            if isinstance(value, str):
                return printable(value)
            return figure(value, self.size if column.amount else 10 * max(abs(value), 1e-2))
        if role == Role.ToolTipRole and column is _STATE:
            return f'<p>{html.escape(printable(status.message))}</p>'
        if role == Role.TextAlignmentRole and not isinstance(value, str):
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == Role.ForegroundRole and column is _STATE and status.level:
            return QtGui.QColor(LEVEL_COLOURS[min(status.level, 3)])
        return column.bar(status) if role == _BAR_ROLE and column.bar else None


class _Bars(QtWidgets.QStyledItemDelegate):  # type: ignore[misc]
    def paint(self, painter: Any, option: Any, index: Any) -> None:
        super().paint(painter, option, index)
        if (bar := index.data(_BAR_ROLE)) is None:
            return
        fill, mark, zero = bar
        box = QtCore.QRectF(option.rect.adjusted(2, 3, -3, -3))
        if math.isfinite(fill):
            colour = QtGui.QColor(
                '#d62728' if fill > 1.001 else '#2ca02c' if fill < zero else '#1f77b4'
            )
            colour.setAlpha(90)
            left, right = (box.width() * _clipped(end) for end in sorted((zero, fill)))
            painter.fillRect(box.adjusted(left, 0, right - box.width(), 0), colour)
        if math.isfinite(mark):
            left = box.left() + (box.width() - 2) * _clipped(mark)
            painter.fillRect(
                QtCore.QRectF(left, box.top(), 2, box.height()), QtGui.QColor('#ff7f0e')
            )


def figure(value: float, size: float) -> str:
    """Round a number to the fourth digit of `size`, and fit it into its column."""
    if not math.isfinite(value):
        return ''
    places = min(max(3 - math.floor(math.log10(size)), 0), 12) if 0 < size < math.inf else 0
    text = f'{round(value, places) + 0.0:.{places}f}'
    return text if len(text) <= 8 else f'{value:.2g}'


def _clipped(fraction: float) -> float:
    return min(max(fraction, 0.0), 1.0)
