"""The fleet's totals against its demand or cap, over the last minutes."""

import numpy as np
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure

from dalrap_ros.nodes.operator_console import Fleet
from dalrap_ros.report.drawing.setpoint_axes import ALARM, BESIDE, MEASURED, literal


class Chart(FigureCanvasQTAgg):  # type: ignore[misc]
    """Four lines, which are moved rather than drawn anew."""

    def __init__(self) -> None:
        super().__init__(Figure(figsize=(6, 2.2), tight_layout=True))
        self.setMinimumHeight(150)
        self.axes = axes = self.figure.add_subplot(xlabel='seconds before the last report')
        axes.grid(alpha=0.25)
        axes.ticklabel_format(useOffset=False)
        (wished,) = axes.plot([], [], color='#ff7f0e', linewidth=1, label='x')
        (supplied,) = axes.plot([], [], color='#1f77b4', linewidth=2, label='setpoints')
        (measured,) = axes.plot([], [], color=MEASURED, linewidth=1.2)
        (limit,) = axes.plot([], [], '--', color=ALARM)
        self._lines = wished, supplied, measured, limit
        for line in self._lines:  # a slope between two reports could seem to cross the cap
            line.set_drawstyle('steps-post')

    def draw_fleet(self, fleet: Fleet) -> None:
        """Show a fleet's history. Under a cap the sums include the loads, as the cap does."""
        times = np.array([time for time, _ in fleet.totals]) - fleet.totals[-1][0]
        keys = 'total', 'supplied', 'measured', 'demand', 'load'
        total, supplied, measured, demand, load = np.array(
            [[status.number(key) for key in keys] for _, status in fleet.totals]
        ).T
        load = np.nan_to_num(load)
        series = total + load, supplied + load, measured, demand
        for line, values in zip(self._lines, series, strict=True):
            line.set_data(times, values)
        self._lines[-2].set_label('measured' if np.isfinite(measured).any() else '_none')
        self._lines[-1].set_label(fleet.input)
        self.axes.legend(**BESIDE)
        self.axes.set_ylabel(literal(f'total {fleet.whole.values.get("unit", "")}'))
        self.axes.relim()
        # Zero stays in view, or a fleet at rest would fill the chart with its rounding.
        self.axes.update_datalim([(-30, 0)])
        self.axes.autoscale_view()
        self.draw_idle()
