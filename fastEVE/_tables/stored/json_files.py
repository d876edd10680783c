"""JSON and JSON Lines as tables. Python's parser reads them, since it takes NaN and Infinity.

Every array of plain values is a column, and so is every field of an array of records. A column is
named by the path to it, and columns of one length make one table.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl

from ..log import Log, counted, some
from ..read_options import ReadOptions
from ..source.files import File
from ..table import Table
from ..text.decoding import first_text, whole_text
from .typed_columns import FrameTable

DEEPEST = 32  # Levels of nesting.
_LONGEST_INNER = 7  # An array in a record with more values is a series, not a few fields.
_STRINGS = re.compile(r'"(?:[^"\\]|\\.)*"')
_BLANKS = re.compile(r"[\s\ufeff\x1e]*")
_START = re.compile(r"""\{\s*["}]|\[\s*([-\d"\[\]{]|null|NaN|true|false|Infinity)""")

Columns = dict[str, list[Any]]


def is_json(file: File) -> bool:
    """Tell JSON from a table whose first line starts with a bracket, as "[1]Chr" does."""
    text = first_text(file)
    return _START.match(text) is not None and not re.match(
        r"\[[^\]\[\n,]*\][^\s]|\[[^\]\n]*\][ \t]+[^\s\[]|\[\d{4}-\d\d", text
    )


def check_depth(text: str, log: Log, place: str | None = None) -> None:
    """Refuse deep nesting before the parser, which recurses, sees it."""
    if text.count("[") + text.count("{") <= DEEPEST:
        return
    marks = (
        np.frombuffer(_STRINGS.sub("", text).encode(errors="replace"), np.uint8) | 32
    )  # Setting this bit turns square brackets into braces.
    marks = marks[(marks == ord("{")) | (marks == ord("}"))]
    if np.cumsum(np.where(marks == ord("{"), 1, -1)).max(initial=0) > DEEPEST:
        raise log.error(f"the JSON is nested deeper than the limit of {DEEPEST} levels", place)


def _documents(text: str, log: Log) -> list[Any]:
    """Parse one document, or several after one another."""
    decoder, documents, at = json.JSONDecoder(), [], 0
    while (at := _BLANKS.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        try:
            document, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            at_end = "\n" not in text[error.pos :].strip()
            ask = (
                "; is the file cut short?"
                if at_end and not text.rstrip().endswith(("}", "]"))
                else ""
            )
            raise log.error(
                f"this is not valid JSON ({error.msg}){ask}",
                f"line {error.lineno}, column {error.colno}",
            ) from None
        except ValueError as error:
            raise log.error(f"the JSON cannot be read ({error})") from None
        documents.append(document)
    return documents


def _joined(path: str, key: object) -> str:
    return f"{path}.{key}" if path else str(key)


def fields(record: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Yield what a record holds, with the paths to it. A row's cells are numbered from 1."""
    if isinstance(record, dict):
        for key, value in record.items():
            if isinstance(value, dict) or (
                isinstance(value, list) and len(value) <= _LONGEST_INNER
            ):
                yield from fields(value, _joined(path, key))
            else:
                yield _joined(path, key), value
    elif isinstance(record, list):
        for number, value in enumerate(record, 1):
            yield from fields(value, _joined(path, number) if path else f"column_{number}")
    else:
        yield path or "column_1", record


def _add_array(items: list[Any], path: str, out: Columns) -> None:
    if not {dict, list} & set(map(type, items)):
        out[path or "column_1"] = items
        return
    if all(isinstance(item, list) for item in items) and len(items) <= _LONGEST_INNER < len(
        items[0]
    ):
        for number, item in enumerate(items):  # A few long arrays are series, not rows.
            _add_array(item, f"{path}[{number}]", out)
        return
    columns = defaultdict[str, list[Any]](lambda: [None] * len(items))
    for row, item in enumerate(items):
        for name, value in fields(item):
            if isinstance(value, list):
                _add_array(value, f"{path}[{row}].{name}", out)
            else:
                columns[name][row] = value
    out |= {_joined(path, name): cells for name, cells in columns.items()}


def _add(node: Any, path: str, out: Columns) -> None:
    if isinstance(node, list):
        _add_array(node, path, out)
    elif not isinstance(node, dict):
        return
    elif (
        len(node) > _LONGEST_INNER
        and all(key[:1].isdigit() for key in node)
        and not isinstance(next(iter(node.values())), list)
    ):
        _add_array(list(node.values()), path, out)  # Keyed by row or by time, as pandas writes.
    else:
        for key, value in node.items():
            _add(value, _joined(path, key), out)


def as_cell(value: Any) -> str | None:
    """Write a value as a table would hold it."""
    return value if value is None or isinstance(value, str) else json.dumps(value)


def _series(cells: list[Any]) -> pl.Series:
    kinds = set(map(type, cells)) - {type(None)}
    if kinds <= {int, float}:
        with suppress(OverflowError, TypeError):
            return pl.Series(cells, dtype=pl.Int64 if kinds == {int} else pl.Float64)
    return pl.Series([as_cell(cell) for cell in cells], dtype=pl.String)


def json_tables(file: File, read_options: ReadOptions) -> list[Table]:
    text, log, columns = whole_text(file, read_options.encoding), file.log, Columns()
    check_depth(text, log)
    documents = _documents(text, log)
    _add(documents[0] if len(documents) == 1 else documents, "", columns)
    by_length = defaultdict[int, list[str]](list)
    for name, cells in columns.items():
        by_length[len(cells)].append(name)
    # A short list beside long ones holds settings or labels, and is no series.
    lengths = [length for length in by_length if length > _LONGEST_INNER] or list(
        filter(None, by_length)
    )
    if not lengths:
        raise log.error("the JSON holds no array of numbers or of records")
    if short := [
        name for length, names in by_length.items() if length not in lengths for name in names
    ]:
        log.warn(
            f"skipped {counted(len(short), 'JSON field')} of under {_LONGEST_INNER + 1} "
            f"values: {some(short, 9)}"
        )
    return [
        FrameTable(
            pl.DataFrame(
                [_series(columns[name]).alias(str(i)) for i, name in enumerate(by_length[length])]
            ),
            log,
            by_length[length],
        )
        for length in lengths
    ]
