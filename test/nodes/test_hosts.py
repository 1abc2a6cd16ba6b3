"""Deployed agents in network namespaces, over UDP with real loss. It needs root."""

import ctypes
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import dalrap_ros as dr
from dalrap_ros.report.storing.recording_file import read_recording

from ..cases import SIX
from .test_discovery import DRIVER

ABLE = os.geteuid() == 0 and shutil.which('ip') and shutil.which('nft')
# DDS keeps a process's first addresses, so these cannot share one with other tests.
ALONE = os.environ.get('DALRAP_HOSTS')
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not (ABLE and ALONE), reason='needs root, ip, nft and DALRAP_HOSTS=1'),
]
HOSTS = (*SIX.names, 'monitor')
ADDRESS = {name: f'10.77.0.{i}' for i, name in enumerate(HOSTS, 1)}
LOSS = """table ip loss { chain input { type filter hook input priority 0;
    iifname eth0 meta l4proto udp numgen random mod 100 < 20 counter drop; }; }"""


def space(name):
    return f'dalrap-{os.getpid()}-{name}'


def inside(name, command, text=None):
    words = ['ip', 'netns', 'exec', space(name), *command.split()]
    return subprocess.run(words, input=text, text=True, check=True, capture_output=True).stdout


def enter(namespace_file):
    assert ctypes.CDLL(None).setns(namespace_file.fileno(), 0) == 0


@pytest.fixture
def hosts(monkeypatch):
    """Make a host for each node, on a bridge that leads nowhere, and move in with the monitor."""
    made = []
    with open('/proc/thread-self/ns/net') as home:
        try:
            for name in ('switch', *HOSTS):
                subprocess.run(['ip', 'netns', 'add', space(name)], check=True)
                made.append(name)
            inside('switch', 'ip link add name hub up type bridge mcast_snooping 0')
            for name in HOSTS:
                inside(
                    'switch',
                    f'ip link add name {name} type veth peer name eth0 netns {space(name)}',
                )
                inside('switch', f'ip link set dev {name} master hub up')
                for step in (
                    f'addr add {ADDRESS[name]}/24 dev eth0',
                    'link set eth0 up',
                    'link set lo up',
                ):
                    inside(name, f'ip {step}')
                inside(name, 'nft -f -', LOSS)
            with open(f'/run/netns/{space("monitor")}') as there:
                enter(there)
            monkeypatch.setenv('ROS_AUTOMATIC_DISCOVERY_RANGE', 'SUBNET')
            monkeypatch.setenv('ROS_DOMAIN_ID', '0')
            monkeypatch.setenv('PATH', f'{Path(sys.executable).parent}:{os.environ["PATH"]}')
            yield
        finally:
            enter(home)
            for name in made:
                subprocess.run(['ip', 'netns', 'delete', space(name)], check=True)


@pytest.mark.parametrize('discovery', ['multicast', 'static peers'])
def test_a_deployed_fleet_bears_loss_and_a_partition(hosts, dalrap, tmp_path, discovery):
    from ..lab import Lab

    assert dalrap('deploy', 'six_generators', '-o', 'site').status == 0
    with Lab(tmp_path, namespace='/') as lab:
        start = time.monotonic()
        for name in HOSTS:
            folder = tmp_path / 'site' / name
            if discovery == 'static peers':
                with (folder / 'setup.bash').open('a') as setup:
                    print('export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST', file=setup)
                    print(f"export ROS_STATIC_PEERS='{';'.join(ADDRESS.values())}'", file=setup)
            service = (folder / f'dalrap-{name}.service').read_text()
            command = shlex.split(re.search('ExecStart=(.*)', service)[1])
            lab.spawn(name, ['ip', 'netns', 'exec', space(name), *command], cwd=folder)
        lab.until(lambda: all(lab[f'{name}/settled'] for name in SIX.names), within=240)
        lab.reach(SIX)
        figures = [f'{discovery}: optimum after {time.monotonic() - start:.0f} s']

        west, east = SIX.names[:3], SIX.names[3:]
        for side, others in ((west, east), (east, west)):
            blocked = ', '.join(ADDRESS[name] for name in others)
            rule = f'type filter hook input priority -1; ip saddr {{ {blocked} }} drop;'
            for name in side:
                inside(name, 'nft -f -', f'table ip cut {{ chain input {{ {rule} }}; }}')
        errors, end = [], time.monotonic() + 30  # longer than DDS's lease, so peers are forgotten

        def lasted():
            errors.append(abs(sum(lab[f'{name}/x'] for name in SIX.names) - 600))
            return time.monotonic() > end

        lab.until(lasted)
        lab.until(lambda: 'split' in lab.diagnostics['monitor'])
        assert not any(lab[f'{name}/settled'] for name in SIX.names)
        assert max(errors) < 1e-3
        figures.append(f'within {max(errors):.0e} MW of 600 through the partition')

        start = time.monotonic()
        for name in SIX.names:
            inside(name, 'nft delete table ip cut')
        lab.reach(SIX)
        figures.append(f'settled {time.monotonic() - start:.0f} s after it healed')
        start = time.monotonic()
        lab.insist('demand', 900, lambda: lab['gen_26/x'] > 300)
        lab.reach(SIX.overridden(demand=900))
        figures.append(f'at a new demand after {time.monotonic() - start:.0f} s')
        for name in SIX.names:
            assert (
                int(re.search(r'packets (\d+)', inside(name, 'nft list table ip loss'))[1]) > 100
            )
    print(*figures, sep=', ')


@pytest.mark.parametrize('discovery', ['multicast', 'static peers'])
def test_nodes_join_by_themselves_after_a_late_carrier_and_a_new_address(
    hosts, tmp_path, discovery
):
    from ..lab import DALRAP, Lab
    from .test_setpoints import Meter

    names, seat = SIX.names[:3], SIX.names[3]  # the monitor's host
    units = [dr.Unit(n, dr.Quadratic(0.01, -1), 0, 32, failsafe=(0, 20)) for n in names]
    dr.save(dr.Scenario(units, cap=30, graph=dr.Graph('ring')), path := tmp_path / 'site.yaml')
    env = dict(os.environ)
    if discovery == 'static peers':
        env['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'LOCALHOST'
        env['ROS_STATIC_PEERS'] = ';'.join([*ADDRESS.values(), '10.77.0.99'])
    for name in HOSTS:
        inside(name, 'nft delete table ip loss')
    for name in (names[0], seat):
        inside('switch', f'ip link set {name} down')
    with Lab(tmp_path, namespace='/') as lab:
        meter = Meter(lab, names)

        def at(*setpoints, within=30):
            since = time.time()
            there = pytest.approx(setpoints, abs=0.01)
            lab.until(
                lambda: meter.heard(names, since) and [*meter.devices.values()] == there, within
            )

        for name in (*names, seat):
            words = ['agent', path, name]
            if name == seat:
                words = ['monitor', path, '--ros-args', '-p', f'out:={tmp_path}/run']
            lab.spawn(name, ['ip', 'netns', 'exec', space(name), *DALRAP, *words], env=env)
        lab.until(lambda: all('has no network' in lab.log(name) for name in (names[0], seat)))
        lab.until(lambda: f'{names[0]} is silent' in lab.log(names[1]))
        assert 'is silent' not in lab.log(names[0])
        for name in (names[0], seat):
            inside('switch', f'ip link set {name} up')
        at(10, 10, 10)
        lab.until(lambda: lab['monitor/converged'], 30)

        assert lab.set(names[0], 'max', 4).successful
        lab.insist('cap', 24, lambda: meter.total == pytest.approx(24, abs=0.01))
        inside(names[0], 'ip addr flush dev eth0')
        inside(names[0], 'ip addr add 10.77.0.99/24 dev eth0')
        lab.until(lambda: 'new address 10.77.0.99' in lab.log(names[0]))
        at(4, 10, 10)
        assert lab.get(names[0], 'max') == 4
        assert meter.peak <= 30 + 1e-6
    assert read_recording(tmp_path / 'run/recording.csv').time[0] == 0


@pytest.mark.parametrize('discovery', ['subnet', 'localhost'])
def test_another_host_reaches_a_fleet_only_if_it_is_meant_to(hosts, tmp_path, discovery):
    from ..lab import DALRAP, Lab

    here, there = 'monitor', 'gen_4'
    for name in (here, there):
        inside(name, 'nft delete table ip loss')
    # Fast DDS tells hosts apart by these two, and namespaces share them.
    (tmp_path / 'id').write_text('0123456789abcdef' * 2)
    apart = f'mount -t tmpfs none /dev/shm; mount --bind {tmp_path}/id /etc/machine-id; exec "$@"'
    asking = {'ROS_AUTOMATIC_DISCOVERY_RANGE': 'LOCALHOST', 'ROS_STATIC_PEERS': ADDRESS[here]}
    asking['CYCLONEDDS_URI'] = ''  # the fleet's own may tie it to loopback
    with Lab(tmp_path, namespace='/') as lab:
        command = [*DALRAP, 'run', 'six_generators', '--processes', '1', '--discovery', discovery]
        lab.spawn('run', command, env=os.environ | {'ROS_STATIC_PEERS': ADDRESS[there]})
        lab.reach(SIX)
        command = ['ip', 'netns', 'exec', space(there), 'sh', '-c', apart, '-', *DRIVER]
        lab.spawn('stranger', [*command, 'gen_26/x', '800'], env=os.environ | asking)
        if discovery == 'subnet':
            lab.until(lambda: lab.output('stranger'))
            lab.reach(SIX.overridden(demand=800))
        else:
            lab.until(lambda: 'up' in lab.log('stranger'))
            end = time.monotonic() + 12  # four of its announcements
            lab.until(lambda: time.monotonic() > end)
            assert lab.output('stranger') == ''
            assert lab['gen_26/x'] == pytest.approx(290)
