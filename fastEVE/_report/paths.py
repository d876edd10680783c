"""From the paths, folders and lists that a user gives, to files."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from .._genome.chromosomes import natural_key
from .._tables.log import Log
from .._tables.source.files import STDIN, display_name, open_file
from .._tables.text.decoding import chunks, tidy

_COMPANIONS = (".tbi", ".csi", ".gzi", ".md5")  # Indexes and checksums, which hold no signals.


def _files_in(folder: str, ignored: set[Path]) -> Iterator[str]:
    for path in sorted(Path(folder).iterdir(), key=lambda path: natural_key(path.name)):
        if path.name.startswith(".") or path.suffix in _COMPANIONS or path.resolve() in ignored:
            continue
        if path.is_dir():
            yield from _files_in(str(path), ignored | {path.resolve()})
        else:
            yield str(path)


def expand(paths: Iterable[str], others: Iterable[str | None]) -> list[str]:
    """Replace folders by their files, but for `others`, such as the map and the output.

    A folder that is empty or unreadable stays, to be reported as a failed input.
    """
    ignored = {Path(other).resolve() for other in others if other}
    files: list[str] = []
    for path in paths:
        try:
            inside = (
                list(_files_in(path, ignored | {Path(path).resolve()})) if path != STDIN else []
            )
        except OSError:
            inside = []
        files += inside or [path]
    return files


def read_list(source: str) -> list[str]:
    """Read one path a line. A relative one is looked for here, and then beside the list."""
    log = Log(display_name(source))
    with open_file(source, log) as file:
        lines = "".join(tidy(chunk, log) for chunk in chunks(file, None)).split("\n")
    paths = [
        path for line in lines if (path := line.strip().strip('"')) and not path.startswith("#")
    ]
    if not paths:
        raise log.error("the list names no file")
    beside = [str(Path(source).parent / path) for path in paths]
    return [
        b if not os.path.lexists(a) and os.path.lexists(b) else a
        for a, b in zip(paths, beside, strict=True)
    ]
