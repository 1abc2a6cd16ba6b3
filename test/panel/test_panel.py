"""The panel on real Qt, offscreen, against real nodes."""

import importlib.util
import os
from pathlib import Path
from xml.etree import ElementTree

import pytest

import dalrap_ros as dr

from ..nodes.test_run import run

pytest.importorskip('PyQt5.QtWidgets', reason='needs PyQt5')
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope='module')
def application():
    from PyQt5.QtWidgets import QApplication

    os.environ['QT_QPA_PLATFORM'] = 'offscreen'
    return QApplication.instance() or QApplication([])


@pytest.fixture
def panel(application, lab):
    from dalrap_ros.panel.widget import Panel

    panel = Panel(lab.node.context)
    panel.show()
    lab.node.create_timer(0.01, lambda: application.processEvents())
    yield panel
    panel.shut_down()
    panel.close()


def choose(lab, panel, namespace):
    lab.until(lambda: panel.choice.findText(namespace) >= 0)
    panel.choice.setCurrentText(namespace)


def rows(table):
    """Return the texts in a table, by the row's name and the column's heading."""
    model = table.model()
    headings = [model.headerData(i, 1) for i in range(model.columnCount())]
    texts = [
        {heading: model.index(row, i).data() for i, heading in enumerate(headings)}
        for row in range(model.rowCount())
    ]
    return {row[headings[0]]: row for row in texts}


def supplied(panel):
    return sum(float(row['setpoint'] or 0) for row in rows(panel.agents).values())


def test_it_finds_shows_and_steers_a_depot(lab, panel):
    assert not panel.send.isEnabled()
    depot = dr.load('depot')
    process = run(lab, 'depot', '--processes', '1')
    choose(lab, panel, lab.namespace)
    lab.until(lambda: panel.verdict.text() == 'converged')
    lab.until(lambda: supplied(panel) == pytest.approx(200, abs=0.3))
    best = dr.solve(depot)
    agents = rows(panel.agents)
    assert [float(row['x']) for row in agents.values()] == pytest.approx(best.x, abs=0.051)
    assert (agents['van_1']['max'], agents['van_1']['state'][:7]) == ('50.0', 'settled')
    assert ' '.join(panel.totals.text().split()) == 'cap 200.0 kW total 200.0 kW room 0.0 kW'
    assert all(float(row['price']) > 0 for row in agents.values())
    assert panel.agents.rowAt(panel.agents.viewport().height() - 1) == -1
    assert not panel.agents.horizontalScrollBar().maximum()
    assert {row['limited by'] for row in agents.values()} & {'cap', 'buses'}
    assert rows(panel.groups).keys() == {'buses', 'vans', 'cars'}
    assert '% full' in rows(panel.groups)['vans']['state']

    for text, outcome in (
        ('lots', "Not sent: expected a number, got 'lots'"),
        ('-500', 'A cap below 0 asks the site to export. Press again to send it.'),
        ('1.5e2', 'Sending…'),
    ):
        panel.entry.setText(text)
        panel.send.click()
        assert (panel.send.text(), panel.outcome.text()) == ('Set cap', outcome)
    lab.until(lambda: supplied(panel) == pytest.approx(150, abs=0.3))
    assert set(panel.chart.axes.lines[-1].get_ydata()) == {200, 150}

    panel.agents.selectRow(depot.names.index('van_2'))
    for button, words, most in ((panel.take_out, 'out of', ''), (panel.put_back, 'in', '50.0')):
        lab.until(button.isEnabled)
        button.click()
        lab.until(lambda words=words: panel.outcome.text() == f'van_2 is {words} service.')
        lab.until(lambda most=most: rows(panel.agents)['van_2']['max'] == most)
        assert rows(panel.agents)['van_2']['state'].startswith('out of service') == (not most)

    process.terminate()
    lab.until(lambda: 'gone quiet' in panel.verdict.text())
    assert not panel.send.isEnabled()


def test_it_lists_200_agents_and_text_stays_text(lab, panel):
    units = [dr.Unit(f'unit_{i}', dr.Quadratic(1, i), max=9) for i in range(200)]
    lab.start(dr.Scenario(units, 500, graph=dr.Graph('ring'), unit='<b>$\\kW$'), 'monitor')
    choose(lab, panel, lab.namespace)
    lab.until(lambda: len(rows(panel.agents)) == 200)
    assert rows(panel.agents)['unit_199']['state'] == 'not heard'
    assert panel.entry.placeholderText() == '<b>$\\kW$'
    panel.chart.draw()  # as mathematics, that unit would not parse


def test_rqt_is_told_where_the_plugin_is():
    export = ElementTree.parse(ROOT / 'package.xml').find('export/rqt_gui').get('plugin')
    plugin = ElementTree.parse(export.replace('${prefix}', str(ROOT / 'resource'))).find('class')
    module, _, name = plugin.get('type').rpartition('.')
    assert f'class {name}(Plugin)' in Path(importlib.util.find_spec(module).origin).read_text()
