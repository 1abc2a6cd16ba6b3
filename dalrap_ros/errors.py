"""The one error that users are meant to see, and helpers to word it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

Place = tuple[str | int, ...]


class InputError(ValueError):
    """Bad input. `place` is the path of keys that leads to it in a scenario."""

    def __init__(self, cause: str, *place: str | int) -> None:
        self.cause = cause
        self.place: Place = place
        path = ''.join(f'[{key}]' if isinstance(key, int) else f'.{key}' for key in place)
        super().__init__(f'{path.lstrip(".")}: {cause}' if place else cause)


@contextmanager
def inside(*place: str | int) -> Iterator[None]:
    """Put `place` in front of the place of any InputError raised in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, *place, *error.place) from None


def unknown(kind: str, word: str, known: Iterable[str]) -> str:
    """Say that `word` is not one of `known`, and suggest the nearest."""
    choices = {choice.lower(): choice for choice in known}
    near = get_close_matches(word.lower(), choices, n=1)
    hint = f"did you mean '{choices[near[0]]}'?" if near else f'known: {listed(choices.values())}'
    return f'unknown {kind} {word[:60]!r}; {hint}'


def listed(names: Iterable[str], most: int = 12) -> str:
    """Join names with commas, cutting a long list short."""
    items = list(names)
    rest = f' and {len(items) - most} more' if len(items) > most else ''
    return ', '.join(items[:most]) + rest or 'none'


def printable(text: str) -> str:
    """Return users' text on one line, with nothing that a terminal or a parser would act on."""
    return ''.join(char if char.isprintable() else ' ' for char in text)
