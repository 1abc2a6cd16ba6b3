"""Modelled Modbus devices and OCPP chargers. They share no code with the drivers."""

import json
import math
import os
import select
import socket
import struct
import threading
import time
import tty
from collections import deque
from contextlib import suppress
from datetime import datetime, timezone

from dateutil.parser import isoparse
from websockets.exceptions import WebSocketException
from websockets.sync.client import connect


def free_port():
    with socket.create_server(('127.0.0.1', 0)) as probe:
        return probe.getsockname()[1]


def until(condition, within=30):
    deadline = time.monotonic() + within
    while not (result := condition()):
        assert time.monotonic() < deadline, 'timed out'
        time.sleep(0.01)
    return result


class Car:
    """Rises at once, and takes `lag` seconds to come down."""

    def __init__(self, lag=0.5):
        self._lag, self._past, self._lock = lag, deque(), threading.Lock()

    def draw(self, limit):
        with self._lock:
            self._past.append((now := time.monotonic(), limit * (limit >= 6)))
            while self._past[0][0] < now - self._lag:
                self._past.popleft()
            return max(amperes for _, amperes in self._past)


class Registers:
    """A Modbus device that holds what it is given. `fault` makes it answer badly."""

    def __init__(self, holding=(), inputs=()):
        self.holding, self.inputs, self.writes, self.fault = dict(holding), dict(inputs), [], None

    def refresh(self):
        pass

    def answer(self, request):
        function, address, count = struct.unpack('>BHH', request[:5])
        if function in (3, 4):
            self.refresh()
        table = self.inputs if function == 4 else self.holding
        written = {6: [count], 16: struct.unpack(f'>{len(request[6:]) // 2}H', request[6:])}
        places = range(address, address + (1 if function == 6 else count))
        if not all(place in table for place in places):
            return bytes([function | 0x80, 2])
        if function in written:
            self.writes.append((address, *written[function]))
            table.update(zip(places, written[function], strict=True))
            self.refresh()
            return request[:5]
        return struct.pack(f'>BB{count}H', function, 2 * count, *(table[i] for i in places))


class Wallbox(Registers):
    """Heidelberg's registers. Any request feeds its watchdog."""

    def __init__(self, plugged=True):
        super().__init__()
        self.plugged, self._car, self._fed = plugged, Car(), time.monotonic()
        self.reboot()

    def reboot(self):
        self.holding = {257: 15000, 258: 0, 261: 0, 262: 0}

    @property
    def limit(self):
        starved = time.monotonic() - self._fed > self.holding[257] / 1000
        return self.holding[262 if starved else 261] / 10

    @property
    def draw(self):
        return self._car.draw(self.limit * self.plugged)

    def refresh(self):
        self._fed = time.monotonic()
        amperes = round(10 * self.draw)
        self.inputs = {5: 7 if self.plugged else 2, 6: amperes, 7: amperes, 8: 0, 14: 46 * amperes}


class Meter(Registers):
    """An SDM630, whose currents have no sign. `read` gives those of the three phases."""

    def __init__(self, read):
        super().__init__()
        self._read = read

    def refresh(self):
        currents = self._read()
        floats = struct.pack('>6f', *map(abs, currents), *(230 * x for x in currents))
        self.inputs = dict(enumerate(struct.unpack('>12H', floats), 6))


class _Server:
    def __init__(self, devices):
        self.devices, self._running = devices, True
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._running = False
        self._thread.join()

    def _reply(self, number, request, frame, send):
        if (device := self.devices.get(number)) is None or device.fault == 'dead':
            return
        reply = frame(device.answer(request))
        if device.fault == 'late':
            threading.Timer(2.5, self._send, (send, reply)).start()
        else:
            self._send(send, reply[:-3] if device.fault == 'short' else reply)

    def _send(self, send, data):
        with suppress(OSError):
            if self._running:
                send(data)


class Gateway(_Server):
    """Modbus TCP. While `down`, it ends every connection."""

    def __init__(self, devices):
        self._listener, self.down = socket.create_server(('127.0.0.1', 0)), False
        self.url = f'tcp://127.0.0.1:{self._listener.getsockname()[1]}'
        super().__init__(devices)

    def _run(self):
        clients = []
        while self._running:
            for ready in select.select([self._listener, *clients], [], [], 0.05)[0]:
                if ready is self._listener:
                    clients.append(ready.accept()[0])
                    continue
                data = b''
                with suppress(OSError):
                    data = ready.recv(300)
                if self.down or not data:
                    clients.remove(ready)
                    ready.close()
                    continue

                def frame(body, head=data):
                    return head[:4] + struct.pack('>HB', len(body) + 1, head[6]) + body

                self._reply(data[6], data[7:], frame, ready.sendall)
        for each in (self._listener, *clients):
            each.close()


class SerialLine(_Server):
    """Modbus RTU, on a pseudo-terminal."""

    def __init__(self, devices):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.url = os.ttyname(self._slave)
        super().__init__(devices)

    def _run(self):
        while self._running:
            if select.select([self._master], [], [], 0.05)[0]:
                data = os.read(self._master, 300)
                if len(data) >= 8 and with_crc(data[:-2]) == data:

                    def frame(body, head=data):
                        return with_crc(head[:1] + body)

                    self._reply(data[0], data[1:-2], frame, lambda r: os.write(self._master, r))
        os.close(self._master)
        os.close(self._slave)


def with_crc(data):
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0xA001 * (crc & 1))
    return data + struct.pack('<H', crc)


class Charger:
    """An OCPP 1.6J charger. With no profile in force it gives 32 A. A boot keeps them."""

    def __init__(self, url, unit='Current', connectors=1, levels=8, clock=0.0, **options):
        self.url, self.unit, self.clock, self._options = url, unit, clock, options
        self.plugged = dict.fromkeys(range(1, connectors + 1), True)
        self.settings = {
            'ChargingScheduleAllowedChargingRateUnit': unit,
            'ChargeProfileMaxStackLevel': str(levels),
            'MeterValueSampleInterval': '60',
            'MeterValuesSampledData': 'Energy.Active.Import.Register',
        }
        self.profiles, self.calls, self.answer = {}, [], 'Accepted'
        self.online, self._booted, self._running, self._socket = True, False, True, None
        self._cars = {number: Car() for number in self.plugged}
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._running = False
        self._thread.join()

    def limit(self, number=1):
        ours = [p for (n, *_), p in list(self.profiles.items()) if n in (0, number)]
        ranked = sorted(
            ours, key=lambda p: (p['chargingProfilePurpose'] == 'TxProfile', p['stackLevel'])
        )
        for profile in reversed(ranked):
            schedule, age = profile['chargingSchedule'], 0
            if 'startSchedule' in schedule:
                age = time.time() + self.clock - isoparse(schedule['startSchedule']).timestamp()
            if 0 <= age < schedule.get('duration', math.inf):
                period = [
                    p for p in schedule['chargingSchedulePeriod'] if p['startPeriod'] <= age
                ][-1]
                watts = schedule['chargingRateUnit'] == 'W'
                return period['limit'] / (230 * period.get('numberPhases', 3) if watts else 1)
        return 32.0

    def drawn(self, number):
        return self._cars[number].draw(
            self.limit(number) * (self.plugged[number] and self._booted)
        )

    @property
    def draw(self):
        return sum(map(self.drawn, self.plugged))

    def plug(self, number, plugged):
        self.plugged[number] = plugged
        self._tell_status()

    def reboot(self):
        self._booted = False
        self.send(None)

    def send(self, text):
        """Send anything, or with None hang up."""
        with suppress(WebSocketException, AttributeError, OSError):
            self._socket.close() if text is None else self._socket.send(text)

    def _call(self, action, **payload):
        self.send(json.dumps([2, str(time.monotonic_ns()), action, payload]))

    def _tell_status(self):
        for number, plugged in self.plugged.items():
            status = 'Charging' if plugged else 'Available'
            self._call(
                'StatusNotification', connectorId=number, status=status, errorCode='NoError'
            )

    def _tell_readings(self):
        now = datetime.fromtimestamp(time.time() + self.clock, timezone.utc).isoformat()
        for number in filter(self.plugged.get, self.plugged):
            drawn = self.drawn(number)
            sample = {'measurand': 'Current.Import', 'phase': 'L1', 'value': f'{drawn:.2f}'}
            if self.unit == 'Power':
                sample = {
                    'measurand': 'Power.Active.Import',
                    'unit': 'kW',
                    'value': str(0.69 * drawn),
                }
            self._call(
                'MeterValues',
                connectorId=number,
                meterValue=[{'timestamp': now, 'sampledValue': [sample]}],
            )

    def _run(self):
        while self._running:
            with suppress(OSError, WebSocketException):
                if self.online:
                    options = {'subprotocols': ['ocpp1.6'], 'proxy': None, 'close_timeout': 0.2}
                    with connect(self.url, **options | self._options) as self._socket:
                        self._talk()
            time.sleep(0.2)

    def _talk(self):
        if not self._booted:
            self._call('BootNotification', chargePointVendor='Model', chargePointModel='One')
            self._booted = True
            self._tell_status()
        due = 0
        while self._running and self.online:
            if time.monotonic() > due:
                due = time.monotonic() + 1
                self._tell_readings()
            with suppress(TimeoutError):
                kind, key, *rest = json.loads(self._socket.recv(0.1))
                if kind == 2 and (result := self._obey(*rest)) is not None:
                    self.send(json.dumps([3, key, result]))

    def _obey(self, action, payload):
        self.calls.append((time.monotonic(), action, payload))
        if action == 'GetConfiguration':
            keys = [{'key': k, 'readonly': False, 'value': v} for k, v in self.settings.items()]
            return {'configurationKey': keys}
        if action == 'SetChargingProfile':
            profile = payload['csChargingProfiles']
            wrong = (
                profile['chargingSchedule']['chargingRateUnit']
                != {'Current': 'A', 'Power': 'W'}[self.unit]
            )
            if wrong or profile['stackLevel'] > int(self.settings['ChargeProfileMaxStackLevel']):
                return {'status': 'Rejected'}
            if self.answer != 'Accepted':
                return self.answer and {'status': self.answer}
            key = payload['connectorId'], profile['chargingProfilePurpose'], profile['stackLevel']
            self.profiles[key] = profile
        elif action == 'ClearChargingProfile':
            names = 'connectorId', 'chargingProfilePurpose', 'stackLevel'
            for key in list(self.profiles):
                if all(
                    payload.get(name, part) == part for name, part in zip(names, key, strict=True)
                ):
                    del self.profiles[key]
        elif action == 'ChangeConfiguration':
            self.settings[payload['key']] = payload['value']
        elif action == 'TriggerMessage':
            self._tell_status()
        return {'status': 'Accepted'}
