"""The panel: a choice of fleet, its tables and chart, and the controls."""

from functools import partial
from typing import Any

from matplotlib.backends.qt_compat import QtCore, QtWidgets

from dalrap_ros.errors import InputError, printable
from dalrap_ros.nodes.operator_console import Console, Fleet
from dalrap_ros.panel.chart import Chart
from dalrap_ros.panel.table import DEVICES, GROUPS, LEVEL_COLOURS, Table, agent_columns, figure
from dalrap_ros.problem.numbers import number

Qt = QtCore.Qt
_POLL = 50  # milliseconds
_PRICES = {
    False: "An agent's price is what one {} more would cost, in the money of the costs.",
    True: 'A price is what one {} more of the cap, or of a group, would save in the costs.',
}
_NO_FLEET = 'Looking for fleets. A fleet shows here while its monitor runs.'


class Panel(QtWidgets.QWidget):  # type: ignore[misc]
    """Shows and steers one of the fleets on a ROS context's domain."""

    def __init__(self, context: Any = None) -> None:
        super().__init__()
        self.setObjectName('DalrapPanel')
        self.setWindowTitle('dalrap_ros fleet')
        self.choice = QtWidgets.QComboBox()
        self.verdict, self.outcome = _label(_NO_FLEET), _label('')
        self.agents, self.groups, self.chart = (
            Table(agent_columns(capped=False)),
            Table(GROUPS),
            Chart(),
        )
        self.devices, self.totals, self.prices = Table(DEVICES), _label(''), _label('')
        self._doubted: float | None = None  # a value that was typed, and has to be confirmed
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
        self.setMinimumWidth(880)  # rqt's first window is too small for the columns
        self.choice.setSizeAdjustPolicy(self.choice.SizeAdjustPolicy.AdjustToContents)
        self.entry.setMaximumWidth(120)
        self.groups.hide()
        self.devices.hide()
        parts = QtWidgets.QSplitter(Qt.Orientation.Vertical)
        for part in (self.agents, self.groups, self.devices, self.chart):
            parts.addWidget(part)
        parts.setStretchFactor(3, 1)
        parts.setChildrenCollapsible(False)
        rows = QtWidgets.QVBoxLayout(self)
        rows.addLayout(_row(QtWidgets.QLabel('Fleet'), self.choice, self.totals))
        rows.addWidget(self.verdict)
        rows.addWidget(parts, 1)
        rows.addWidget(self.prices)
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
        self.verdict.setText('\n'.join(map(printable, text.split('; '))))
        self.verdict.setStyleSheet(f'color: {LEVEL_COLOURS[level]}' if level else '')
        self.send.setText(f'Set {fleet.input}')
        unit, capped = printable(fleet.whole.values.get('unit', '')), fleet.input == 'cap'
        self.entry.setPlaceholderText(unit)
        self.totals.setText(_totals(fleet, unit))
        self.prices.setText(_PRICES[capped].format(unit or 'unit'))
        self.agents.fill(fleet.agents, agent_columns(capped=capped), fleet.size)
        self.groups.fill(fleet.groups, GROUPS, fleet.size)
        self.devices.fill(fleet.devices, DEVICES, fleet.size)
        self.chart.draw_fleet(fleet)

    def _forget_choices(self, *_: object) -> None:
        """Leave nothing that was meant for one fleet ready to be sent to another."""
        self.agents.clearSelection()
        self.entry.clear()
        self._doubted = None

    def _send(self, *_: object) -> None:
        try:
            value, namespace = number(self.entry.text()), self.choice.currentData()
        except InputError as error:
            self.outcome.setText(printable(f'Not sent: {error}'))
            return
        doubt = _doubt(self._console.fleets[namespace], value) * (value != self._doubted)
        self._doubted = value if doubt else None
        if not doubt:
            self._console.set_input(namespace, value)
        self.outcome.setText(f'{doubt}. Press again to send it.' if doubt else 'Sending…')

    def _set_in_service(self, in_service: bool, *_: object) -> None:
        if (agent := self.agents.selected()) is not None:
            self._console.set_in_service(self.choice.currentData(), agent.name, in_service)
            self.outcome.setText(f'Asking {agent.name}…')


def _totals(fleet: Fleet, unit: str) -> str:
    """Word the cap or demand, the total, and what is between them."""
    limit, measured = fleet.whole.number('demand'), fleet.whole.number('measured')
    total = fleet.whole.number('supplied') + fleet.load
    amounts = {fleet.input: limit, 'total': total, 'measured': measured}
    amounts['room' if fleet.input == 'cap' else 'short by'] = limit - total
    texts = {key: figure(value, fleet.size) for key, value in amounts.items()}
    return '     '.join(f'{key} {text} {unit}'.strip() for key, text in texts.items() if text)


def _doubt(fleet: Fleet, value: float) -> str:
    """Say what is odd about a new cap or demand, if anything."""
    least, most, now = (fleet.whole.number(key) for key in ('least', 'most', 'demand'))
    if fleet.input == 'cap' and value < 0 <= now:
        return 'A cap below 0 asks the site to export'
    if value < least + fleet.load:
        return f'That is below the least possible, {figure(least + fleet.load, fleet.size)}'
    if fleet.input == 'cap':
        return 'That is over twice the present cap' * (value > 2 * now > 0)
    return f'That is above the most possible, {figure(most, fleet.size)}' * (value > most)


def _label(text: str) -> Any:
    """Return a label that reads no markup, and that wraps a long text."""
    label = QtWidgets.QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def _row(*widgets: Any) -> Any:
    """Return widgets side by side, with the spare width for the last."""
    row = QtWidgets.QHBoxLayout()
    for widget in widgets:
        row.addWidget(widget, int(widget is widgets[-1]))
    return row
