"""What lets a node run for months: a watchdog, a quiet log, and a package that names its needs."""

import ast
import os
import signal
import socket
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

import dalrap_ros as dr
from dalrap_ros.problem.network.weak_points import survey
from dalrap_ros.report.drawing.log_lines import Changes, Warnings

from ..cases import DEPOT, SIX
from ..rig import Rig

ROOT, DAY = Path(__file__).parents[2], 86_400


def test_a_node_says_that_it_is_ready_and_feeds_the_watchdog_only_while_it_runs(lab):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f'\0dalrap-{os.getpid()}')
        manager.settimeout(60)
        environment = os.environ | {'NOTIFY_SOCKET': f'@dalrap-{os.getpid()}'}
        agent = lab.dalrap('agent', 'agent', 'six_generators', 'gen_4', env=environment)
        assert [manager.recv(99) for _ in range(3)] == [b'READY=1', b'WATCHDOG=1', b'WATCHDOG=1']
        agent.send_signal(signal.SIGSTOP)
        manager.settimeout(3)
        with pytest.raises(TimeoutError):
            manager.recv(99)
        agent.send_signal(signal.SIGCONT)
        assert manager.recv(99) == b'WATCHDOG=1'


def test_units_are_watched_and_log_to_the_journal_alone(dalrap, tmp_path):
    assert dalrap('deploy', 'six_generators', '-o', 'site').status == 0
    for name in ('gen_4', 'monitor'):
        unit = (tmp_path / f'site/{name}/dalrap-{name}.service').read_text()
        assert {'Type=notify', 'WatchdogSec=30'} < set(unit.splitlines())
        assert '--disable-external-lib-logs' in unit
        assert ('SuccessExitStatus=1' in unit) == (name == 'monitor')


def test_figures_make_no_line_and_a_day_of_flapping_makes_few():
    moving, flapping, warnings = Changes(), Changes(), Warnings()
    assert moving.since(['gen_4 is over by 3.5 kW'], 0) == (['gen_4 is over by 3.5 kW'], [])
    assert moving.since(['gen_4 is over by -1e-05 kW'], 1) == ([], [])
    assert moving.since(['gen_5 is over by 2 kW'], 2)[0] == ['gen_5 is over by 2 kW']
    answers = [flapping.since(['silent'] * (second % 2), second) for second in range(DAY)]
    assert 1000 < sum(len(new) + len(gone) for new, gone in answers) < 1500
    assert 90 < sum(warnings.due('meter', second) for second in range(DAY)) < 110


def test_at_rest_heartbeats_slow_down_until_there_is_loss_or_news():
    rig, beats = Rig(SIX), []
    rig.listeners.append(beats.append)

    def rate():
        beats.clear()
        rig.wait(6)
        return len(beats) / 6 / len(SIX.names)

    rig.converge()
    rig.wait(2)
    assert rate() < 1.5
    rig['gen_4'].set_demand(700)
    rig.run(0.1)
    assert not any(rig.settled())
    rig.converge(SIX.overridden(demand=700))
    rig.loss = 0.3
    rig.wait(8)
    assert rate() > 4.5
    assert all(rig.settled())


def test_check_names_the_pairs_that_split_a_ring_and_the_links_that_mend_it(dalrap, tmp_path):
    assert not survey(DEPOT.neighbours).cuts
    ring = replace(DEPOT, graph=dr.Graph('ring'))
    found = survey(ring.neighbours)
    assert ('van_1', 'car_2') in found.cuts
    assert len(found.links) == 5
    assert not survey(replace(ring, graph=None, edges=[*ring.links, *found.links]).neighbours).cuts
    dr.save(replace(ring, graph=dr.Graph('path')), tmp_path / 'path.yaml')
    out = dalrap('check', 'path.yaml').out
    assert 'splits without any one of: bus_2, van_1' in out
    assert 'in 9 hops, where 6 would do' in out
    assert 'add the edges [bus_1, battery]' in out


def test_package_xml_names_whatever_is_imported():
    keys = dict.fromkeys(['ocpp', 'websockets', 'pymodbus'])  # the drivers' extras come from pip
    depends = {item.text for item in ElementTree.parse(ROOT / 'package.xml').iter('exec_depend')}
    imported = set()
    for path in [*ROOT.glob('dalrap_ros/**/*.py'), *ROOT.glob('launch/*.py')]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = (
                    [node.module]
                    if isinstance(node, ast.ImportFrom)
                    else [n.name for n in node.names]
                )
                imported |= {name.split('.')[0] for name in names}
    wanted = {keys.get(name, name) for name in imported - {*sys.stdlib_module_names, 'dalrap_ros'}}
    assert {name for name in wanted if name and not {name, f'python3-{name}'} & depends} == set()
    assert {'rqt_gui', 'python3-tk', 'builtin_interfaces'} < depends  # used, though not by name
