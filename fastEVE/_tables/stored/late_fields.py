"""Waiting for a field of JSON Lines that the first records lack, as when a sensor starts late."""

import re
import time
from collections.abc import Iterator
from itertools import chain

from ..._typing import Json
from ..log import Log, some
from ..table import find_columns
from ..text.decoding import decoded
from .json_records import any_spelling, fields, records

MOST_HELD = 2**27  # Bytes. After so many, a field is taken to be misnamed.
_PATIENCE = 2.0  # Seconds, after which the wait is reported.


def _first_with(name: str, chunk: bytes) -> Json:
    """Return the first record that has a field, or None. Only lines that mention it are parsed."""
    key = next((step for step in reversed(name.split(".")) if not step.isdecimal()), name)
    mentions = re.compile(rf'(?i)[".]{any_spelling(key)}"\s*:.*'.encode())
    for found in mentions.finditer(chunk):
        line = chunk[chunk.rfind(b"\n", 0, found.start()) + 1 : found.end()]
        unheard = Log("", skips_bad_lines=True)  # A bad line is reported when its turn comes.
        for record, _ in records(decoded(line, unheard), unheard):
            if find_columns([own for own, _ in fields(record)], name):
                return record
    return None


def with_late_fields(
    top: list[Json], chunks: Iterator[bytes], named: list[str], log: Log
) -> tuple[list[Json], Iterator[bytes]]:
    """Add to the first records one for each named field that they lack. Return all chunks too."""
    names = list({name for record in top for name, _ in fields(record)})
    awaited = [name for name in named if not name.isdecimal() and not find_columns(names, name)]
    late = list[Json]()
    held = list[bytes]()
    size = 0
    report_at = time.monotonic() + _PATIENCE
    while awaited and size < MOST_HELD and (chunk := next(chunks, None)) is not None:
        found = {name: _first_with(name, chunk) for name in awaited}
        late += filter(None, found.values())
        awaited = [name for name in awaited if not found[name]]
        held += filter(None, [chunk])
        size += len(chunk)
        if awaited and time.monotonic() > report_at:
            others = some(sorted(names), 12)
            log.warn(f"still waiting for a record with {some(awaited)}; the first have {others}")
    return top + late, chain(held, chunks)
