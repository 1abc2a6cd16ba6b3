"""The OCPP central system on one port: who may connect, and the life of each connection."""

import asyncio
import base64
import hmac
import socket
import ssl
import threading
from collections.abc import Awaitable, Callable, Sequence
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from websockets.asyncio.server import serve
from websockets.exceptions import ConnectionClosed

from dalrap_ros.drivers.channel import Channel, DeviceError
from dalrap_ros.drivers.charger import QUIET, Charger
from dalrap_ros.errors import InputError
from dalrap_ros.formats.files import decode, read_bytes
from dalrap_ros.problem.devices.links import Ocpp, endpoint

_MOST_BYTES = 2**16  # of a message
_TOO_BIG = 1009
_PING = 10.0  # seconds between pings, and for an answer to one


class Central:
    """Takes its port and reads its files at once, so that a mistake is an InputError."""

    def __init__(self, devices: Sequence[tuple[Channel, Ocpp]], label: str) -> None:
        self._label, first = label, devices[0][1]
        self._chargers: dict[str, dict[int, tuple[Channel, Ocpp]]] = {}
        self._passwords: dict[str, bytes] = {}
        self._connections: dict[str, Any] = {}
        self._sessions: dict[str, asyncio.Lock] = {}
        for channel, link in devices:
            self._chargers.setdefault(link.path, {})[link.connector] = channel, link
            channel.fault = f'no charger has connected to {link.ocpp}'
            if link.password_file is not None:
                self._passwords[link.path] = _password(Path(link.password_file))
        self._tls = _tls(first)
        host, port = endpoint(first.ocpp)
        try:
            family = socket.AF_INET6 if ':' in host else socket.AF_INET
            self._socket = socket.create_server((host, port), family=family)
        except OSError as error:
            raise InputError(
                f'cannot listen on {first.port}: {error.strerror or error}. The host has to be '
                'this one, and one driver serves all the chargers on a port'
            ) from None

    def run(
        self, stop: threading.Event, work: Callable[[Charger], Awaitable[None]] = Charger.control
    ) -> None:
        """Do some work with each charger that connects, until told to stop."""

        async def main() -> None:
            async with serve(
                lambda connection: self._attend(connection, work),
                sock=self._socket,
                ssl=self._tls,
                select_subprotocol=lambda _, offered: 'ocpp1.6' if 'ocpp1.6' in offered else None,
                process_request=self._admit,
                compression=None,
                max_size=_MOST_BYTES,
                ping_interval=_PING,
                ping_timeout=_PING,
                close_timeout=1,
                logger=QUIET,
            ):
                while not stop.is_set():
                    await asyncio.sleep(0.2)

        asyncio.run(main())

    def _admit(self, connection: Any, request: Any) -> Any:
        path = _path(request)
        if (connectors := self._chargers.get(path)) is None:
            channel, _ = next(iter(next(iter(self._chargers.values())).values()))
            channel.remark(f'turned away the unknown charger {path!r:.60}')
            return connection.respond(HTTPStatus.NOT_FOUND, 'Unknown charger\n')
        given = ''.join(request.headers.get_all('Authorization')).encode(errors='replace')
        user = path.rpartition('/')[2].encode()
        right = b'Basic ' + base64.b64encode(user + b':' + self._passwords.get(path, b''))
        protocols = ','.join(request.headers.get_all('Sec-WebSocket-Protocol'))
        if path in self._passwords and not hmac.compare_digest(given, right):
            cause = 'a wrong user or password' if given else 'no password'
            answer = connection.respond(HTTPStatus.UNAUTHORIZED, 'Unauthorized\n')
            answer.headers['WWW-Authenticate'] = 'Basic realm="ocpp"'
        elif protocols and 'ocpp1.6' not in protocols:
            cause = f'{protocols!r:.30}, and not ocpp1.6'
            answer = connection.respond(HTTPStatus.BAD_REQUEST, 'Only ocpp1.6\n')
        else:
            return None
        for channel, _ in connectors.values():
            channel.remark(f'turned its charger away, for {cause}')
        return answer

    async def _attend(self, connection: Any, work: Callable[[Charger], Awaitable[None]]) -> None:
        path = _path(connection.request)
        # A charger that has rebooted comes back before its old connection is known to be dead.
        if (old := self._connections.get(path)) is not None:
            old.transport.abort()
        self._connections[path] = connection
        async with self._sessions.setdefault(path, asyncio.Lock()):
            charger = Charger(path, connection, self._chargers[path], self._label)
            tasks = [asyncio.ensure_future(job) for job in (charger.start(), work(charger))]
            done, pending = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in pending:
                task.cancel()
            error, *_ = (task.exception() for task in done)
            if error is None:
                return
            cause = 'its connection has ended'
            if not isinstance(error, ConnectionClosed):
                cause += f', on {error!r:.80}'
            elif error.sent is not None and error.sent.code == _TOO_BIG:
                cause = f'it sent a message over the limit of {_MOST_BYTES // 1024} KiB'
            for channel, _ in self._chargers[path].values():
                channel.wake = bool
                channel.fail(DeviceError(cause))
                if cause != 'its connection has ended':
                    channel.remark(cause)


def _path(request: Any) -> str:
    return unquote(urlsplit(request.path).path).rstrip('/')


def _password(path: Path) -> bytes:
    if not (text := decode(read_bytes(path), path).strip()) or '\n' in text:
        raise InputError(f'{path}: expected a password, on one line')
    return text.encode()


def _tls(link: Ocpp) -> ssl.SSLContext | None:
    if link.certificate is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(link.certificate, link.key, password='')
    except OSError as error:
        raise InputError(
            f'{link.certificate} and {link.key} are no readable PEM certificate and its key: '
            f'{error.strerror or error}'
        ) from None
    return context
