"""The panel: a choice of fleet, its tables and chart, and the controls."""

from functools import partial
from typing import Any

from matplotlib.backends.qt_compat import QtCore, QtWidgets

from dalrap_ros.errors import InputError, printable
from dalrap_ros.nodes.console import Console, Fleet
from dalrap_ros.panel.chart import Chart
from dalrap_ros.panel.table import AGENTS, DEVICES, GROUPS, LEVEL_COLOURS, Table
from dalrap_ros.problem.numbers import number

Qt = QtCore.Qt
_POLL = 50  # milliseconds
_NO_FLEET = 'Looking for fleets. A fleet shows here while its monitor runs.'


class Panel(QtWidgets.QWidget):  # type: ignore[misc]
    """Shows and steers one of the fleets on a ROS context's domain."""

    def __init__(self, context: Any = None) -> None:
        super().__init__()
        self.setObjectName('DalrapPanel')
        self.setWindowTitle('dalrap_ros fleet')
        self.choice = QtWidgets.QComboBox()
        self.verdict, self.outcome = _label(_NO_FLEET), _label('')
        self.agents, self.groups, self.chart = Table(AGENTS), Table(GROUPS), Chart()
        self.devices = Table(DEVICES)
        self.entry = QtWidgets.QLineEdit()
        self.send = QtWidgets.QPushButton('Set demand')
        self.take_out = QtWidgets.QPushButton('Take out of service')
        self.put_back = QtWidgets.QPushButton('Return to service')
        self._lay_out()

        self._console = Console(lambda text: self.outcome.setText(printable(text)), context)
        self._shown: object = None
        self.choice.currentIndexChanged.connect(self._forget_choices)
        self.entry.returnPressed.connect(self.send.click)
        self.send.clicked.connect(self._send)
        self.take_out.clicked.connect(partial(self._set_in_service, False))
        self.put_back.clicked.connect(partial(self._set_in_service, True))
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(_POLL)
        self._refresh()

    def shut_down(self) -> None:
        """Stop refreshing, and leave the ROS graph."""
        self._timer.stop()
        self._console.close()

    def _lay_out(self) -> None:
        self.setMinimumSize(880, 560)  # rqt's first window is too small for the columns
        self.choice.setSizeAdjustPolicy(self.choice.SizeAdjustPolicy.AdjustToContents)
        self.entry.setMaximumWidth(120)
        self.groups.hide()
        self.devices.hide()
        parts = QtWidgets.QSplitter(Qt.Orientation.Vertical)
        for part in (self.agents, self.groups, self.devices, self.chart):
            parts.addWidget(part)
        parts.setSizes([300, 120, 120, 220])
        rows = QtWidgets.QVBoxLayout(self)
        rows.addLayout(_row(QtWidgets.QLabel('Fleet'), self.choice, self.verdict))
        rows.addWidget(parts, 1)
        rows.addLayout(_row(self.entry, self.send, self.take_out, self.put_back, self.outcome))

    def _refresh(self) -> None:
        self._console.poll()
        for namespace in list(self._console.fleets)[self.choice.count() :]:
            self.choice.addItem(namespace or '/', namespace)
        fleet = self._console.fleets.get(self.choice.currentData())
        running = fleet is not None and fleet.running
        self.send.setEnabled(running)
        for button in (self.take_out, self.put_back):
            button.setEnabled(running and self.agents.selected() is not None)
        if fleet is not None and self._shown != (latest := (fleet.totals[-1][0], running)):
            self._shown = latest
            self._show(fleet)

    def _show(self, fleet: Fleet) -> None:
        text, level = fleet.whole.message, min(fleet.whole.level, 3)
        if not fleet.running:
            text, level = 'its monitor has gone quiet, so these figures are old', 2
        self.verdict.setText(printable(text))
        self.verdict.setStyleSheet(f'color: {LEVEL_COLOURS[level]}' if level else '')
        self.send.setText(f'Set {fleet.input}')
        self.entry.setPlaceholderText(printable(fleet.whole.values.get('unit', '')))
        self.agents.fill(fleet.agents)
        for table, statuses in ((self.groups, fleet.groups), (self.devices, fleet.devices)):
            table.fill(statuses)
            table.setVisible(bool(statuses))
        self.chart.draw_fleet(fleet)

    def _forget_choices(self, *_: object) -> None:
        """Leave nothing that was meant for one fleet ready to be sent to another."""
        self.agents.clearSelection()
        self.entry.clear()

    def _send(self, *_: object) -> None:
        try:
            self._console.set_input(self.choice.currentData(), number(self.entry.text()))
            self.outcome.setText('Sending…')
        except InputError as error:
            self.outcome.setText(printable(f'Not sent: {error}'))

    def _set_in_service(self, in_service: bool, *_: object) -> None:
        if (agent := self.agents.selected()) is not None:
            self._console.set_in_service(self.choice.currentData(), agent.name, in_service)
            self.outcome.setText(f'Asking {agent.name}…')


def _label(text: str) -> Any:
    """Return a label that reads no markup, and that a long text does not widen."""
    label = QtWidgets.QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    policy = QtWidgets.QSizePolicy.Policy
    label.setSizePolicy(policy.Ignored, policy.Preferred)
    return label


def _row(*widgets: Any) -> Any:
    """Return widgets side by side, with the spare width for the last."""
    row = QtWidgets.QHBoxLayout()
    for widget in widgets:
        row.addWidget(widget, int(widget is widgets[-1]))
    return row
