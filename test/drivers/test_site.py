"""A whole site under `dalrap run`, judged by the current in its modelled devices."""

import os
import signal
import threading
import time
from contextlib import ExitStack

import pytest

import dalrap_ros as dr

from ..nodes.test_run import left_behind, run
from .conftest import site, wallbox
from .hardware import Charger, Gateway, Meter, SerialLine, Wallbox, free_port, until

FUSE, LAG, RESPONSE, AFTER = 50, 1.5, 1.5, 6


class Fuse(threading.Thread):
    """Notes every excess, but for those in the time that a load step is allowed."""

    def __init__(self, devices):
        super().__init__(daemon=True)
        self.devices, self.house, self.excused, self.blown, self.running = devices, 4, 0, [], True

    @property
    def total(self):
        return self.house + sum(device.draw for device in self.devices)

    def step(self, house):
        self.excused, self.house = time.monotonic() + LAG + RESPONSE + 2, house

    def run(self):
        while self.running:
            if self.total > FUSE + 1e-6 and time.monotonic() > self.excused:
                self.blown.append([device.draw for device in self.devices])
            time.sleep(0.02)


@pytest.fixture
def wired(tmp_path):
    url, boxes = f'ws://127.0.0.1:{free_port()}', (Wallbox(), Wallbox())
    chargers = Charger(f'{url}/CP1'), Charger(f'{url}/CP2', 'Power')
    fuse = Fuse([*boxes, *chargers])
    with ExitStack() as stack:
        line = stack.enter_context(SerialLine({1: boxes[0], 2: Meter(lambda: (fuse.total, 0, 0))}))
        gateway = stack.enter_context(Gateway({1: boxes[1]}))
        devices = [{'modbus': bus.url, 'map': 'heidelberg'} for bus in (line, gateway)]
        devices += [{'ocpp': charger.url} for charger in chargers]
        keys = {'response': RESPONSE, 'failsafe': (0, AFTER)}
        units = [wallbox(name, d, **keys) for name, d in zip('abcd', devices, strict=True)]
        meter = {
            'lag': LAG,
            'expires': 10,
            'device': {'modbus': line.url, 'id': 2, 'map': 'sdm630'},
        }
        scenario = site(*units, cap=FUSE, fallback={'cap': 6}, inputs={'meter': meter})
        dr.save(scenario, tmp_path / 'site.yaml')
        for charger in chargers:
            charger.plugged[1] = False  # one that has never had a profile would give its max
            stack.enter_context(charger)
        fuse.start()
        yield fuse, gateway
        fuse.running = False
    assert not fuse.blown


@pytest.mark.slow
def test_the_fuse_holds_through_a_start_a_load_step_lost_links_and_a_kill_of_everything(
    lab, wired
):
    fuse, gateway = wired
    _, b, c, d = fuse.devices

    def shared(*draws):
        lab.until(lambda: [each.draw for each in fuse.devices] == pytest.approx(draws, abs=1))

    process = run(lab, lab.folder / 'site.yaml')
    shared(16, 16, 0, 0)
    lab.until(lambda: c.limit() == d.limit() == 0)
    c.plug(1, True)
    shared(15.3, 15.3, 15.3, 0)

    # Another car comes just as a wallbox can no longer be told to make room for it.
    gateway.down = True
    d.plug(1, True)
    lab.until(lambda: 'unreachable' in lab.diagnostics.get('monitor', ''))
    shared(15.3, 0, 15.3, 15.3)
    gateway.down = False
    shared(*[11.5] * 4)

    fuse.step(18)
    shared(*[8] * 4)
    count = len(c.calls)
    c.reboot()
    lab.until(lambda: 'GetConfiguration' in [action for _, action, _ in c.calls[count:]])
    shared(*[8] * 4)

    children = [int(path.parent.name) for path in left_behind(lab)]
    assert len(children) == 4 + 3 + 1
    for pid in (process.pid, *children):
        os.kill(pid, signal.SIGKILL)
    killed = time.monotonic()
    until(lambda: fuse.devices[0].limit == b.limit == c.limit() == d.limit() == 0)
    assert time.monotonic() - killed < AFTER


def test_no_devices_starts_no_driver(lab, wired):
    process = run(
        lab, lab.folder / 'site.yaml', '--no-devices', '--until-converged', '--processes', '1'
    )
    lab.until(lambda: process.poll() is not None)
    assert process.returncode == 0
    assert not wired[0].devices[0].inputs
    assert not wired[0].devices[2].calls


def test_deploy_gives_each_port_a_unit_an_enclave_and_copies_of_its_secrets(dalrap, tmp_path):
    units = [
        wallbox('a', {'modbus': '/dev/ttyUSB0', 'map': 'heidelberg'}),
        wallbox('b', {'ocpp': 'ws://192.0.2.1:9000/B', 'password_file': '/etc/100%/b'}),
    ]
    inputs = {'meter': {'device': {'modbus': '/dev/ttyUSB0', 'id': 2, 'map': 'sdm120'}}}
    dr.save(site(*units, inputs=inputs), tmp_path / 'site.yaml')
    assert dalrap('deploy', 'site.yaml', '-o', 'site', '--secure').status == 0
    serial, ocpp = (
        (tmp_path / f'site/{n}_driver/dalrap-{n}_driver.service').read_text() for n in 'ab'
    )
    assert 'dalrap device scenario.yaml a meter --ros-args --enclave /ports/a_driver' in serial
    assert 'SupplementaryGroups=dialout' in serial
    assert 'LoadCredential=0:/etc/100%%/b' in ocpp
    copy = dr.load(tmp_path / 'site/b_driver/scenario.yaml')
    assert copy.devices['b'].password_file == '/run/credentials/dalrap-b_driver.service/0'
    assert not any(unit.cost for unit in copy.agents)
    assert '<topic>/meter/device</topic>' in (tmp_path / 'site/policy.xml').read_text()
