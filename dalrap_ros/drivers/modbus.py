"""Modbus devices that share one bus: their commands, their watchdogs and their readings."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from dalrap_ros.drivers import sunspec
from dalrap_ros.drivers.bus import Bus
from dalrap_ros.drivers.channel import Channel, DeviceError
from dalrap_ros.drivers.fitting import Fitting
from dalrap_ros.drivers.registers import decode, encode, in_unit, lowered, per_unit, size
from dalrap_ros.errors import InputError
from dalrap_ros.problem.devices.links import Modbus
from dalrap_ros.problem.devices.register_map import Register, RegisterMap
from dalrap_ros.problem.scenario import Scenario

_POLL, _CHECK = 0.5, 3.0  # seconds between readings, and between looks for a reboot
_NOT_IMPLEMENTED = {'int16': -0x8000, 'uint16': 0xFFFF, 'int32': -(2**31), 'uint32': 2**32 - 1}


class ModbusDevice:
    """One agent's or input's device. Each method may raise DeviceError."""

    def __init__(self, fitting: Fitting, scenario: Scenario, bus: Bus, channel: Channel) -> None:
        assert isinstance(fitting.link, Modbus)
        self.channel, self.poll_at = channel, 0.0
        self._fitting, self._link, self._bus = fitting, fitting.link, bus
        self._label, self._capped = scenario.unit, scenario.cap is not None
        self._map = fitting.registers or RegisterMap()
        self._set_up = False
        self._on: bool | None = None
        self._shown: dict[Register, list[int]] = {}  # what it showed of what it was told
        self._check_at = 0.0

    def due(self) -> float | None:
        """Return the command to send now, if any."""
        if (register := self._map.setpoint) is None:
            return None
        factor, channel = self._factor(register), self.channel
        renew = channel.timeout / 3 if self._map.fed_by == 'writes' else math.inf
        return channel.due(lambda x: lowered(register, x * factor) / factor, renew)

    def command(self, value: float) -> None:
        """Write a limit. The watchdog is set first, unless that would delay a decrease."""
        registers, channel = self._map, self.channel
        assert registers.setpoint is not None
        if not channel.falls_to(value):
            self._set_up_once()
        channel.attempt(value)
        if value > 0 or registers.switch is None:
            self._write(registers.setpoint, value * self._factor(registers.setpoint))
        if registers.switch is not None and (self._on != (value > 0) or value <= 0):
            self._write(registers.switch, value > 0)
            self._on = value > 0
        if registers.enable is not None:
            self._write(registers.enable, 1)
        if registers.switch is None:
            self._read_back(
                registers.setpoint, value * self._factor(registers.setpoint), must=False
            )
        self._set_up_once()
        channel.accept(value)

    def poll(self) -> None:
        """Read it, and now and then see that it still holds what it was told."""
        channel, now = self.channel, time.monotonic()
        self.poll_at = now + _POLL
        if self._fitting.registers is None and self._map == RegisterMap():
            self._discover()
        if self.due() is not None:  # a reading might feed its watchdog on an old limit
            return
        if now >= self._check_at:
            self._check_at = now + _CHECK
            if any(self._words(register) != words for register, words in self._shown.items()):
                channel.remark('it has rebooted, or something else writes to it')
                self.lose()
                channel.forget(rebooted=True)
                return
        for role, read in self._readers():
            try:
                self._take(role, read())
            except DeviceError as error:
                if not error.refused or channel.unit is None:
                    raise
                channel.remark(f'{role}: {error}')  # its setpoints go on
        channel.succeed()
        channel.state = {None: 'answers', True: 'has a car', False: 'has no car'}[channel.car]

    def lose(self) -> None:
        """Count on nothing that it was told."""
        self._set_up, self._on, self._shown = False, None, {}

    def probe(self) -> Iterator[str]:
        """Yield a line for each value that can be read. It writes nothing."""
        if self._fitting.registers is None:
            yield f'SunSpec models: {", ".join(map(str, self._discover()))}'
        for role, read in self._readers():
            value = read()
            words = {'car': 'yes' if value else 'no', 'battery': f'{100 * value:.4g} %'}
            yield f'{role}: {words.get(role, f"{value:.6g} {self._label}")}'
        for role in ('setpoint', 'failsafe', 'timeout'):
            if (register := getattr(self._map, role)) is not None:
                try:
                    value = self._echoed(register) / self._factor(register)
                    yield f'{role}: {value:.6g} {"s" if role == "timeout" else self._label}'
                except DeviceError as error:
                    if not error.refused:
                        raise
                    yield f'{role}: cannot be read, as with many devices ({error})'

    def _discover(self) -> list[int]:
        link, channel = self._link, self.channel
        found = sunspec.Models(lambda at, count: self._bus.read(link.id, 'holding', at, count))
        if channel.unit is None:
            self._map = found.meter()
            return found.numbers
        # Under a cap x is what a unit draws, so an inverter's is negative.
        sign, failsafe = -1 if self._capped else 1, channel.failsafe
        watts = failsafe and sign * failsafe.value * per_unit('W', self._label, link)
        self._map = found.inverter(sign, watts)
        if failsafe and self._map.timeout is None:
            channel.unguarded = True
        return found.numbers

    def _readers(self) -> Iterator[tuple[str, Callable[[], float]]]:
        registers, unit = self._map, self.channel.unit
        if unit is None:
            yield 'value', lambda: self._amount(registers.value or registers.measured)
            return
        if (car := registers.car) is not None:
            yield 'car', lambda: self._read(car, car.address[0]) in car.values
        if registers.measured:
            yield 'measured', lambda: self._amount(registers.measured)
        if (battery := registers.battery) is not None and unit.storage:
            yield 'battery', lambda: self._read(battery, battery.address[0])

    def _take(self, role: str, value: float) -> None:
        name = self.channel.name
        if role == 'car':
            self.channel.car = bool(value)
        else:
            self.channel.readings.append((name if role == 'value' else f'{name}/{role}', value))

    def _amount(self, registers: Sequence[Register]) -> float:
        """Return one phase, or else the sum of the powers or the highest current."""
        register, link, values = in_unit(registers, self._label), self._link, []
        for i, address in enumerate(register.address):
            if link.phase in (None, i + 1):
                value = self._read(register, address)
                if register.sign:
                    power = self._read(register._replace(exponent=None), register.sign[i])
                    value = math.copysign(value, power)
                values.append(-value if link.reversed else value)
        if not values:
            raise DeviceError(f'it has no phase {link.phase}', refused=True)
        currents = (register.unit or self._label).upper() == 'A'
        return (max(values) if currents else sum(values)) / self._factor(register)

    def _read(self, register: Register, address: int) -> float:
        # A scale factor may change with its value, so they are read together.
        count = size(register) if register.exponent is None else register.exponent - address + 1
        words = self._bus.read(self._link.id, register.table, address, count)
        raw = decode(register, words[: size(register)])
        if register.exponent is not None:
            exponent = decode(Register((), type='int16'), words[-1:])
            missing = raw == _NOT_IMPLEMENTED.get(register.type) or abs(exponent) > 10
            raw = math.nan if missing else raw * 10**exponent
        if not abs(raw) < 1e12 or 0 < abs(raw) < 1e-20:
            raise DeviceError(
                f"register {address} holds {raw:.3g}: it is not implemented, or the 'address', "
                "'type' or 'words' is wrong",
                refused=True,
            )
        return raw * register.scale

    def _factor(self, register: Register) -> float:
        return per_unit(register.unit, self._label, self._link)

    def _write(self, register: Register, value: float) -> None:
        try:
            self._bus.write(self._link.id, register.address[0], encode(register, value))
        except InputError as error:
            raise DeviceError(str(error), refused=True) from None

    def _words(self, register: Register) -> list[int]:
        if register.echo is None:
            return self._bus.read(self._link.id, 'holding', register.address[0], size(register))
        return self._bus.read(self._link.id, 'holding', register.echo, 2)

    def _echoed(self, register: Register) -> float:
        shown = register if register.echo is None else register._replace(type='uint32')
        self._shown[register] = words = self._words(register)
        return decode(shown, words) * register.scale

    def _read_back(self, register: Register, value: float, *, must: bool) -> None:
        """See that it holds no more than it was told. Many setpoints cannot be read."""
        try:
            held = self._echoed(register)
        except DeviceError as error:
            if must or not error.refused:
                raise
            return
        if held > value + 1e-6 * (1 + abs(value)) or (
            must and held < lowered(register, value) - 1e-6
        ):
            address = register.address[0]
            raise DeviceError(
                f'register {address} holds {held:g} when told {value:g}', refused=True
            )

    def _set_up_once(self) -> None:
        """Set the watchdog, and whatever else the map asks for, unless it holds that already."""
        if self._set_up:
            return
        registers, channel = self._map, self.channel
        wanted = [(register, register.values[0]) for register in registers.setup]
        if channel.failsafe is not None and registers.failsafe is not None:
            value = channel.failsafe.value * self._factor(registers.failsafe)
            wanted.append((registers.failsafe, value))
        if channel.failsafe is not None and registers.timeout is not None:
            wanted.append((registers.timeout, channel.timeout))
        for register, value in wanted:
            with suppress(DeviceError):
                self._read_back(register, value, must=True)
                continue
            try:
                self._write(register, value)
                self._read_back(register, value, must=register not in registers.setup)
            except DeviceError as error:
                channel.unguarded |= error.refused
                raise
        channel.unguarded &= registers.timeout is None
        self._set_up = True


def serve(devices: Sequence[ModbusDevice], stop: threading.Event) -> None:
    """Work on one bus until told to stop. A decrease goes first, and a reading last."""
    news = threading.Event()
    for device in devices:
        device.channel.wake = news.set
    while not stop.is_set():
        news.clear()
        now, jobs = time.monotonic(), list[tuple[float, ModbusDevice, float | None]]()
        for device in devices:
            channel = device.channel
            if now < channel.retry_at or not channel.may_talk:
                continue
            if (value := device.due()) is not None:
                jobs.append((2 * (not channel.reached) - channel.falls_to(value), device, value))
            elif now >= device.poll_at:
                jobs.append((3 + device.poll_at, device, None))
        if not jobs:
            news.wait(0.1)
            continue
        _, device, value = min(jobs, key=lambda job: job[0])
        try:
            device.poll() if value is None else device.command(value)
        except DeviceError as error:
            device.lose()
            device.channel.fail(error)
