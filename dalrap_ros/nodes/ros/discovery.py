"""Set up DDS so that ROS's discovery variables mean what they seem to.

Left alone, `ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST` still answers any host that asks, and Humble
knows neither that variable nor `ROS_STATIC_PEERS`. Fast DDS also picks shared memory, which
delivers nothing between two users, and leaves files behind when a process is killed. So a node
gives Fast DDS a profile of its own, unless the user has given one.

Cyclone DDS gets none. Tied to loopback, it would be hidden from this machine's tools as well.
"""

import os
import re
import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from dalrap_ros.errors import InputError
from dalrap_ros.nodes.ros.addresses import addresses

MOST_PROCESSES = 32  # on one host, that discovery without multicast looks for; as ROS's own
_RANGE, _PEERS = 'ROS_AUTOMATIC_DISCOVERY_RANGE', 'ROS_STATIC_PEERS'
_LOCAL_ONLY = 'ROS_LOCALHOST_ONLY'  # Humble's word for it
_PROFILES = ('FASTDDS_DEFAULT_PROFILES_FILE', 'FASTRTPS_DEFAULT_PROFILES_FILE')
# The ways in which a user sets up Fast DDS: variables, and files in the working folder.
_CHOICES = (
    *_PROFILES,
    'FASTDDS_BUILTIN_TRANSPORTS',
    'FASTDDS_ENVIRONMENT_FILE',
    'ROS_DISCOVERY_SERVER',
    'ROS2_EASY_MODE',
)
_FILES = ('DEFAULT_FASTDDS_PROFILES.xml', 'DEFAULT_FASTRTPS_PROFILES.xml')
_SKIP_FILES = 'SKIP_DEFAULT_XML_FILE'
_LOOPBACK, _MULTICAST = '127.0.0.1', '239.255.0.1'

# A tool that uses multicast finds a node that does not only when the node announces itself.
_PROFILE = """\
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors><transport_descriptor>
    <transport_id>dalrap</transport_id>
    <type>UDPv4</type>
    <receiveBufferSize>4194304</receiveBufferSize>
    <maxInitialPeersRange>{most}</maxInitialPeersRange>
    {interfaces}
  </transport_descriptor></transport_descriptors>
  <participant profile_name="dalrap" is_default_profile="true"><rtps>
    <userTransports><transport_id>dalrap</transport_id></userTransports>
    <useBuiltinTransports>false</useBuiltinTransports>
    <builtin>
      <discovery_config>
        <leaseAnnouncement><sec>1</sec><nanosec>0</nanosec></leaseAnnouncement>
      </discovery_config>
      {listening}{peers}
    </builtin>
  </rtps></participant>
</profiles>
"""
_ONLY_LOOPBACK = f'<interfaceWhiteList><address>{_LOOPBACK}</address></interfaceWhiteList>'
# To name a unicast locator, even an empty one, is to have no multicast one.
_ONLY_UNICAST = '<metatrafficUnicastLocatorList><locator/></metatrafficUnicastLocatorList>'


def environment(discovery: str) -> dict[str, str]:
    """Return the variables that give a node a range, whatever it would inherit."""
    if discovery == 'subnet':
        return {_RANGE: 'SUBNET', _LOCAL_ONLY: ''}
    cleared = dict.fromkeys((_PEERS, _LOCAL_ONLY, *_CHOICES), '')
    return cleared | {_RANGE: 'LOCALHOST', _SKIP_FILES: '1'}


@contextmanager
def configured(middleware: str) -> Iterator[None]:
    """Change this process's environment for a middleware, which has to start within the block."""
    env = os.environ
    for name in (_PEERS, _LOCAL_ONLY, *_CHOICES):
        if env.get(name) == '':
            del env[name]
    reach, peers = _wish()
    filed = env.get(_SKIP_FILES) != '1' and any(map(os.path.exists, _FILES))
    chosen = filed or any(name in env for name in _CHOICES) or reach not in ('LOCALHOST', 'SUBNET')
    if chosen or not middleware.startswith(('rmw_fastrtps', 'rmw_fastdds')):
        if env.get('ROS_DISTRO') == 'humble' and (reach, peers) == ('LOCALHOST', []):
            env[_LOCAL_ONLY] = '1'
        yield
        return
    with tempfile.NamedTemporaryFile('w', prefix='dalrap-', suffix='.xml') as file:
        print(_profile(reach, peers), file=file, flush=True)
        # With any other range, ROS would add transports of its own to the profile's.
        env.update(dict.fromkeys(_PROFILES, file.name) | {_RANGE: 'SYSTEM_DEFAULT'})
        for name in (_PEERS, _LOCAL_ONLY):
            env.pop(name, None)
        yield


def stays_local() -> bool:
    """Say whether the environment keeps a node on this machine."""
    return _wish() == ('LOCALHOST', [])


def caveat(middleware: str) -> str:
    """Warn, in a process that is `configured`, if it was to stay local and may not."""
    if not stays_local():
        return ''
    return (
        f'{middleware} is not tied to this machine: a host that lists this one as a peer may '
        'reach the fleet. See "Staying on one machine" in docs/ros.md'
    )


def _wish() -> tuple[str, list[str]]:
    """Return the range and the static peers, read as Jazzy reads them."""
    if os.environ.get(_LOCAL_ONLY) == '1':
        return 'LOCALHOST', []
    peers = [peer.strip() for peer in os.environ.get(_PEERS, '').split(';') if peer.strip()]
    return os.environ.get(_RANGE) or 'SUBNET', peers


def _profile(reach: str, peers: list[str]) -> str:
    local = reach == 'LOCALHOST'
    locators = ''.join(
        f'<locator><udpv4><address>{peer}</address></udpv4></locator>'
        for peer in (_LOOPBACK if local else _MULTICAST, *filter(None, map(_address, peers)))
    )
    return _PROFILE.format(
        most=MOST_PROCESSES,
        interfaces=_ONLY_LOOPBACK if local and not peers else '',
        listening=_ONLY_UNICAST if local else '',
        peers=f'<initialPeersList>{locators}</initialPeersList>' if local or peers else '',
    )


def _address(peer: str) -> str:
    """Look a peer up. Fast DDS would drop the whole profile for one that it cannot find."""
    with suppress(OSError, UnicodeError):
        if re.fullmatch(r'[\w.-]+', peer):
            return socket.gethostbyname(peer)
    if not addresses():  # nor a name server. The node starts again once there is a network.
        return ''
    raise InputError(f'{_PEERS}: {peer[:60]!r} is not a host with an IPv4 address')
