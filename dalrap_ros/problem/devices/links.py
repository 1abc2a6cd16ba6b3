"""How to reach a device: by Modbus, or as an OCPP charger. See docs/drivers.md."""

import ipaddress
from collections.abc import Mapping
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from dalrap_ros.errors import InputError, Place, inside
from dalrap_ros.problem.devices.register_map import RegisterMap, checked_map, choice
from dalrap_ros.problem.numbers import boolean, positive, whole
from dalrap_ros.problem.records import fields_of

SUNSPEC = 'sunspec'  # the map that is discovered
FILES = ('password_file', 'certificate', 'key')
_PORTS = {'tcp': 502, 'ws': 80, 'wss': 443}
_PARITIES = {'n': 'none', 'e': 'even', 'o': 'odd'}


class Modbus(NamedTuple):
    """`modbus` is tcp://HOST:PORT or a serial port. `map` may be the name of a bundled one."""

    modbus: str
    map: RegisterMap | str
    id: int = 1
    baud: int = 9600
    parity: str = 'none'
    phase: int | None = None  # the one to read, of three
    phases: int = 3  # with `volts`, to convert between A and W
    volts: float = 230.0
    reversed: bool = False  # its readings have the other sign

    @property
    def serial(self) -> bool:
        """Whether it is on a serial port."""
        return '://' not in self.modbus

    @property
    def port(self) -> str:
        """What it shares with other devices."""
        return self.modbus if self.serial else '{}:{}'.format(*endpoint(self.modbus))


class Ocpp(NamedTuple):
    """`ocpp` is the address that the charger is given, with its identity last."""

    ocpp: str
    connector: int = 1
    phases: int = 3
    volts: float = 230.0
    password_file: str | None = None
    auth: str = 'basic'  # or 'none', to do without a password beyond loopback
    certificate: str | None = None
    key: str | None = None

    @property
    def port(self) -> str:
        """What it shares with other devices."""
        return '{}:{}'.format(*endpoint(self.ocpp))

    @property
    def path(self) -> str:
        """What tells its charger from the others on that port."""
        return unquote(urlsplit(self.ocpp).path).rstrip('/')


Link = Modbus | Ocpp


def endpoint(url: str) -> tuple[str, int]:
    """Return the host and the port in an address."""
    parts = urlsplit(url)
    return parts.hostname or '', parts.port or _PORTS[parts.scheme]


def checked_link(given: object) -> Link:
    """Return a `device`, given as a mapping."""
    words = [str(key).lower() for key in given] if isinstance(given, Mapping) else []
    words = list(getattr(given, '_fields', words))
    if ('modbus' in words) == ('ocpp' in words):
        raise InputError("expected a mapping with either 'modbus' or 'ocpp'")
    keys = fields_of(Modbus if 'modbus' in words else Ocpp, given)
    for key in keys.keys() & {'phase', 'phases'}:
        keys[key] = _within(keys[key], key, 1, 3)
    if 'volts' in keys:
        keys['volts'] = positive(keys['volts'], 'volts')
    return _modbus(keys) if 'modbus' in words else _ocpp(keys)


def check_sharing(links: Mapping[Place, Link]) -> None:
    """Raise InputError if two devices cannot share their port, or two agents have one device."""
    ports: dict[str, tuple[Place, object]] = {}
    targets: dict[object, Place] = {}
    for place, link in links.items():
        if isinstance(link, Modbus):
            settings: object = ('modbus', link.baud, link.parity) if link.serial else 'modbus'
            target: object = (link.port, link.id, link.map)
        else:
            settings, target = (link.certificate, link.key), (link.port, link.path, link.connector)
        other, theirs = ports.setdefault(link.port, (place, settings))
        if theirs != settings:
            raise InputError(f'shares {link.port} with {other[1]}, but not its settings', *place)
        if place[0] == 'agents' and (other := targets.setdefault(target, place)) != place:
            raise InputError(f'is the device of {other[1]} too', *place)


def _within(value: object, key: str, least: int, most: int) -> int:
    if (result := whole(value, key, least=least)) > most:
        raise InputError(f'must be from {least} to {most}, got {result}', key)
    return result


def _url(given: object, key: str, schemes: tuple[str, ...], example: str) -> str:
    try:
        parts = urlsplit(text := str(given).strip())
        if parts.username or parts.password:
            raise InputError("takes no password here: put it in a 'password_file'", key)
        if parts.scheme in schemes and parts.hostname and parts.port != 0 and text.isprintable():
            return text
    except InputError:
        raise
    except ValueError:
        pass
    raise InputError(f'expected an address like {example}', key)


def _modbus(keys: dict[str, Any]) -> Modbus:
    if not (str(keys['modbus']).startswith('/') and str(keys['modbus']).isprintable()):
        example = 'tcp://192.0.2.20:502, or a serial port like /dev/ttyUSB0'
        keys['modbus'] = _url(keys['modbus'], 'modbus', ('tcp',), example)
    serial = keys['modbus'].startswith('/')
    keys['id'] = _within(keys.get('id', 1), 'id', int(serial), 247 if serial else 255)
    keys['baud'] = _within(keys.get('baud', 9600), 'baud', 300, 4_000_000)
    parity = str(keys.get('parity', 'none'))
    keys['parity'] = choice(
        _PARITIES.get(parity.lower(), parity), 'parity', (*_PARITIES.values(),)
    )
    keys['reversed'] = boolean(keys.get('reversed', False), 'reversed')
    if not isinstance(keys['map'], str):
        with inside('map'):
            keys['map'] = checked_map(keys['map'])
    return Modbus(**keys)


def _ocpp(keys: dict[str, Any]) -> Ocpp:
    keys['ocpp'] = _url(keys['ocpp'], 'ocpp', ('ws', 'wss'), 'ws://127.0.0.1:9000/CP1')
    keys['connector'] = _within(keys.get('connector', 1), 'connector', 1, 999)
    keys['auth'] = choice(keys.get('auth', 'basic'), 'auth', ('basic', 'none'))
    keys.update({key: str(keys[key]) for key in FILES if key in keys})
    link = Ocpp(**keys)
    host = endpoint(link.ocpp)[0]
    if not link.path:
        raise InputError("needs the charger's identity at its end, as in …:9000/CP1", 'ocpp')
    if link.ocpp.startswith('wss') != bool(link.certificate and link.key):
        raise InputError("wss:// goes with a 'certificate' and a 'key', and ws:// without", 'ocpp')
    if link.auth == 'none' and link.password_file:
        raise InputError("'none' does not go with a 'password_file'", 'auth')
    if not (_is_loopback(host) or link.password_file or link.auth == 'none'):
        raise InputError(
            f"anyone who reaches {host} could pose as this charger: give a 'password_file', "
            "or 'auth: none'",
            'ocpp',
        )
    return link


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == 'localhost'
