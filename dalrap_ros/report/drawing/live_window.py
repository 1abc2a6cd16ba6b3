"""The live window. It is a process of its own, fed a recording, so drawing holds up no node."""

import os
import queue
import signal
import subprocess
import sys
import threading
import warnings
from contextlib import suppress

from dalrap_ros.errors import InputError
from dalrap_ros.report.storing.history import History, Sample
from dalrap_ros.report.storing.recording_file import Encoder, parse

_REDRAW = 0.5  # seconds
_WITHOUT_WINDOWS = ('agg', 'pdf', 'ps', 'svg', 'pgf', 'cairo', 'template')


class Window:
    """The monitor's end: starts the window's process and sends it samples."""

    def __init__(self) -> None:
        command = [sys.executable, '-c', f'from {__name__} import main; main()']
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=sys.stderr)
        self._samples: queue.Queue[Sample] = queue.Queue(maxsize=100)
        threading.Thread(target=self._feed, daemon=True).start()

    def show(self, sample: Sample) -> None:
        """Pass on a sample, or drop it if the window is behind or closed."""
        with suppress(queue.Full):
            self._samples.put_nowait(sample)

    def close(self) -> None:
        """End the window's process."""
        self._process.kill()
        self._process.wait()

    def _feed(self) -> None:
        assert self._process.stdin is not None
        encode = Encoder('seconds')
        with suppress(OSError), self._process.stdin as pipe:
            while True:
                pipe.write(encode(self._samples.get()).encode())
                pipe.flush()


def main() -> None:
    """Draw the recording on standard input, until it ends or the window is closed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the monitor decides when this ends
    os.nice(19)
    warnings.filterwarnings('ignore', 'Glyph')
    import matplotlib.pyplot as plt

    from dalrap_ros.report.drawing.figure import TALL, draw

    try:
        figure = plt.figure('dalrap_ros', figsize=TALL, layout='constrained')
    except (ImportError, RuntimeError):
        figure = None
    if figure is None or plt.get_backend().lower() in _WITHOUT_WINDOWS:
        screen = os.environ.get('DISPLAY') or os.environ.get('WAYLAND_DISPLAY')
        cause = (
            'the display does not answer, or Tk is missing' if screen else 'there is no display'
        )
        print(f'No live plot: {cause}. Carrying on without it.', file=sys.stderr)
        return
    history, fresh = History('seconds', most=1000), queue.SimpleQueue[Sample]()
    reader = threading.Thread(target=_read, args=[fresh], daemon=True)
    reader.start()
    plt.show(block=False)
    while reader.is_alive() and plt.fignum_exists('dalrap_ros'):
        if not fresh.empty():
            for _ in range(fresh.qsize()):
                history.add(fresh.get())
            draw(figure, history)
            figure.canvas.draw_idle()
        figure.canvas.start_event_loop(_REDRAW)
    os._exit(0)  # the reader may be blocked on standard input


def _read(fresh: queue.SimpleQueue[Sample]) -> None:
    with suppress(InputError):  # the monitor ended in mid-line
        for sample in parse(line.decode() for line in sys.stdin.buffer)[1]:
            fresh.put(sample)
