"""One OCPP 1.6J charger's connection: what it reports, and the profiles that limit it.

Each connector has a lasting TxDefaultProfile with its failsafe value, and above that a short one
with its setpoint, which is renewed. Both are on the highest stack levels that the charger has.
"""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from itertools import count
from typing import Any

from ocpp.exceptions import OCPPError
from ocpp.messages import unpack
from ocpp.routing import after, on
from ocpp.v16 import ChargePoint, call, call_result

from dalrap_ros.drivers.channel import Channel, DeviceError
from dalrap_ros.drivers.registers import per_unit
from dalrap_ros.drivers.samples import Clock, readings, stamp
from dalrap_ros.problem.devices.links import Ocpp

Connectors = Mapping[int, tuple[Channel, Ocpp]]
QUIET = logging.getLogger('dalrap.ocpp')  # for the libraries, whose logs may hold a password
QUIET.disabled = True
_PATIENCE = 5  # seconds for an answer
_BOOTING = 1.0  # seconds for which a charger that has connected may yet say that it has booted
_HEARTBEAT, _SAMPLE_EVERY, _FRESH = 60, 5, 3.0  # seconds
_UNITS, _LEVELS = 'ChargingScheduleAllowedChargingRateUnit', 'ChargeProfileMaxStackLevel'
_INTERVAL, _SAMPLED = 'MeterValueSampleInterval', 'MeterValuesSampledData'
_MEASURANDS = 'Current.Import', 'Power.Active.Import'
_CLEARED_LEVELS = 10
_NO_CAR = ('Available', 'Finishing', 'Reserved', 'Unavailable', 'Faulted')
_ACCEPTED = {'status': 'Accepted'}
_TRANSACTIONS = count(int(time.time()) % 2**30)
Handler = Callable[..., Any]
# Real chargers stray from the schemas.
_lenient: Callable[[str], Callable[[Handler], Handler]] = partial(on, skip_schema_validation=True)
_after: Callable[[str], Callable[[Handler], Handler]] = after


class Charger(ChargePoint):  # type: ignore[misc]
    """Answers a charger. `control` commands it, and `probe` only asks."""

    def __init__(self, name: str, connection: Any, connectors: Connectors, label: str) -> None:
        super().__init__(name, connection, _PATIENCE, QUIET)
        self.model = ''
        self._connectors, self._label = connectors, label
        self._clock = Clock()
        self._news, self._booted = asyncio.Event(), asyncio.Event()
        self._kind, self._top = 'A', 1
        self._configured = False
        self._guarded: set[int] = set()  # the connectors that have their lasting profile
        self._transactions: dict[object, int] = {}

    async def route_message(self, raw_msg: str | bytes) -> None:
        """Take a message, and name one that is malformed."""
        try:
            unpack(raw_msg)
            await super().route_message(raw_msg)
        except (OCPPError, KeyError, TypeError, AttributeError, RecursionError):
            for channel, _ in self._connectors.values():
                channel.remark(f'it sent malformed JSON, or no OCPP message: {raw_msg!r:.40}')

    async def control(self) -> None:
        """Keep each connector's limit in force, until the connection ends."""
        loop = asyncio.get_running_loop()
        for channel, _ in self._connectors.values():
            channel.wake = partial(loop.call_soon_threadsafe, self._news.set)
            channel.state, channel.retry_at = 'connected', 0.0
            channel.forget()
        await _wait(self._booted, _BOOTING)
        while True:
            self._news.clear()
            for number, (channel, link) in self._connectors.items():
                if time.monotonic() >= channel.retry_at:
                    try:
                        await self._serve(number, channel, link)
                    except DeviceError as error:
                        channel.fail(error)
            await _wait(self._news, 0.25)

    async def probe(self) -> list[str]:
        """Return lines on what it says of itself."""
        await _wait(self._booted, _BOOTING)
        settings = await self._settings()
        for message in ('StatusNotification', 'MeterValues'):
            await self._try(call.TriggerMessage(message))
        await asyncio.sleep(1.0)  # for what that has triggered
        return [f'model: {self.model or "not told"}', *(f'{k}: {v}' for k, v in settings.items())]

    async def _serve(self, number: int, channel: Channel, link: Ocpp) -> None:
        if fresh := not self._configured:
            self._configured, self._guarded = True, set()
            try:
                settings = await self._settings()
            except DeviceError:
                self._configured = False
                raise
        factor = per_unit(self._kind, self._label, link)
        if number not in self._guarded and channel.failsafe is not None:
            try:
                await self._set(
                    number, link, channel.failsafe.value * factor, max(self._top - 1, 0)
                )
            except DeviceError as error:
                channel.unguarded |= error.refused
                raise
            channel.unguarded = False
        # The start is put a little early, or a clock that is behind would leave a gap.
        early = min(2.0, channel.timeout / 4)
        lasts = math.floor(channel.timeout) if channel.failsafe else math.inf
        value = channel.due(lambda x: _lowered(x * factor) / factor, (lasts - early) / 3)
        if value is not None:
            channel.attempt(value)
            then = channel.failsafe and (lasts, channel.failsafe.value * factor)
            await self._set(number, link, value * factor, self._top, then, early)
        if number not in self._guarded and (value is not None or channel.failsafe):
            await self._clear_others(number)
            self._guarded.add(number)
        if value is not None:
            channel.accept(value)
        if fresh:
            await self._ask_for_readings(settings)

    async def _settings(self) -> dict[str, str]:
        answer = await self._try(call.GetConfiguration([_UNITS, _LEVELS, _INTERVAL, _SAMPLED]))
        keys = getattr(answer, 'configuration_key', None) or ()
        settings = {str(item.get('key')): str(item.get('value', '')) for item in keys}
        units = settings.get(_UNITS, '').lower().replace(' ', '').split(',')
        amperes, watts = (bool({a, b} & {*units}) for a, b in (('current', 'a'), ('power', 'w')))
        self._kind = 'W' if watts and not (amperes and self._label.lower() == 'a') else 'A'
        self._top = int(levels) if (levels := settings.get(_LEVELS, '')).isdecimal() else 1
        return settings

    async def _ask_for_readings(self, settings: Mapping[str, str]) -> None:
        """Change only what has to change, as it is stored in flash."""
        if (interval := settings.get(_INTERVAL, '')).isdecimal() and not (
            0 < int(interval) <= _SAMPLE_EVERY
        ):
            await self._try(call.ChangeConfiguration(_INTERVAL, str(_SAMPLE_EVERY)))
        wanted = _MEASURANDS[self._label.lower() != 'a']
        if wanted not in (sampled := settings.get(_SAMPLED, wanted)):
            await self._try(call.ChangeConfiguration(_SAMPLED, f'{sampled},{wanted}'.strip(',')))
        await self._try(call.TriggerMessage('StatusNotification'))

    async def _set(
        self,
        number: int,
        link: Ocpp,
        limit: float,
        level: int,
        then: tuple[float, float] | None = None,
        early: float = 86_400.0,
    ) -> None:
        """Set a profile. `then` has its seconds, and the limit after them."""

        def period(start: float, limit: float) -> dict[str, float]:
            return {'startPeriod': start, 'limit': _lowered(limit), 'numberPhases': link.phases}

        profile: dict[str, Any] = {
            'chargingProfileId': 2 * number + (level == self._top),
            'stackLevel': level,
            'chargingProfilePurpose': 'TxDefaultProfile',
            'chargingProfileKind': 'Relative',
        }
        periods = [period(0, limit)]
        schedule: dict[str, Any] = {
            'chargingRateUnit': self._kind,
            'chargingSchedulePeriod': periods,
        }
        if then is not None:
            profile['chargingProfileKind'] = 'Absolute'
            schedule['startSchedule'] = stamp(self._clock.lead - early)
            if self._top:
                schedule['duration'] = then[0]
            else:  # there is no level below it
                periods.append(period(*then))
        request = call.SetChargingProfile(number, profile | {'chargingSchedule': schedule})
        if (status := getattr(await self._try(request), 'status', 'an error')) != 'Accepted':
            raise DeviceError(f'it answers a charging profile with {status!s:.20}', refused=True)

    async def _clear_others(self, number: int) -> None:
        """Clear what could outrank ours. To clear all at once would leave it at its max."""
        await self._try(call.ClearChargingProfile(None, number, 'TxProfile'))
        for level in set(range(_CLEARED_LEVELS)) - {self._top, self._top - 1}:
            await self._try(call.ClearChargingProfile(None, None, 'TxDefaultProfile', level))

    async def _try(self, request: Any) -> Any:
        """Return the answer, or None for an error."""
        while not self._response_queue.empty():  # answers to nothing
            self._response_queue.get_nowait()
        try:
            return await self.call(request, skip_schema_validation=True)
        except asyncio.TimeoutError:
            name = type(request).__name__
            raise DeviceError(f'it does not answer {name} in {_PATIENCE} s') from None
        except (OCPPError, TypeError):
            return None

    @_lenient('BootNotification')
    def _boot(
        self, charge_point_vendor: object = '', charge_point_model: object = '', **_: Any
    ) -> Any:
        self.model = f'{charge_point_vendor} {charge_point_model}'[:50]
        return call_result.BootNotification(stamp(), _HEARTBEAT, 'Accepted')

    @_after('BootNotification')
    def _after_boot(self, **_: Any) -> None:
        self._configured = False
        self._clock.reset()
        for channel, _link in self._connectors.values():
            channel.forget(rebooted=True)
            channel.retry_at = 0.0
        self._booted.set()
        self._news.set()

    @_lenient('Heartbeat')
    def _heartbeat(self, **_: Any) -> Any:
        return call_result.Heartbeat(stamp())

    @_lenient('Authorize')
    def _authorize(self, **_: Any) -> Any:
        return call_result.Authorize(_ACCEPTED)

    @_lenient('StatusNotification')
    def _status(
        self, connector_id: Any, status: Any, error_code: Any = 'NoError', **_: Any
    ) -> Any:
        if connector_id in self._connectors:
            channel = self._connectors[connector_id][0]
            channel.car, channel.state = status not in _NO_CAR, f'{status!s:.20}'
            if error_code != 'NoError':
                channel.remark(f'it reports {error_code!s:.30}')
        elif connector_id and status not in _NO_CAR:
            for channel, _link in self._connectors.values():
                channel.remark(f'its connector {connector_id!s:.9} has a car, and no agent')
        return call_result.StatusNotification()

    @_lenient('StartTransaction')
    def _start(self, connector_id: Any, **_: Any) -> Any:
        transaction = next(_TRANSACTIONS)
        if connector_id in self._connectors:
            self._connectors[connector_id][0].car = True
            self._transactions = {t: n for t, n in self._transactions.items() if n != connector_id}
            self._transactions[transaction] = connector_id
        return call_result.StartTransaction(transaction, _ACCEPTED)

    @_lenient('StopTransaction')
    def _stop(self, transaction_id: Any, **_: Any) -> Any:
        if (number := self._transactions.pop(transaction_id, None)) is not None:
            self._connectors[number][0].car = False
        return call_result.StopTransaction(_ACCEPTED)

    @_lenient('MeterValues')
    def _meter_values(self, connector_id: Any, meter_value: Any, **_: Any) -> Any:
        for item in meter_value[-1:] if connector_id in self._connectors else ():
            channel, link = self._connectors[connector_id]
            if self._clock.age(item.get('timestamp')) <= _FRESH:  # and not from its queue
                for role, value in readings(item['sampled_value'], self._label, link).items():
                    channel.readings.append((f'{channel.name}/{role}', value))
        return call_result.MeterValues()

    @_lenient('DataTransfer')
    def _data(self, **_: Any) -> Any:
        return call_result.DataTransfer('UnknownVendorId')

    @_lenient('DiagnosticsStatusNotification')
    def _diagnostics(self, **_: Any) -> Any:
        return call_result.DiagnosticsStatusNotification()

    @_lenient('FirmwareStatusNotification')
    def _firmware(self, **_: Any) -> Any:
        return call_result.FirmwareStatusNotification()


def _lowered(limit: float) -> float:
    return max(0, math.floor(10 * limit + 1e-6)) / 10


async def _wait(event: asyncio.Event, seconds: float) -> None:
    with suppress(asyncio.TimeoutError):
        await asyncio.wait_for(event.wait(), seconds)
