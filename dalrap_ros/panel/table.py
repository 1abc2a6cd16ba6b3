"""Tables of statuses. A model draws only the rows in view, so their number does not matter."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from matplotlib.backends.qt_compat import QtCore, QtGui, QtWidgets

from dalrap_ros.errors import printable
from dalrap_ros.nodes.console import Status

Qt = QtCore.Qt
Role = Qt.ItemDataRole
LEVEL_COLOURS = (None, '#b36b00', '#d62728', '#808080')
_BAR_ROLE = Role.UserRole


class Bar(NamedTuple):
    """How far a cell is filled and where it is marked, from 0 to 1. NaN for neither."""

    fill: float
    mark: float = math.nan


class Column(NamedTuple):
    """A heading, and what a status shows under it."""

    heading: str
    value: Callable[[Status], str | float]
    bar: Callable[[Status], Bar] | None = None


def _number(heading: str, key: str = '') -> Column:
    return Column(heading, lambda status: status.number(key or heading))


def _within_limits(status: Status) -> Bar:
    low, span = status.number('min'), status.number('max') - status.number('min')
    if not 0 < span < math.inf:
        return Bar(math.nan)
    return Bar(*((status.number(key) - low) / span for key in ('setpoint', 'x')))


_STATE = Column('state', lambda status: status.message)
AGENTS = (
    Column('agent', lambda status: status.name),
    _number('min'),
    Column('setpoint', lambda status: status.number('setpoint'), _within_limits),
    _number('max'),
    _number('measured'),
    _number('x'),
    _number('price'),
    Column('limited by', lambda status: status.values.get('limited_by', '')),
    _STATE,
)
GROUPS = (
    Column('group', lambda status: status.name.removeprefix('groups/')),
    _number('min'),
    Column('setpoints', lambda status: status.number('supplied'), lambda s: Bar(s.number('full'))),
    _number('max'),
    _number('x', 'total'),
    _number('price'),
    _STATE,
)
DEVICES = (
    Column('device', lambda status: status.name.removeprefix('devices/')),
    _number('limit'),
    _STATE,
)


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
            self.setColumnWidth(i, digit * (18 if column.bar else 10 if i else 12))

    def fill(self, statuses: Sequence[Status]) -> None:
        """Show new statuses. The selection stays while their names do."""
        model = self._model
        if [status.name for status in statuses] == [status.name for status in model.statuses]:
            model.statuses = statuses
            last = model.index(model.rowCount() - 1, model.columnCount() - 1)
            model.dataChanged.emit(model.index(0, 0), last)
        else:
            model.beginResetModel()
            model.statuses = statuses
            model.endResetModel()

    def selected(self) -> Status | None:
        """Return the status of the selected row."""
        rows = self.selectionModel().selectedRows()
        return self._model.statuses[int(rows[0].row())] if rows else None


class _Model(QtCore.QAbstractTableModel):  # type: ignore[misc]
    def __init__(self, columns: Sequence[Column]) -> None:
        super().__init__()
        self._columns = columns
        self.statuses: Sequence[Status] = ()

    def rowCount(self, parent: Any = None) -> int:
        return len(self.statuses)

    def columnCount(self, parent: Any = None) -> int:
        return len(self._columns)

    def headerData(self, section: int, orientation: Any, role: Any = Role.DisplayRole) -> Any:
        across = orientation == Qt.Orientation.Horizontal and role == Role.DisplayRole
        return self._columns[section].heading if across else None

    def data(self, index: Any, role: Any = Role.DisplayRole) -> Any:
        status, column = self.statuses[index.row()], self._columns[index.column()]
        value = column.value(status)
        if role == Role.DisplayRole:
            return printable(value) if isinstance(value, str) else _figure(value)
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
        fill, mark = bar
        box = QtCore.QRectF(option.rect.adjusted(2, 3, -3, -3))
        if math.isfinite(fill):
            colour = (
                QtGui.QColor(214, 39, 40, 90) if fill > 1.001 else QtGui.QColor(31, 119, 180, 90)
            )
            painter.fillRect(box.adjusted(0, 0, box.width() * (_clipped(fill) - 1), 0), colour)
        if math.isfinite(mark):
            left = box.left() + (box.width() - 2) * _clipped(mark)
            painter.fillRect(
                QtCore.QRectF(left, box.top(), 2, box.height()), QtGui.QColor('#ff7f0e')
            )


def _figure(value: float) -> str:
    """Fit a number into its column. Cut short, 1.10973e-09 would read as 1.1."""
    texts = [f'{value + 0.0:.{digits}g}' for digits in range(6, 0, -1)]
    return next(text for text in texts if len(text) <= 8) if math.isfinite(value) else ''


def _clipped(fraction: float) -> float:
    return min(max(fraction, 0.0), 1.0)
