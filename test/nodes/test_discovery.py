"""Where a node's DDS listens, and what it leaves behind. test_hosts.py has the other hosts."""

import os
import socket
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from dalrap_ros.errors import InputError
from dalrap_ros.nodes.ros.discovery import caveat, configured, environment

from .test_nodes import PAIR
from .test_run import left_behind, run

DRIVER = [sys.executable, Path(__file__).with_name('driver.py')]


def addresses(process):
    """Return the local address of each UDP socket of a process, given its folder in /proc."""
    links = set()
    for descriptor in (process / 'fd').iterdir():
        with suppress(FileNotFoundError):
            links.add(os.readlink(descriptor))
    rows = [line.split() for line in (process / 'net/udp').read_text().splitlines()[1:]]
    return {
        socket.inet_ntoa(int(row[1].split(':')[0], 16).to_bytes(4, sys.byteorder))
        for row in rows
        if f'socket:[{row[9]}]' in links
    }


@pytest.fixture
def env(monkeypatch):
    monkeypatch.setattr(os, 'environ', env := {'ROS_AUTOMATIC_DISCOVERY_RANGE': 'LOCALHOST'})
    return env


def test_a_local_fleet_is_bound_to_loopback_and_uses_no_shared_memory(lab):
    import rclpy

    if 'fastrtps' not in rclpy.get_rmw_implementation_identifier():
        pytest.skip('only Fast DDS is given a profile')
    inherited = {
        'ROS_STATIC_PEERS': '127.0.0.2',
        'ROS_DISCOVERY_SERVER': '127.0.0.2',
        'ROS_LOCALHOST_ONLY': '1',
        'FASTDDS_BUILTIN_TRANSPORTS': 'DEFAULT',
    }
    run(lab, 'six_generators', '--processes', '1', env=os.environ | inherited)
    lab.until(lambda: None not in [lab['gen_4/x'], lab['monitor/converged']])
    assert 'not tied' not in lab.log('run')
    processes = [path.parent for path in left_behind(lab)]
    assert [addresses(process) for process in processes] == [{'127.0.0.1'}] * 2
    assert not any('/dev/shm/fast' in (process / 'maps').read_text() for process in processes)


@pytest.mark.skipif(os.geteuid() != 0, reason='needs root, to be another user')
def test_an_agent_and_a_driver_talk_under_different_users(lab):
    lab.start(PAIR, *PAIR.names)
    lab.spawn('driver', [*DRIVER, 'gen_26/x', '400', '65534', *lab.ros_args])
    lab.until(lambda: lab.output('driver'))
    lab.reach(PAIR.overridden(demand=400), monitor=False)


@pytest.mark.parametrize(('distribution', 'local_only'), [('humble', '1'), ('jazzy', None)])
def test_another_middleware_gets_the_range_and_a_warning(env, distribution, local_only):
    env |= {'ROS_DISTRO': distribution, 'ROS_STATIC_PEERS': '127.0.0.2'} | environment('localhost')
    with configured('rmw_cyclonedds_cpp'):
        assert 'is not tied to this machine' in caveat('rmw_cyclonedds_cpp')
        assert env['ROS_AUTOMATIC_DISCOVERY_RANGE'] == 'LOCALHOST'
        assert (env.get('ROS_STATIC_PEERS'), env.get('ROS_LOCALHOST_ONLY')) == (None, local_only)


def test_a_users_own_profile_holds_except_for_a_local_fleet(env):
    env[name := 'FASTRTPS_DEFAULT_PROFILES_FILE'] = 'mine.xml'
    before = dict(env)
    with configured('rmw_fastrtps_cpp'):
        assert env == before
    env |= environment('localhost')
    with configured('rmw_fastrtps_cpp'):
        assert '<interfaceWhiteList><address>127.0.0.1<' in Path(env[name]).read_text()
    assert not Path(env[name]).exists()


def test_a_static_peer_cannot_write_into_the_profile(env):
    env['ROS_STATIC_PEERS'] = '127.0.0.2;</address>'
    with pytest.raises(InputError, match='is not a host'), configured('rmw_fastrtps_cpp'):
        pass
