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


def _files_in(folder: str, ignored: set[Path]) -> Iterator[str]:
    for path in sorted(Path(folder).iterdir(), key=lambda path: natural_key(path.name)):
        holds_no_signal = path.name.startswith(".") or path.suffix in _COMPANIONS
        if holds_no_signal or path.resolve() in ignored:
            continue
        try:
            yield from _files_in(str(path), ignored | {path.resolve()})
        except OSError:  # It is a file; or a folder that cannot be read, which then fails alone.
            yield str(path)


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
    ignored = {Path(other).resolve() for other in others if other}
    files: list[InputPath] = []
    for path in chain.from_iterable(map(_matches, paths)):
        try:
            inside = (
                list(_files_in(path, ignored | {Path(path).resolve()})) if path != STDIN else []
            )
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
