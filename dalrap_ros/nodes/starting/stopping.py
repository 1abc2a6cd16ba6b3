"""Turn SIGINT, SIGTERM and the death of a launcher into an orderly end."""

import fcntl
import os
import select
import signal
import tempfile
import threading
from contextlib import suppress

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_LIFELINE = 'DALRAP_LIFELINE'


class Lifeline:
    """A file that a launcher keeps locked. The system unlocks it however the launcher ends.

    Nodes that start with `environment` then stop, even from behind a prefix such as xterm.
    """

    def __init__(self, folder: str | None = None) -> None:
        self._file = tempfile.NamedTemporaryFile(prefix='dalrap-', dir=folder)  # noqa: SIM115
        fcntl.flock(self._file, fcntl.LOCK_EX)
        self.environment = {_LIFELINE: self._file.name}

    def close(self) -> None:
        """Let go, and so end any node that still runs."""
        self._file.close()


class Stop:
    """Notes the first signal and ignores later ones, which would interrupt the clean-up."""

    def __init__(self) -> None:
        self.requested = False
        for number in _SIGNALS:
            signal.signal(number, self.request)
        if lifeline := os.environ.pop(_LIFELINE, None):
            threading.Thread(target=self._outlive, args=[lifeline], daemon=True).start()

    def request(self, *_: object) -> None:
        """Ask the process to end."""
        self.requested = True
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)

    def _outlive(self, lifeline: str) -> None:
        with suppress(FileNotFoundError), open(lifeline) as file:
            fcntl.flock(file, fcntl.LOCK_SH)
        # If the launcher read our output, printing would now fail and cut the clean-up short.
        outputs = select.poll()
        for descriptor in (1, 2):
            outputs.register(descriptor, select.POLLERR)
        for descriptor, _ in outputs.poll(100):
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
        self.requested = True
