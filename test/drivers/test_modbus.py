"""Modbus, over TCP and a serial line."""

import struct
import subprocess
import sys
import time

import pytest

import dalrap_ros as dr

from .conftest import driven, last, site, wallbox
from .hardware import Gateway, Meter, Registers, SerialLine, Wallbox, until

BUSES = pytest.mark.parametrize('kind', [Gateway, SerialLine])


def on(bus, number, name='heidelberg', **keys):
    return {'modbus': bus.url, 'id': number, 'map': name} | keys


@BUSES
def test_devices_share_a_bus_and_each_gets_its_own_limit_and_watchdog(kind):
    boxes = Wallbox(), Wallbox(plugged=False)
    with kind({1: boxes[0], 7: boxes[1], 9: Meter(lambda: (3, -8, 5))}) as bus:
        units = wallbox('a', on(bus, 1), failsafe=(6, 10)), wallbox('b', on(bus, 7))
        inputs = {'meter': {'device': on(bus, 9, 'sdm630')}}
        inputs['a/load'] = {'device': on(bus, 9, 'sdm630', phase=2)}
        with driven(site(*units, inputs=inputs), a=10.59, b=0) as (channels, _):
            until(lambda: last(channels['a'], 'a/measured') == 10.5 and channels['b'].car is False)
            until(lambda: last(channels['meter'], 'meter') == 5)
            until(lambda: last(channels['a/load'], 'a/load') == -8)
    assert boxes[0].holding == {257: 9000, 258: 4, 261: 105, 262: 60}
    assert boxes[1].holding == {257: 3000, 258: 4, 261: 0, 262: 0}
    assert (channels['a'].most, channels['b'].ready) == (10.5, False)


def test_flash_is_spared_a_reboot_is_noticed_and_a_silent_agent_ends_the_charge():
    with Gateway({1: (box := Wallbox())}) as bus:
        scenario = site(wallbox('a', on(bus, 1), max=11, min_on=4.2), unit='kW')
        with driven(scenario, a=6.9) as (channels, setpoints):
            until(
                lambda: box.limit == 10 and last(channels['a'], 'a/measured') == pytest.approx(4.6)
            )
            setpoints['a'] = 6.99
            until(lambda: len(channels['a'].readings) > 6)
            assert [write for write in box.writes if write[0] == 261] == [(261, 100)]
            box.reboot()
            until(lambda: box.limit == 10.1 and box.holding[257] == 3000)
            assert 'rebooted' in channels['a'].trouble
            setpoints.clear()
            silent = time.monotonic()
            until(lambda: box.limit == 0)
            assert time.monotonic() - silent < 4
            until(lambda: box.holding[261] == 0 and 'agent is silent' in channels['a'].trouble)


def test_an_inline_map_with_no_watchdog_is_written_as_often_as_the_failsafe_needs():
    device = Registers(
        {10: 0, 11: 0, 20: 55}, dict(enumerate(struct.unpack('<2H', struct.pack('<f', -2.5))))
    )
    registers = {
        'setpoint': {'address': 10, 'type': 'int32', 'scale': 0.1, 'words': 'little'},
        'measured': {'address': 0, 'table': 'input', 'type': 'float32', 'words': 'little'},
        'battery': {'address': '0x14', 'scale': 0.01},
    }
    with Gateway({1: device}) as bus:
        keys = {'device': on(bus, 1, registers), 'failsafe': (0, 4), 'storage': (9, 0)}
        with driven(site(dr.Unit('a', dr.Quadratic(), -20, 20, **keys)), a=-2.51) as (channels, _):
            until(lambda: len(device.writes) > 2)
    assert set(device.writes) == {(10, 0x10000 - 26, 0xFFFF)}
    assert dict(channels['a'].readings) == {'a/measured': -2.5, 'a/battery': 0.55}


def test_a_keba_is_switched_off_in_place_of_a_limit_of_0():
    class Keba(Registers):
        def refresh(self):
            self.holding |= {1601: self.holding[5016], 1603: self.holding[5018]}

    places = [*range(1004, 1022), *range(1600, 1604), 5004, 5014, 5016, 5018]
    with Gateway({255: (box := Keba(dict.fromkeys(places, 0) | {1005: 7}))}) as bus:
        unit = wallbox('a', on(bus, 255, 'keba_p30'), failsafe=(6, 20))
        with driven(site(unit), a=7.5) as (channels, setpoints):
            until(lambda: channels['a'].most == 7.5 and channels['a'].car)
            assert [box.holding[place] for place in places[-4:]] == [7500, 1, 6000, 19]
            setpoints['a'] = 0
            until(lambda: channels['a'].most == 0)
    assert [box.holding[place] for place in places[-4:-2]] == [7500, 0]


@BUSES
@pytest.mark.parametrize(
    ('fault', 'cause'),
    [
        ('dead', "no whole answer came in 1 s: are the 'id'"),
        ('short', 'no whole answer'),
        ('late', 'no whole answer'),
        ('address', "register 261 of id 1: exception 2, illegal address: are the 'address'"),
    ],
)
def test_a_bad_device_is_named_stops_no_other_and_is_taken_up_again(kind, fault, cause):
    bad, good = Wallbox(), Wallbox()
    bad.fault = fault
    if fault == 'address':
        del bad.holding[261]
        bad.refresh = lambda: None
    with kind({1: bad, 2: good}) as bus:
        units = [wallbox(name, on(bus, i), failsafe=(0, 20)) for i, name in enumerate('ab', 1)]
        with driven(site(*units), a=8, b=9) as (channels, setpoints):
            until(lambda: cause in channels['a'].fault and good.limit == 9)
            assert channels['a'].most == 16
            setpoints['b'] = 7
            until(lambda: last(channels['b'], 'b/measured') == 7)
            assert {value for _, value in channels['b'].readings} <= {0, 7, 9}
            bad.fault = None
            bad.reboot()
            vars(bad).pop('refresh', None)
            until(lambda: channels['a'].most == 8 and not channels['a'].fault)


def sunspec(*models):
    words = [0x5375, 0x6E53]
    for number, length, points in (*models, (0xFFFF, 0, {})):
        words += [number, length, *(points.get(i, 0) % 0x10000 for i in range(length))]
    return Registers(enumerate(words, 40000))


COMMON, INVERTER = (1, 66, {}), (103, 50, {12: 4321, 13: -1})


def test_a_sunspec_inverter_and_meter_are_discovered_with_their_scale_factors():
    old = sunspec(COMMON, INVERTER, (120, 26, {1: 500, 2: 1}), (123, 24, {5: 60, 21: -2}))
    new = sunspec(COMMON, (702, 50, {0: 8000, 24: 0xFFFF}), (704, 57, {52: -1}))
    meter = sunspec(COMMON, (203, 105, {17: 100, 18: -300, 19: 50, 20: 1}))
    with Gateway({1: old, 2: new, 3: meter}) as bus:
        units = [
            dr.Unit(name, dr.Quadratic(1), 0, 5, device=on(bus, i, 'sunspec'), failsafe=(1, 9))
            for i, name in enumerate('ab', 1)
        ]
        inputs = {'demand': {'device': on(bus, 3, 'sunspec', reversed=True)}}
        with driven(site(*units, unit='kW', cap=None, inputs=inputs), a=1.2347, b=2) as (
            channels,
            _,
        ):
            until(lambda: last(channels['a'], 'a/measured') == pytest.approx(0.4321))
            until(lambda: last(channels['demand'], 'demand') == 1.5 and channels['b'].most == 2)
            meter.holding[40072 + 18] = 0x8000
            until(lambda: 'not implemented' in channels['demand'].fault)
    limit = 40000 + 2 + 68 + 52 + 28 + 2
    assert [old.holding[limit + i] for i in (3, 5, 7)] == [2469, 0, 1]
    limit = 40000 + 2 + 68 + 52 + 2
    assert [new.holding[limit + i] for i in range(12, 18)] == [1, 250, 125, 1, 0, 8]
    assert (channels['a'].unguarded, channels['b'].unguarded) == (True, False)


SITE = """\
unit: A
cap: 40
agents:
  left:
    cost: {a: 0.01, b: -1}
    min: 0
    max: 16
    failsafe: {value: 0, after: 20}
    device:
      modbus: URL
      map:
        setpoint: {address: 261, scale: 0.1}
        measured: {address: 6, table: input, scale: 0.1}
"""


def test_a_probe_reads_and_writes_nothing_and_simulate_touches_nothing(dalrap, tmp_path):
    with Gateway({1: (box := Wallbox())}) as bus:
        (tmp_path / 'site.yaml').write_text(SITE.replace('URL', bus.url))
        assert dalrap('simulate', 'site.yaml', '--loss', 0.1).status == 0
        assert not box.inputs
        box.holding[261] = 80
        result = dalrap('device', 'site.yaml', 'left', '--probe')
    assert (result.status, result.out) == (0, 'left: measured: 8 A\nleft: setpoint: 8 A\n')
    assert not box.writes
    result = dalrap('device', 'site.yaml', 'left', '--probe')
    assert (result.status, result.err) == (1, f'left: cannot connect to {bus.url[6:]}\n')
    assert "the 'failsafe' is your word: left" in dalrap('check', 'site.yaml').out


@pytest.mark.parametrize(
    ('old', 'new', 'line', 'cause'),
    [
        ('address: 261', 'address: 400262', 12, 'counts from 0'),
        ('261, scale: 0.1', '261, type: float', 12, "did you mean 'float32'"),
        ('261, scale: 0.1', '261, scale: 0.0001', 12, '16 does not fit a uint16'),
        ('261, scale: 0.1', '261, table: input', 12, 'cannot be written'),
        ('setpoint:', 'value:', 11, "has no 'setpoint'"),
        ('URL', 'http://x', 10, 'expected an address like'),
        ('URL', '/dev/ttyUSB0\n      id: 255', 11, 'must be from 1 to 247'),
        (SITE[SITE.index('map:') :], 'map: heidelburg\n', 11, "did you mean 'heidelberg'"),
        (SITE[SITE.index('map:') :], 'map: sdm630\n', 11, "has no 'setpoint'"),
        (SITE[SITE.index('modbus:') :], 'ocpp: ws://0.0.0.0:9000/A\n', 10, "'password_file'"),
        (SITE[SITE.index('modbus:') :], 'ocpp: ws://a:secret@localhost/A\n', 10, 'no password'),
        (SITE[SITE.index('modbus:') :], 'ocpp: wss://localhost/A\n', 10, "'certificate'"),
    ],
)
def test_a_bad_device_is_refused_with_its_line(dalrap, tmp_path, old, new, line, cause):
    (tmp_path / 'site.yaml').write_text(SITE.replace(old, new).replace('URL', 'tcp://127.0.0.1'))
    result = dalrap('check', 'site.yaml')
    assert (result.status, result.err.split(':')[1]) == (2, str(line))
    assert cause in result.err
    assert 'secret' not in result.err


def test_a_map_in_a_file_goes_into_copies_of_the_scenario(tmp_path):
    text = SITE.replace('URL', 'tcp://127.0.0.1')
    head, _, registers = text.partition('      map:\n')
    (tmp_path / 'inline.yaml').write_text(text)
    (tmp_path / 'site.yaml').write_text(f'{head}      map: box.yaml\n')
    (tmp_path / 'box.yaml').write_text(registers)
    dr.save(dr.load(tmp_path / 'site.yaml'), tmp_path / 'elsewhere/copy.yaml')
    assert dr.load(tmp_path / 'elsewhere/copy.yaml') == dr.load(tmp_path / 'inline.yaml')


def test_an_agent_imports_no_protocol_and_a_missing_one_is_named(tmp_path):
    (path := tmp_path / 'site.yaml').write_text(SITE.replace('URL', 'tcp://127.0.0.1'))
    program = """
import sys
sys.modules.update(dict.fromkeys(['pymodbus', 'ocpp', 'websockets']))
import dalrap_ros as dr, dalrap_ros.cli as cli, dalrap_ros.cli.agent
dr.SimulatedFleet(dr.load(sys.argv[1])).run(1)
sys.exit(cli.main(['device', sys.argv[1], 'left', '--probe']))
"""
    result = subprocess.run([sys.executable, '-c', program, path], capture_output=True, text=True)
    assert result.returncode == 2
    assert result.stderr.count('\n') == 1
    assert 'pip install ".[modbus]"' in result.stderr


def test_a_device_that_hears_but_is_not_heard_is_counted_until_it_must_have_stopped():
    with (
        Gateway({1: (box := Wallbox())}) as bus,
        driven(site(wallbox('a', on(bus, 1))), a=12) as (channels, _),
    ):
        until(lambda: len(channels['a'].readings) > 10)
        box.fault = 'short'
        until(lambda: channels['a'].most < 12)
        assert (box.limit, channels['a'].ready) == (0, False)
