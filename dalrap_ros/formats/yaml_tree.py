"""YAML as plain lists, dicts and strings, with the line of every place.

PyYAML's own loaders read 1e-3 as text, 010 as 8 and `no` as false, and drop duplicate keys.
So this builds the tree from PyYAML's events, and leaves the meaning of scalars to the caller.
"""

from collections.abc import Iterator
from typing import Any

import yaml

from dalrap_ros.errors import InputError, Place

MOST_DEPTH = 20
MOST_VALUES = 20_000_000
MOST_ALIASED = 2_000_000  # values that aliases may stand for


class YamlError(InputError):
    """A mistake in the YAML itself, at a known line."""

    def __init__(self, line: int, cause: str, *place: str | int) -> None:
        super().__init__(cause, *place)
        self.line = line


class Tree:
    """One parsed document."""

    def __init__(self, text: str) -> None:
        self._lines: dict[Place, int] = {}
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._values = self._aliased = self._deepest = 0
        self._events: Iterator[Any] = yaml.parse(
            text, getattr(yaml, 'CBaseLoader', yaml.BaseLoader)
        )
        self.data: Any = None
        try:
            for event in self._events:
                if isinstance(event, yaml.NodeEvent):
                    if self.data:
                        self._refuse_second(event)
                    else:
                        self.data = self._build(event, ())
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line if error.problem_mark else 0
            tabs = '\t' in ''.join(text.split('\n')[line : line + 1])
            problem = ' '.join(filter(None, [error.problem, error.context]))
            hint = '; use spaces, not tabs' if tabs else ''
            raise YamlError(line + 1, f'not valid YAML: {problem}{hint}') from None
        except yaml.reader.ReaderError as error:
            line = text.encode()[: error.position].count(b'\n') + 1
            raise YamlError(line, f'not valid YAML: {error.reason}') from None

    def line(self, place: Place) -> int:
        """Return the line of `place`, or of the nearest place above it."""
        while place and _folded(place) not in self._lines and place not in self._lines:
            place = place[:-1]
        return self._lines.get(place) or self._lines.get(_folded(place), 1)

    def _refuse_second(self, event: Any) -> None:
        if getattr(event, 'value', None) != '':
            raise YamlError(event.start_mark.line + 1, 'expected one YAML document, found more')

    def _build(self, event: Any, place: Place) -> Any:
        line, before, deepest = event.start_mark.line + 1, self._values, self._deepest
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise YamlError(line, f"unknown alias '*{event.anchor}'")
            value, count, depth = self._anchors[event.anchor]
            self._aliased += count
            self._count(line, count, len(place) + depth)
            return value
        self._deepest = 0
        self._count(line, 1, len(place))
        if event.tag not in (None, '!') and not event.tag.endswith((':str', ':float', ':int')):
            raise YamlError(line, f'tags such as {event.tag!r} are not allowed', *place)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
                if not isinstance(item, yaml.ScalarEvent):
                    self._lines[(*place, len(value))] = item.start_mark.line + 1
                value.append(self._build(item, (*place, len(value))))
        else:
            value = self._mapping(place)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before, self._deepest - len(place)
        self._deepest = max(self._deepest, deepest)
        return value

    def _mapping(self, place: Place) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent | yaml.AliasEvent) or not isinstance(
                key := self._build(event, place), str
            ):
                raise YamlError(line, 'a key has to be a word', *place)
            here = (*place, key := key.strip())
            if key in own:
                first = self._lines[here]
                raise YamlError(line, f'duplicate key {key!r}, first on line {first}', *place)
            self._lines[here] = line
            self._lines.setdefault(_folded(here), line)
            value = self._build(event := next(self._events), here)
            if key != '<<':
                empty = value in ('', '~', 'null') and not getattr(event, 'style', None)
                own[key] = None if empty else value
                continue
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise YamlError(line, "'<<' merges mappings only", *place)
                merged = source | merged
        return merged | own

    def _count(self, line: int, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MOST_DEPTH:
            raise YamlError(line, f'nested deeper than the limit of {MOST_DEPTH} levels')
        if self._aliased > MOST_ALIASED:
            raise YamlError(line, f'aliases expand past the limit of {MOST_ALIASED:,} values')
        if self._values > MOST_VALUES:
            raise YamlError(line, f'holds more than the limit of {MOST_VALUES:,} values')


def _folded(place: Place) -> Place:
    return tuple(key.lower() if isinstance(key, str) else key for key in place)
