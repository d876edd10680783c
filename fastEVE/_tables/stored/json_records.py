"""JSON text as records of named fields, by Python's parser, which takes NaN and Infinity."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import polars as pl

from ..._typing import Json
from ..bad_lines import leave_out
from ..log import InputError, Log
from ..text.decoding import FIRST_BLOCK
from ..values.conversion import as_text

DEEPEST = 32  # Levels of nesting.
LONGEST_INNER = 7  # An array in a record with more values is a series, not a few fields.
_STRINGS = re.compile(r'"(?:[^"\\]|\\.)*"')
_WHOLE_RECORD = re.compile(r'\s*(\{\s*".*\}|\[[^][]*,[^][]*\])\s*')
_TOP = 2**16  # Characters, which show whether a text is JSON Lines.
_SURE_RECORDS = 8
_BLANKS = re.compile(r"[\s\ufeff\x1e]*")
_START = re.compile(r"""\{\s*["}]|\[\s*([-\d"\[\]{]|null|NaN|true|false|Infinity)""")


def is_json(text: str) -> bool:
    """Tell JSON from a table whose first line starts with a bracket, as "[1]Chr" does."""
    return _START.match(text) is not None and not re.match(
        r"\[[^\]\[\n,]*\][^\s]|\[[^\]\n]*\][ \t]+[^\s\[]|\[\d{4}-\d\d", text
    )


def is_too_deep(text: str) -> bool:
    if text.count("[") + text.count("{") <= DEEPEST:
        return False
    # Setting this bit turns square brackets into braces.
    marks = np.frombuffer(_STRINGS.sub("", text).encode(errors="replace"), np.uint8) | 32
    marks = marks[(marks == ord("{")) | (marks == ord("}"))]
    return bool(np.cumsum(np.where(marks == ord("{"), 1, -1)).max(initial=0) > DEEPEST)


def check_depth(text: str, log: Log, place: str | None = None) -> None:
    """Refuse deep nesting before the parser, which recurses, sees it."""
    if is_too_deep(text):
        raise log.error(f"the JSON is nested deeper than the limit of {DEEPEST} levels", place)


def documents(text: str, log: Log, line: int = 1) -> Iterator[tuple[Json, int]]:
    """Yield one document, or several after one another, each with the line on which it starts."""
    decoder = json.JSONDecoder()
    at = 0
    counted_to = 0
    first_line = line
    while (at := _BLANKS.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        line = line + text.count("\n", counted_to, at)
        counted_to = at
        try:
            document, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            at_end = "\n" not in text[error.pos :].strip()
            unclosed = text[at] in "{[" and not text.rstrip().endswith(("}", "]"))
            ask = "; is the file cut short?" if at_end and unclosed else ""
            raise log.error(
                f"this is not valid JSON ({error.msg}){ask}",
                f"line {first_line + error.lineno - 1}, column {error.colno}",
            ) from None
        except ValueError as error:
            raise log.error(f"the JSON cannot be read ({error})", f"line {line}") from None
        yield document, line


def mostly_records(text: str) -> bool:
    """Tell JSON Lines, though some of the first are cut or are messages, from any other text."""
    lines = [line for line in text[:_TOP].splitlines() if line.strip()]
    whole = sum(_WHOLE_RECORD.fullmatch(line) is not None for line in lines)
    return whole > 1 and 2 * whole >= len(lines)


def any_spelling(key: str) -> str:
    """Return a pattern for a key, each of whose characters may be escaped."""

    def spellings(character: str) -> str:
        units = re.findall("....", character.encode("utf-16-be", "surrogatepass").hex())
        by_number = "".join(rf"\\u(?i:{unit})" for unit in units)
        shortest = json.dumps(encodable(character), ensure_ascii=False)[1:-1]
        return "(?:{}{}|{})".format(
            r"\\?" * (character == "/"), pl.escape_regex(shortest), by_number
        )

    return "".join(map(spellings, key))


def has_records_below(chunk: bytes, names: Sequence[str]) -> bool:
    """Tell JSON Lines below any number of messages, by records that have a named field.

    Near miss: a table that has that column, with a few records below it.
    """
    if not (keys := [name.rpartition(".")[2] for name in names]):
        return False
    text = chunk[:FIRST_BLOCK].decode(errors="replace")
    spelt = "|".join(map(any_spelling, keys))
    has_field = re.compile(rf'(?i)"({spelt})"\s*:').search
    if not has_field(text):
        return False
    lines = [line for line in text.splitlines() if line.strip()]
    places = [
        i for i, line in enumerate(lines) if has_field(line) and _WHOLE_RECORD.fullmatch(line)
    ]
    if not places:
        return False
    whole = sum(_WHOLE_RECORD.fullmatch(line) is not None for line in lines[places[0] :])
    plain = "|".join(map(re.escape, keys))
    names_column = re.compile(rf'(?i)(^|[,;|\s])"?({plain})"?([,;|\s]|$)').search
    may_be_table = whole < _SURE_RECORDS and any(map(names_column, lines[: places[0]]))
    return 2 * whole >= len(lines) - places[0] and not may_be_table


def records(text: str, log: Log, line: int = 1) -> Iterator[tuple[Json, int]]:
    """Yield the records of JSON Lines, each with its line. A bad line is left out, or an error."""
    if not log.skips_bad_lines:
        with suppress(InputError):  # This way is quicker, and lets a record span several lines.
            check_depth(text, log)
            yield from list(documents(text, log, line))
            return
    for number, one in enumerate(text.split("\n"), line):
        try:
            check_depth(one, log, f"line {number}")
            found = list(documents(one, log, number))
        except InputError as fault:
            leave_out(1, [fault], log)
        else:
            yield from found


def joined(path: str, key: object) -> str:
    return encodable(f"{path}.{key}" if path else str(key))


def fields(record: Json, path: str = "") -> Iterator[tuple[str, Json]]:
    """Yield what a record holds, with the paths to it. A row's cells are numbered from 1."""
    if isinstance(record, dict):
        for key, value in record.items():
            is_short_list = isinstance(value, list) and len(value) <= LONGEST_INNER
            if isinstance(value, dict) or is_short_list:
                yield from fields(value, joined(path, key))
            else:
                yield joined(path, key), value
    elif isinstance(record, list):
        for number, value in enumerate(record, 1):
            yield from fields(value, joined(path, number) if path else f"column_{number}")
    else:
        yield path or "column_1", record


def encodable(text: str) -> str:
    """Spell out half of a surrogate pair, which is left where a logger cuts a message short."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def as_cell(value: Json) -> str | None:
    """Write a value as a table would hold it."""
    if isinstance(value, str):
        return encodable(value)
    return None if value is None else json.dumps(value)


def as_column(cells: list[Json]) -> pl.Series:
    """Make a column of numbers if all the cells are numbers, and else of text."""
    kinds = set(map(type, cells)) - {type(None)}
    if kinds <= {int, float}:
        with suppress(OverflowError, TypeError):
            return pl.Series(cells, dtype=pl.Int64 if kinds == {int} else pl.Float64)
    return pl.Series([as_cell(cell) for cell in cells], dtype=pl.String)


def as_labels(cells: Sequence[Json]) -> pl.Series:
    """Make a column of keys. A number has one spelling, whatever stands beside it: 1.0 is 1."""
    labels = pl.Series([as_cell(cell) for cell in cells], dtype=pl.String)
    if floats := [i for i, cell in enumerate(cells) if isinstance(cell, float)]:
        labels.scatter(floats, as_text(pl.Series([cells[i] for i in floats])))
    return labels
