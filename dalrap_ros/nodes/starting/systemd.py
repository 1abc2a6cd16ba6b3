"""Tells systemd that a node is up, and then that its loop still turns."""

import os
import socket
from contextlib import suppress


def notify(state: str) -> None:
    """Send a line of sd_notify's, if a service manager listens."""
    if address := os.environ.get('NOTIFY_SOCKET'):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            channel.sendto(state.encode(), '\0' + address[1:] if address[0] == '@' else address)
