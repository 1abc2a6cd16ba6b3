"""Starts this process again in its own place, and hands over what its nodes know.

Fast DDS keeps the host's addresses for the life of a process, whatever is shut down within it.
The process keeps its id, so no launcher notices, and to the others it was only frozen.
"""

import os
import pickle
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

_MEMORY = 'DALRAP_MEMORY'  # the descriptor of a file that only this process has


@cache
def _code() -> float:
    """Tell this copy of the package from one that is installed over it later."""
    return max(path.stat().st_mtime for path in Path(__file__).parents[2].rglob('*.py'))


def inherited() -> dict[str, Any]:
    """Return what was handed over, by node. After an upgrade it is nothing, as at any start."""
    code = _code()
    if descriptor := os.environ.pop(_MEMORY, ''):
        with suppress(Exception), os.fdopen(int(descriptor), 'rb') as file:
            if pickle.load(file) == code:
                return dict(pickle.load(file))
    return {}


def begin_again(memories: dict[str, Any]) -> NoReturn:
    """Replace this process by a new run of the same command, in the same environment."""
    entries = Path('/proc/self/environ').read_bytes().split(b'\0')
    environment = dict(entry.partition(b'=')[::2] for entry in entries if entry)
    memory = os.memfd_create('dalrap', 0)
    with suppress(Exception), os.fdopen(memory, 'wb', closefd=False) as file:
        pickle.dump(_code(), file)
        pickle.dump(memories, file)  # a user's own cost may refuse
    os.lseek(memory, 0, os.SEEK_SET)
    for descriptor in map(int, os.listdir('/proc/self/fd')):
        with suppress(OSError):  # DDS's sockets would stay open, and keep their ports
            os.set_inheritable(descriptor, descriptor in (0, 1, 2, memory))
    sys.stdout.flush()
    environment[_MEMORY.encode()] = b'%d' % memory
    os.execve(sys.executable, sys.orig_argv, environment)
