"""Progress of long work: shown on a terminal, and nowhere else."""

import sys
from collections.abc import Iterable
from typing import Any, TypeVar

Item = TypeVar('Item')


def progress(items: Iterable[Item], what: str, unit: str) -> Iterable[Item]:
    """Go through `items`, with a bar on standard error once that has taken a second."""
    if not _on_a_terminal():
        return items
    from tqdm import tqdm

    bar: Iterable[Item] = tqdm(items, desc=what, unit=unit, delay=1, leave=False)
    return bar


class Bar:
    """A bar for work that is measured in seconds."""

    def __init__(self, what: str, seconds: float) -> None:
        self._bar: Any = None
        if _on_a_terminal():
            from tqdm import tqdm

            layout = '{l_bar}{bar}| {n:.0f}/{total:.0f} s [{elapsed}<{remaining}]'
            self._bar = tqdm(desc=what, total=seconds, bar_format=layout, delay=1, leave=False)

    def show(self, done: float) -> None:
        """Move the bar."""
        if self._bar is not None and done:
            self._bar.update(min(done, self._bar.total) - self._bar.n)

    def clear(self) -> None:
        """Make way for a line of text. The bar comes back when it next moves."""
        if self._bar is not None:
            self._bar.clear()

    def close(self) -> None:
        """Remove the bar."""
        if self._bar is not None:
            self._bar.close()


def _on_a_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
