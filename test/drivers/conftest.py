"""Runs the protocols with no ROS, and plays their agents."""

import threading
from contextlib import closing, contextmanager

import pytest

import dalrap_ros as dr
from dalrap_ros.drivers.service import Service

pytest.importorskip('pymodbus', reason='needs the extra [modbus]')
pytest.importorskip('ocpp', reason='needs the extra [ocpp]')


def wallbox(name, device, **keys):
    keys = {'min_on': 6, 'response': 1, 'failsafe': (0, 4)} | keys
    return dr.Unit(name, dr.Quadratic(0.01, -1), 0, keys.pop('max', 16), device=device, **keys)


def site(*units, unit='A', **keys):
    return dr.Scenario(units, **{'cap': 40, 'unit': unit, 'graph': dr.Graph('complete')} | keys)


@contextmanager
def driven(scenario, **setpoints):
    """Yield the channels, and the setpoints that are repeated to them."""
    stop = threading.Event()

    def repeat():
        while not stop.wait(0.25):
            for name, setpoint in list(setpoints.items()):
                service.channels[name].hear(setpoint)

    with closing(Service(scenario, list(scenario.devices))) as service:
        service.start()
        threading.Thread(target=repeat, daemon=True).start()
        try:
            yield service.channels, setpoints
            assert service.alive
        finally:
            stop.set()


def last(channel, topic):
    return dict(list(channel.readings)).get(topic)
