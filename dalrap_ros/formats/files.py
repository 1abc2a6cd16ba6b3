"""The one place where users' files are decoded, and where ours are safely written."""

import codecs
import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from dalrap_ros.errors import InputError

MOST_BYTES = 64 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, 'utf-32'),
    (codecs.BOM_UTF32_BE, 'utf-32'),
    (codecs.BOM_UTF16_LE, 'utf-16'),
    (codecs.BOM_UTF16_BE, 'utf-16'),
    (codecs.BOM_UTF8, 'utf-8'),
)


def bundled(pattern: str = '*.yaml') -> dict[str, Path]:
    """Return the scenarios, or other files, that come with the package, by name."""
    package = Path(__file__).resolve().parents[1]
    folder = package / 'config' if (package / 'config').is_dir() else package.parent / 'config'
    return {path.stem: path for path in sorted(folder.glob(pattern))}


def read_bytes(path: Path) -> bytes:
    """Return a file's content, if it is of a sane size."""
    try:
        with path.open('rb') as stream:
            data = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f'{path}: {error.strerror}') from None
    if len(data) > MOST_BYTES:
        raise InputError(f'{path}: is larger than the limit of {MOST_BYTES // 2**20} MiB')
    return data


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """Return text with plain line ends and spaces, however the file was saved."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 4:
        encoding = 'utf-16-le' if data[1:200:2].count(0) > data[:200:2].count(0) else 'utf-16-be'
    try:
        text = data.decode(encoding or 'utf-8')
    except LookupError:
        raise InputError(f'unknown encoding {encoding!r}') from None
    except UnicodeError as error:
        if encoding is not None:
            raise InputError(f'{path}: is not valid {encoding}: {error}') from None
        text = data.decode('cp1252', errors='replace')
        if '\0' not in text:
            logging.getLogger('dalrap').warning(
                '%s: is not UTF-8, so it was read as Windows-1252; if labels look wrong, save it '
                'as UTF-8 or import it with --encoding',
                path,
            )
    if '\0' in text:
        raise InputError(f'{path}: is not a text file')
    text = text.replace('\r\r\n', '\n').replace('\r\n', '\n').replace('\r', '\n').rstrip('\x1a')
    for odd, plain in (('\ufeff', ''), ('\u200b', ''), ('\xa0', ' '), ('\u202f', ' ')):
        text = text.replace(odd, plain)
    return text


def refuse_existing(paths: Iterable[Path], *, force: bool) -> None:
    """Raise InputError if writing would overwrite a file unasked, or has no folder to go in."""
    for path in paths:
        if path.is_dir():
            raise InputError(f'{path}: is a folder')
        if os.path.lexists(path) and not force:
            raise InputError(f'{path}: exists; choose another place, or overwrite it with --force')
        if not (parent := next(p for p in path.absolute().parents if p.exists())).is_dir():
            raise InputError(f'{parent}: is not a folder')


@contextmanager
def whole_file(path: Path, *, force: bool) -> Iterator[Path]:
    """Yield a path to write to. It becomes `path` only if the block succeeds."""
    refuse_existing([path], force=force)
    if path.exists() and not path.is_file():  # a device or a pipe is not to be replaced
        yield path
        return
    draft = path.with_name(f'.{os.getpid()}.{path.name}')
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(path)
    except OSError as error:
        raise InputError(f'{path}: cannot be written: {error.strerror}') from None
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def write_text(path: Path, text: str, *, force: bool) -> None:
    """Write all of `text`, or nothing."""
    with whole_file(path, force=force) as draft:
        draft.write_text(text, encoding='utf-8')
