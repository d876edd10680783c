"""Picking a value and its keys from single lines, delimited or JSON."""

import json
import re
from collections.abc import Sequence
from typing import Any

from ..log import Log, counted, quoted, some
from ..read_options import ReadOptions
from ..stored.json_files import as_cell, check_depth, fields
from ..values.numbers import is_missing
from .splitting import split_line

_PATIENCE = 100  # JSON records that may lack the field before it is taken for a slip.


class DelimitedLines:
    """Picks cells from delimited lines. The first line shows the separator, and may be a header."""

    def __init__(self, first: str, names: list[str], read_options: ReadOptions, log: Log) -> None:
        candidates = "\t;|" + "," * (read_options.decimal != ",")
        self._sep = read_options.sep or next((sep for sep in candidates if sep in first), " ")
        cells = self._split(first.lstrip("# "))
        folded = [cell.casefold() for cell in cells]
        self._places = []
        for name in names:
            if (
                read_options.header is not False
                and not name.isdecimal()
                and name.casefold() in folded
            ):
                self._places.append(
                    cells.index(name) if name in cells else folded.index(name.casefold())
                )
            elif name.isdecimal() and 1 <= int(name) <= len(cells):
                self._places.append(int(name) - 1)
            else:
                raise log.error(
                    f"there is no column {quoted(name)}; the first line has "
                    f"{some(cells, 12)}, and numbers count from 1"
                )
        value = cells[self._places[0]]
        headed = not all(map(str.isdecimal, names)) or is_name(value, read_options)
        self._header = (
            first if (headed if read_options.header is None else read_options.header) else None
        )
        self._width = len(cells)

    def _split(self, line: str) -> list[str]:
        if '"' in line or self._sep == " ":
            return split_line(line, self._sep)
        return [cell.strip() for cell in line.split(self._sep)]

    def pick(self, line: str) -> list[str | None] | None:
        """Return the value and the keys, or None for a line that holds none."""
        if line == self._header or (line.lstrip().startswith("#") and not line.startswith("#N/A")):
            return None
        cells = self._split(line)
        if len(cells) != self._width and (len(cells) < self._width or any(cells[self._width :])):
            raise ValueError(
                f"the line has {counted(len(cells), 'cell')} where the first has "
                f"{self._width}; --sep names the separator"
            )
        return [cells[place] for place in self._places]


class JsonLines:
    """Picks fields from JSON Lines. A record without the field has a missing value."""

    def __init__(self, names: list[str], log: Log) -> None:
        self._names, self._log = names, log
        self._unseen, self._others, self._count = set(names), dict[str, None](), 0

    def pick(self, line: str) -> list[str | None] | None:
        check_depth(line, self._log)
        record = _fields_of(line)
        if self._unseen:
            self._unseen -= record.keys()
            self._others, self._count = self._others | dict.fromkeys(record), self._count + 1
            if self._count == _PATIENCE:
                self.check_seen()
        return [as_cell(record.get(name)) for name in self._names]

    def check_seen(self) -> None:
        if self._unseen:
            raise self._log.error(
                f"no record has the field {some(sorted(self._unseen))}; they have "
                f"{some(list(self._others), 12)}"
            )


def _fields_of(line: str) -> dict[str, Any]:
    try:
        return dict(fields(json.loads(line)))
    except json.JSONDecodeError as error:
        raise ValueError(f"the line is not valid JSON ({error.msg})") from None


def is_name(cell: str, read_options: ReadOptions) -> bool:
    return not is_missing(cell, read_options) and re.match(r"[+\-−.,]?\d", cell) is None


def only_number(first: str, by: Sequence[str], log: Log) -> str:
    """Name the one numeric field of a JSON record."""
    check_depth(first, log)
    try:
        record = _fields_of(first)
    except ValueError as error:
        raise log.error(str(error), "line 1") from None
    numeric = [
        name for name, value in record.items() if type(value) in (int, float) and name not in by
    ]
    if len(numeric) != 1:
        raise log.error(
            f"these are JSON Lines; choose a field with -c from {some(numeric or list(record), 12)}"
        )
    return numeric[0]
