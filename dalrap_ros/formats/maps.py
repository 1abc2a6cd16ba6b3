"""Register maps in files, and the other files that a scenario's devices name."""

from pathlib import Path
from typing import Any

from dalrap_ros.errors import InputError, inside, unknown
from dalrap_ros.formats.files import bundled, decode, read_bytes
from dalrap_ros.formats.yaml_tree import Tree, YamlError
from dalrap_ros.problem.devices.links import FILES, SUNSPEC
from dalrap_ros.problem.devices.register_map import RegisterMap, checked_map


def read_map(name: str, folder: Path = Path()) -> RegisterMap:
    """Read a bundled map, or a file."""
    maps = bundled('maps/*.yaml')
    if not (path := maps.get(name, folder / name)).suffix and not path.exists():
        raise InputError(f'no such file, and {unknown("map", name, [*maps, SUNSPEC])}')
    text = decode(read_bytes(path), path)
    try:
        tree = Tree(text)
        return checked_map(tree.data)
    except InputError as error:
        line = error.line if isinstance(error, YamlError) else tree.line(error.place)
        raise InputError(f'{path}:{line}: {error}') from None


def located(holder: Any, folder: Path) -> Any:
    """Return a unit's or input's keys, with a `device` that works in a copy of the file too."""
    if not isinstance(holder, dict) or not isinstance(holder.get('device'), dict):
        return holder
    device = dict(holder['device'])
    for key, value in device.items():
        if not isinstance(value, str):
            continue
        if key.lower() in FILES:
            device[key] = str((folder / value).absolute())
        elif key.lower() == 'map' and value != SUNSPEC and value not in bundled('maps/*.yaml'):
            with inside('device', key):
                device[key] = read_map(value, folder)
    return holder | {'device': device}
