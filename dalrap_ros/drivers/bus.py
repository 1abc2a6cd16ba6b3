"""One Modbus connection or serial port, on any release of pymodbus from 3.6."""

import inspect
import logging
import re
import select
from collections.abc import Sequence
from typing import Any

from dalrap_ros.drivers.channel import DeviceError
from dalrap_ros.errors import InputError
from dalrap_ros.problem.devices.links import Modbus, endpoint

_PATIENCE = 1.0  # seconds for an answer
_ILLEGAL_FUNCTION = 1
_EXCEPTIONS = {
    1: "illegal function: is the 'table' right?",
    2: "illegal address: are the 'address', 'table' and 'type' right? Addresses count from 0",
    3: "illegal value: are the 'scale', 'type' and limits right?",
    4: 'the device has failed',
    6: 'the device is busy',
    10: "the gateway has no path to it: is the 'id' right?",
    11: "it does not answer the gateway: is the 'id' right?",
}


class Bus:
    """Raises DeviceError for whatever goes wrong, and connects again at the next call."""

    def __init__(self, link: Modbus) -> None:
        import pymodbus

        version = str(pymodbus.__version__)
        if [int(part) for part in re.findall(r'\d+', version)[:2]] < [3, 6]:
            # They take the device's id under another name, and any wrong one in silence.
            raise InputError(f'pymodbus {version} is too old: pip install "pymodbus>=3.6"')
        from pymodbus.client import ModbusSerialClient, ModbusTcpClient

        logging.getLogger('pymodbus').setLevel(logging.CRITICAL)  # each fault is worded here
        self._link, options = link, {'timeout': _PATIENCE, 'retries': 0}
        self._client: Any
        if link.serial:
            parity = link.parity[0].upper()
            self._client = ModbusSerialClient(
                link.modbus, baudrate=link.baud, parity=parity, **options
            )
        else:
            host, port = endpoint(link.modbus)
            self._client = ModbusTcpClient(host, port=port, **options)
        names = inspect.signature(self._client.read_holding_registers).parameters
        self._id = 'device_id' if 'device_id' in names else 'slave'
        self._only_multiple: set[int] = set()

    def read(self, device: int, table: str, address: int, count: int = 1) -> list[int]:
        """Return some registers."""
        what = f'reading {table} register {address} of id {device}'
        call = getattr(self._client, f'read_{table}_registers')
        answer = self._ask(what, call, address, count=count, **{self._id: device})
        self._raise_exception(what, answer)
        words = list(getattr(answer, 'registers', ()))
        if len(words) != count or answer.function_code != (3 if table == 'holding' else 4):
            self.close()
            raise DeviceError(f'{what}: the answer has {len(words)} words, not {count}')
        return words

    def write(self, device: int, address: int, words: Sequence[int]) -> None:
        """Write some registers. Some devices take only a single one, and some only several."""
        what, target = f'writing register {address} of id {device}', {self._id: device}
        if len(words) == 1 and device not in self._only_multiple:
            answer = self._ask(what, self._client.write_register, address, words[0], **target)
            if getattr(answer, 'exception_code', 0) == _ILLEGAL_FUNCTION:
                self._only_multiple.add(device)
        if len(words) > 1 or device in self._only_multiple:
            answer = self._ask(what, self._client.write_registers, address, list(words), **target)
        self._raise_exception(what, answer)
        if answer.function_code not in (6, 16) or answer.address != address:
            self.close()
            raise DeviceError(f'{what}: the answer is to something else')

    def close(self) -> None:
        """Let go of the port."""
        self._client.close()

    def _ask(self, what: str, call: Any, *arguments: object, **keys: object) -> Any:
        client, link = self._client, self._link
        if not link.serial and client.socket and select.select([client.socket], [], [], 0)[0]:
            self.close()  # by the other end, or else it has sent what nobody asked for
        if not client.connect():
            hint = ': is it there, and free for this user?' * link.serial
            raise DeviceError(
                f'cannot {"open" if link.serial else "connect to"} {link.port}{hint}'
            )
        try:
            answer = call(*arguments, **keys)
        except Exception as error:  # a damaged frame fails in pymodbus in many ways
            answer = error
        if isinstance(answer, Exception) or answer is None:
            self.close()  # so that a late answer is not taken for the next
            hint = "'id', 'baud' and 'parity'" if link.serial else "'id' and the port"
            raise DeviceError(
                f'{what}: no whole answer came in {_PATIENCE:g} s: are the {hint} right?'
            )
        return answer

    @staticmethod
    def _raise_exception(what: str, answer: Any) -> None:
        if answer.isError():
            code = getattr(answer, 'exception_code', 0)
            cause = f'{what}: exception {code}, {_EXCEPTIONS.get(code, "which is not standard")}'
            raise DeviceError(cause, refused=code not in (10, 11))
