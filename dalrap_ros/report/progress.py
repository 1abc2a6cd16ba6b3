"""Progress of long work: shown on a terminal, and nowhere else."""

import sys
from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar('Item')


def progress(items: Iterable[Item], what: str, unit: str) -> Iterable[Item]:
    """Go through `items`, with a bar on standard error once that has taken a second."""
    if sys.stderr is None or not sys.stderr.isatty():
        return items
    from tqdm import tqdm

    bar: Iterable[Item] = tqdm(items, desc=what, unit=unit, delay=1, leave=False)
    return bar
