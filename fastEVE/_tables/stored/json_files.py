"""A JSON document as tables.

Every array of plain values is a column, and so is every field of an array of records. A column is
named by the path to it. Columns of one length make one table, unless each has keys of its own.
"""

import re
from collections import defaultdict
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

import polars as pl

from ..._typing import Json
from ..log import Log, counted, some
from ..table import Table, find_columns
from ..text.expected_header import ExpectedHeader
from .json_records import (
    LONGEST_INNER,
    as_column,
    as_labels,
    check_depth,
    documents,
    fields,
    joined,
    mostly_records,
    records,
)
from .typed_columns import FrameTable

# A field is rare if under one record in 100 has it. If over 100 fields are rare, they are left out.
_RARE = 100


def _is_keyed_by_row(node: dict[str, object]) -> bool:
    """Tell an object whose keys are the numbers or the times of rows, as pandas writes."""
    if len(node) <= LONGEST_INNER:
        return False
    keys_are_numbers = all(key.lstrip("-")[:1].isdigit() for key in node)
    return keys_are_numbers and not isinstance(next(iter(node.values())), list)


class _Column(NamedTuple):
    length: int
    cells: dict[int, Json] | list[Json]  # A field's cells are kept by row, since it may be rare.
    records: str | None = None  # The path to the array whose records have this field.

    def series(self, is_key: bool) -> pl.Series:
        cells = self.cells
        in_order = cells if isinstance(cells, list) else [*map(cells.get, range(self.length))]
        return as_labels(in_order) if is_key else as_column(in_order)


class _Collector:
    """Gathers the columns of a document."""

    def __init__(self, series_in_rows: bool, log: Log) -> None:
        self.columns: dict[str, _Column] = {}
        self._series_in_rows, self._log = series_in_rows, log

    def _add_array(self, items: list[Json], path: str) -> None:
        if not {dict, list} & set(map(type, items)):
            self.columns[path or "column_1"] = _Column(len(items), items)
            return
        few_and_long = all(isinstance(item, list) for item in items) and (
            len(items) <= LONGEST_INNER < len(items[0])
        )
        if few_and_long and not self._series_in_rows:
            for number, item in enumerate(items):
                self._add_array(item, f"{path}[{number}]")
            return
        found = defaultdict[str, dict[int, Json]](dict)
        for row, item in enumerate(items):
            for name, value in fields(item):
                if isinstance(value, list):
                    self._add_array(value, f"{path}[{row}].{name}")
                else:
                    found[name][row] = value
        for name, cells in found.items():
            self.columns[joined(path, name)] = _Column(len(items), cells, path)

    def _in_order(self, keys: list[str]) -> list[str]:
        """Put numbered keys in numeric order. Writers often sort them as text: 1, 10, 2."""
        if not all(re.fullmatch(r"-?\d{1,30}(\.\d+)?", key) for key in keys):
            return keys
        ordered = sorted(keys, key=lambda key: float(key) if "." in key else int(key))
        if keys not in (ordered, sorted(keys)):
            self._log.warn("numbered JSON keys were put in numeric order, which is not the file's")
        return ordered

    def add(self, node: Json, path: str) -> None:
        if isinstance(node, list):
            self._add_array(node, path)
        elif not isinstance(node, dict):
            return
        elif _is_keyed_by_row(node):
            self._add_array([node[key] for key in self._in_order(list(node))], path)
        else:
            for key, value in node.items():
                self.add(value, joined(path, key))


def _without_rare(
    columns: dict[str, _Column], expected: ExpectedHeader, log: Log
) -> dict[str, _Column]:
    """Leave out the fields of varying names, whose empty cells would fill the memory."""
    rare = [name for name, column in columns.items() if len(column.cells) * _RARE < column.length]
    if len(rare) <= _RARE:
        return columns
    named = (name for name in (*expected.values, *expected.labels) if not name.isdecimal())
    unwanted = set(rare) - {rare[i] for name in named for i in find_columns(rare, name)}
    if not expected.values:
        log.warn(
            f"skipped {counted(len(unwanted), 'JSON field')} that under 1% of the records have: "
            f"{some(rare)}; -c reads one"
        )
    return {name: column for name, column in columns.items() if name not in unwanted}


def _shared_steps(path: str, other: str) -> int:
    pairs = zip(path.split("."), other.split("."), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _by_own_labels(
    names: list[str], columns: dict[str, _Column], labels: tuple[str, ...]
) -> list[list[str]]:
    """Part columns of one length by their keys and times: of each name, the nearest in the path."""
    matches = [[names[i] for i in find_columns(names, label)] for label in labels]
    if any(map(str.isdecimal, labels)):  # Numbers count within the table as it is.
        return [names]

    def nearest(name: str, found: list[str]) -> str | None:
        own = columns[name].records
        usable = [other for other in found if own is None or columns[other].records in (None, own)]
        return max(usable, key=partial(_shared_steps, name), default=None)

    parts = defaultdict[Any, set[str]](set)
    labelling = set().union(*matches)
    for name in names:
        if name not in labelling:
            parts[tuple(nearest(name, found) for found in matches)].add(name)
    return [
        [name for name in names if name in own or name in its] for its, own in parts.items()
    ] or [names]


def _table(names: list[str], columns: dict[str, _Column], keys: tuple[str, ...], log: Log) -> Table:
    keyed = {i for key in keys for i in find_columns(names, key)[:1]}
    series = [columns[name].series(i in keyed).alias(str(i)) for i, name in enumerate(names)]
    return FrameTable(pl.DataFrame(series), log, names)


def json_tables(text: str, expected: ExpectedHeader, log: Log) -> list[Table]:
    if mostly_records(text):
        found = [record for record, _ in records(text, log)]
    else:
        check_depth(text, log)
        found = [document for document, _ in documents(text, log)]
    collector = _Collector(expected.rows, log)
    collector.add(found[0] if len(found) == 1 else found, "")
    columns = _without_rare(collector.columns, expected, log)
    by_length = defaultdict[int, list[str]](list)
    for name, column in columns.items():
        by_length[column.length].append(name)
    # A short list beside long ones holds settings or labels, and is no series.
    lengths = [length for length in by_length if length > LONGEST_INNER] or list(
        filter(None, by_length)
    )
    if not lengths:
        raise log.error("the JSON holds no array of numbers or of records")
    if short := [name for name, column in columns.items() if column.length not in lengths]:
        log.warn(
            f"skipped {counted(len(short), 'JSON field')} of under {LONGEST_INNER + 1} "
            f"values: {some(short, 9)}"
        )
    return [
        _table(names, columns, expected.keys, log)
        for length in lengths
        for names in _by_own_labels(by_length[length], columns, expected.labels)
    ]
