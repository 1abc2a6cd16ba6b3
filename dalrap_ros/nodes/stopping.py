"""Turn SIGINT and SIGTERM into an orderly end."""

import signal

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Stop:
    """Notes the first signal and ignores later ones, which would interrupt the clean-up."""

    def __init__(self) -> None:
        self.requested = False
        for number in _SIGNALS:
            signal.signal(number, self.request)

    def request(self, *_: object) -> None:
        """Ask the process to end."""
        self.requested = True
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)
