"""Turn each way in which SROS 2 keeps a node from starting into one line that names the cause."""

import os
import re
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

from dalrap_ros.errors import InputError

_FILES = (
    'key.pem',
    'cert.pem',
    'identity_ca.cert.pem',
    'permissions_ca.cert.pem',
    'governance.p7s',
    'permissions.p7s',
)
_NO_PLUGINS = re.compile(r'security libraries|compiled without security|not load .*library', re.I)


def enabled() -> bool:
    """Say whether DDS may refuse this process a topic."""
    return os.environ.get('ROS_SECURITY_ENABLE') == 'true'


def check_keys(ros_arguments: Sequence[str] = ()) -> None:
    """Raise InputError if security is enforced, and the enclave's files cannot be read."""
    if not enabled() or os.environ.get('ROS_SECURITY_STRATEGY') != 'Enforce':
        return
    if not (keystore := os.environ.get('ROS_SECURITY_KEYSTORE')):
        raise InputError('security is enforced, but ROS_SECURITY_KEYSTORE is not set')
    named = [value for flag, value in pairwise(ros_arguments) if flag in ('-e', '--enclave')]
    enclave = os.environ.get('ROS_SECURITY_ENCLAVE_OVERRIDE') or ['/', *named][-1]
    folder = Path(keystore, 'enclaves', enclave.lstrip('/'))
    for name in _FILES:
        try:
            (folder / name).read_bytes()
        except OSError as error:
            raise InputError(
                f'security is enforced, but the keys of the enclave {enclave} cannot be read: '
                f'{error.filename}: {error.strerror}'
            ) from None


@contextmanager
def explained(ros_arguments: Sequence[str]) -> Iterator[None]:
    """Start nodes in this block. DDS prints its reason instead of raising it, so listen in."""
    if not enabled():
        yield
        return
    check_keys(ros_arguments)
    with tempfile.TemporaryFile() as held:
        stderr = os.dup(2)
        os.dup2(held.fileno(), 2)
        try:
            yield
        except RuntimeError as error:  # rclpy's own classes are private
            held.seek(0)
            printed = held.read().decode(errors='replace')
            held.truncate(0)
            raise InputError(_cause(str(error), printed)) from None
        finally:
            os.dup2(stderr, 2)
            os.close(stderr)
            held.seek(0)
            sys.stderr.write(held.read().decode(errors='replace'))


def forbidden(topic: str) -> str:
    """Word the refusal of a topic or service."""
    return f"security: this enclave's key does not allow {topic}"


def _cause(raised: str, printed: str) -> str:
    """Word a refusal, from what rclpy raised and what the middleware printed."""
    if _NO_PLUGINS.search(raised + printed):
        return (
            "security: this middleware has no DDS Security plugins, as PyPI's rclpy has none: "
            'use ROS 2 from its own packages'
        )
    if topic := re.search(r'\[r[tqr](/\S+?)(Request|Reply)?\]', raised):
        return forbidden(topic[1])
    complaints = [
        line for line in printed.splitlines() if re.search('error|not allowed', line, re.I)
    ]
    first = complaints[0].split(': ', 1)[-1] if complaints else raised.split(', at /')[0]
    return f'security: DDS refused the keys: {" ".join(first.split())[:200]}'
