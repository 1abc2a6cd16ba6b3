"""Small records, such as a failsafe, as users give them: a mapping, a pair or the record."""

from collections.abc import Mapping
from typing import Any

from dalrap_ros.errors import InputError, listed, unknown


def fields_of(kind: Any, given: object) -> dict[str, Any]:
    """Return the values that are given for the fields of a NamedTuple, still unchecked."""
    keys, defaults = kind._fields, kind._field_defaults
    if isinstance(given, tuple | list) and len(given) <= len(keys):
        given = dict(zip(keys, given, strict=False))
    if not isinstance(given, Mapping):
        raise InputError(f'expected a mapping with the keys {listed(keys)}')
    values = {}
    for key, value in given.items():
        if value is None and str(key)[:1].isdigit():
            raise InputError(f'stray {key!r}; use a decimal point and no commas in numbers', key)
        if (word := str(key).lower()) not in keys:
            raise InputError(unknown('key', str(key), keys), key)
        if word in values:
            raise InputError(f'duplicate key {word!r}', key)
        values[word] = value
    for key in keys:
        if values.get(key) is None and key not in defaults:
            raise InputError(f"'{key}' is missing")
    return {key: value for key, value in values.items() if value is not None}


def changed(record: Any) -> dict[str, Any]:
    """Return the fields of a NamedTuple that differ from their defaults."""
    defaults = record._field_defaults
    return {k: v for k, v in record._asdict().items() if k not in defaults or v != defaults[k]}
