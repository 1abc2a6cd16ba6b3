"""Keeps what the monitor sees: in memory, on disk and in the live window."""

import logging
from io import FileIO
from operator import attrgetter
from pathlib import Path

import numpy as np

from dalrap_ros.errors import InputError
from dalrap_ros.report.drawing.live_window import Window
from dalrap_ros.report.storing.history import History, Sample
from dalrap_ros.report.storing.out_folder import RECORDING, check_folder
from dalrap_ros.report.storing.recording_file import Encoder

_AT_REST = 10.0  # seconds between samples on disk while nothing changes


class Recorder:
    """A full disk ends the recording, and nothing else."""

    def __init__(self, folder: Path | None, tolerance: float, *, force: bool) -> None:
        check_folder(folder, force=force)
        self.history = History('seconds')
        self._folder, self._tolerance = folder, tolerance
        self._encode = Encoder('seconds')
        self._written: Sample | None = None
        self._file: FileIO | None = None
        self._window: Window | None = None

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {'_file': None, '_window': None}

    def open(self, *, window: bool) -> None:
        """Open the file and the window. A recording that has begun goes on."""
        if (folder := self._folder) is not None:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                self._file = FileIO(folder / RECORDING, 'w' if self._written is None else 'a')
            except OSError as error:
                raise InputError(f'{folder}: cannot be written: {error.strerror}') from None
        self._window = Window() if window else None

    def add(self, sample: Sample) -> None:
        """Keep a sample."""
        previous = self.history.samples[-1] if self.history.samples else None
        self.history.add(sample)
        if self._window is not None and (previous is None or sample.time > previous.time):
            self._window.show(sample)
        if self._written is None or sample.time - self._written.time >= _AT_REST:
            self._write(sample)
        elif self._differs(sample, self._written):
            self._write(previous)  # the end of the rest, so that plots do not slope across it
            self._write(sample)

    def close(self) -> None:
        """Write the last sample, and close the file and the window."""
        self._write(self.history.samples[-1])
        if self._file is not None:
            self._file.close()
        if self._window is not None:
            self._window.close()

    def _differs(self, new: Sample, old: Sample) -> bool:
        facts = attrgetter('cast', 'silent', 'demand', 'load', 'limited_by')
        if facts(new) != facts(old):
            return True
        small = 0.01 * self._tolerance
        amounts = [(new.x, old.x), (new.groups.min, old.groups.min)]
        amounts.append((new.groups.max, old.groups.max))
        amounts.append((np.array([new.measured]), np.array([old.measured])))
        if new.setpoint is not None and old.setpoint is not None:
            amounts.append((new.setpoint, old.setpoint))
        return not (
            all(np.allclose(a, b, 0, small * new.size, equal_nan=True) for a, b in amounts)
            and np.allclose(new.price, old.price, small, 0, equal_nan=True)
        )

    def _write(self, sample: Sample | None) -> None:
        if sample is None or (self._written is not None and sample.time <= self._written.time):
            return
        self._written = sample
        if self._file is None:
            return
        data = self._encode(sample).encode()
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            logging.getLogger('dalrap').error('the recording has stopped: %s', error.strerror)
            self._file.close()
            self._file = None
