"""This host's addresses. DDS looks at them only once, when its process starts."""

import fcntl
import socket
import struct
from contextlib import suppress

_GET_FLAGS, _GET_ADDRESS = 0x8913, 0x8915  # SIOCGIFFLAGS and SIOCGIFADDR
_LOOPBACK, _RUNNING = 0x8, 0x40
OFFLINE = 'this host has no network: no interface has both an address and a carrier'


def addresses() -> frozenset[str]:
    """Return the IPv4 address of each interface that has a carrier, but for loopback."""
    found = set()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        for _, name in socket.if_nameindex():
            with suppress(OSError):  # it has no address, or has just gone
                request = struct.pack('256s', name.encode())
                (flags,) = struct.unpack_from('H', fcntl.ioctl(probe, _GET_FLAGS, request), 16)
                if flags & (_LOOPBACK | _RUNNING) == _RUNNING:
                    found.add(socket.inet_ntoa(fcntl.ioctl(probe, _GET_ADDRESS, request)[20:24]))
    return frozenset(found)


class Addresses:
    """Make it just before DDS starts. It watches nothing for a node that stays on this machine."""

    def __init__(self, *, local: bool) -> None:
        self._local = local
        self._known = self._last = frozenset() if local else addresses()
        self.new = ''  # an address that DDS lacks, once it has been there at two looks

    @property
    def offline(self) -> bool:
        """Whether other hosts are wanted, and none can be reached."""
        return not (self._local or self._last)

    def look(self) -> None:
        """Look again."""
        if not self._local:
            before, self._last = self._last, addresses()
            self.new = min((self._last & before) - self._known, default='')
