"""Starts each port's protocol in a thread of its own, or probes a device once."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import Any

from dalrap_ros.drivers.bus import Bus
from dalrap_ros.drivers.channel import Channel, DeviceError
from dalrap_ros.drivers.fitting import Fitting, fittings, require_extras
from dalrap_ros.drivers.modbus import ModbusDevice, serve
from dalrap_ros.problem.devices.links import Modbus, Ocpp
from dalrap_ros.problem.scenario import Scenario

_PROBE_WAIT = 120.0  # seconds for a charger to connect


class Service:
    """The protocols of some devices. A stop leaves each device to its watchdog."""

    def __init__(self, scenario: Scenario, names: Sequence[str]) -> None:
        devices = fittings(scenario)
        self.fittings = [devices[name] for name in names]
        require_extras([fitting.link for fitting in self.fittings])
        self.channels = {f.name: Channel(f.name, f.unit) for f in self.fittings}
        self._scenario, self._stop = scenario, threading.Event()
        ports: dict[str, list[Fitting]] = {}
        for fitting in self.fittings:
            ports.setdefault(fitting.link.port, []).append(fitting)
        self._threads = [
            threading.Thread(target=self._job(f), daemon=True) for f in ports.values()
        ]

    @property
    def alive(self) -> bool:
        """Whether no protocol has crashed."""
        return all(thread.is_alive() for thread in self._threads)

    def start(self) -> None:
        """Begin to talk to the devices."""
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        """End that."""
        self._stop.set()
        for thread in self._threads:
            if thread.is_alive():
                thread.join(3.0)

    def _job(self, sharing: Sequence[Fitting]) -> Callable[[], None]:
        scenario, channels = self._scenario, self.channels
        if isinstance(link := sharing[0].link, Modbus):
            bus = Bus(link)
            devices = [ModbusDevice(each, scenario, bus, channels[each.name]) for each in sharing]
            return partial(serve, devices, self._stop)
        from dalrap_ros.drivers.central import Central

        links = [(channels[f.name], f.link) for f in sharing if isinstance(f.link, Ocpp)]
        return partial(Central(links, scenario.unit).run, self._stop)


def probe(scenario: Scenario, name: str) -> Iterator[str]:
    """Yield lines on what a device says, or raise DeviceError. Nothing is written to it."""
    fitting = fittings(scenario)[name]
    link, channel = fitting.link, Channel(name, fitting.unit)
    require_extras([link])
    if isinstance(link, Modbus):
        with closing(Bus(link)) as bus:
            yield from ModbusDevice(fitting, scenario, bus, channel).probe()
        return
    from dalrap_ros.drivers.central import Central

    central, done, lines = Central([(channel, link)], scenario.unit), threading.Event(), []
    yield f'waiting up to {_PROBE_WAIT:g} s for its charger to connect to {link.ocpp}'

    async def ask(charger: Any) -> None:
        lines.extend([*await charger.probe(), f'status: {channel.state}'])
        done.set()

    threading.Thread(target=central.run, args=(done, ask), daemon=True).start()
    deadline, said = time.monotonic() + _PROBE_WAIT, ''
    while not done.wait(0.2):
        if channel.remarked != said:
            yield (said := channel.remarked)
        if time.monotonic() > deadline:
            raise DeviceError(channel.fault)
    yield from lines
    for topic, value in dict(channel.readings).items():
        role = topic.rpartition('/')[2]
        yield f'{role}: {value:.6g} {scenario.unit * (role == "measured")}'
