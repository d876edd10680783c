"""From the paths, folders and lists that a user gives, to files."""

import glob
import os
import re
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from .._genome.chromosomes import natural_key
from .._tables.log import Log
from .._tables.source.files import STDIN, open_file
from .._tables.text.decoding import chunks, tidy

# Indexes and checksums, which hold no signals.
_COMPANIONS = (
    ".tbi",
    ".csi",
    ".gzi",
    ".md5",
    ".bai",
    ".crai",
)


def _files_in(folder: str, ignored: set[str]) -> Iterator[str]:
    """`ignored` holds real paths. A folder may hold 100,000 files, so only links are resolved."""
    base, real_folder = str(Path(folder, "_"))[:-1], os.path.realpath(folder)
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: natural_key(entry.name))
    for entry in entries:
        path, real = base + entry.name, os.path.join(real_folder, entry.name)  # noqa: PTH118
        is_plain = entry.is_file(follow_symlinks=False)
        real = real if is_plain else os.path.realpath(real)
        if entry.name.startswith(".") or entry.name.endswith(_COMPANIONS) or real in ignored:
            continue
        try:
            yield from [path] if is_plain else _files_in(path, ignored | {real})
        except OSError:  # It is a file; or a folder that cannot be read, which then fails alone.
            yield path


class InputPath(NamedTuple):
    """A file to read, and whether it was only found in a folder."""

    path: str
    found: bool = False


def _matches(path: str) -> list[str]:
    """Expand * and ?, as the shells of Windows do not; but a file may have that very name."""
    if not re.search(r"[*?]", path) or os.path.lexists(path):
        return [path]
    return sorted(glob.glob(path.replace("[", "[[]"))) or [path]  # noqa: PTH207


def expand(paths: Iterable[str], others: Iterable[str | None] = ()) -> list[InputPath]:
    """Replace patterns and folders by their files, but for `others`, such as the map.

    A folder that is empty or unreadable stays, to be reported as a failed input.
    """
    ignored = {os.path.realpath(other) for other in others if other}
    files: list[InputPath] = []
    for path in chain.from_iterable(map(_matches, paths)):
        is_folder = path != STDIN and os.path.isdir(path)  # noqa: PTH112  This one never raises.
        try:
            inside = list(_files_in(path, ignored | {os.path.realpath(path)})) if is_folder else []
        except OSError:
            inside = []
        files += [InputPath(name, found=True) for name in inside] or [InputPath(path)]
    return files


def read_list(source: str, log: Log) -> list[str]:
    """Read one path a line. A relative one is looked for here, and then beside the list."""
    with open_file(source, log) as file:
        text = b"".join(chunks(file, None))
    # A name that is not UTF-8 may be the file's own bytes, or Windows' spelling of it.
    own_bytes = text.decode(sys.getfilesystemencoding(), "surrogateescape")
    spellings = [re.split(r"\r*\n|\r", form) for form in (tidy(text, log), own_bytes)]
    paths = []
    for forms in zip(*spellings, strict=False):
        names = [form.strip().strip('"') for form in forms]
        if names[0] and not names[0].startswith("#"):
            places = [*names, *(str(Path(source).parent / name) for name in names)]
            paths.append(next(filter(os.path.lexists, places), names[0]))
    if not paths:
        raise log.error("the list names no file")
    return paths
