"""JSON Lines as a table, a chunk at a time.

Polars parses the wanted fields alone. A chunk that it refuses goes to Python's parser, which takes
more and can name a faulty line.
"""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import chain, islice
from typing import Any

import numpy as np
import polars as pl

from ..._typing import Json
from ..log import InputError, Log
from ..table import Cells, WantedColumns, at_line, find_columns, stacked
from ..text.decoding import decoded
from ..text.expected_header import ExpectedHeader
from ..values.long_integers import may_have_rounded
from ..values.numbers import NumberParser
from .json_records import (
    any_spelling,
    as_cell,
    as_column,
    as_labels,
    fields,
    has_records_below,
    is_too_deep,
    joined,
    mostly_records,
    records,
)
from .late_fields import with_late_fields

_TOP_RECORDS, _SAMPLE_ROWS, _MOST_FIELDS = 500, 80, 500
_SHALLOW_LINE = 2000  # Bytes. A longer line may nest deeply enough to crash an older Polars.
_CACHED = 250_000  # Bytes that are searched at a time, so that they stay in the cache.

FieldPath = tuple[str, ...]


def _paths(record: Json, name: str = "", path: FieldPath = ()) -> Iterator[tuple[str, FieldPath]]:
    """Yield the name of each field that lies in no array, with the keys that lead to it."""
    for key, value in record.items() if isinstance(record, dict) else ():
        if isinstance(value, dict):
            yield from _paths(value, joined(name, key), (*path, key))
        elif not isinstance(value, list) and key.isprintable():
            yield joined(name, key), (*path, key)


def _schema(types: dict[FieldPath, Any]) -> dict[str, Any]:
    """Nest the types of fields as Polars wants them."""
    return {
        key: types.get((key,))
        or pl.Struct(_schema({path[1:]: kind for path, kind in types.items() if path[0] == key}))
        for key in dict.fromkeys(path[0] for path in types)
    }


@cache
def _takes_truth_for_one() -> bool:
    """Tell whether this Polars reads true as 1 where a number is wanted, as older ones do."""
    with suppress(pl.exceptions.PolarsError):
        return pl.read_ndjson(b'{"x":true}', schema={"x": pl.Float64}).item() == 1
    return False


def _holds_nested(cells: pl.Series) -> bool:
    """Tell whether a cell may be an array or an object."""
    return bool((cells.str.starts_with("[") | cells.str.starts_with("{")).any())


def _count_by_ends(chunk: bytes, word: bytes) -> int:
    """Count the places that start and end as a word does, several times as fast as `count`."""
    data = np.frombuffer(chunk, np.uint8)
    gap = len(word) - 1
    total = 0
    for start in range(0, len(data) - gap, _CACHED):
        lasts = data[start + gap : start + gap + _CACHED]
        found = lasts == word[-1]
        found &= data[start : start + len(lasts)] == word[0]
        total += int(np.count_nonzero(found))
    return total


def _repeats_key(chunk: bytes, key: str, namesakes: int, cells: pl.Series) -> bool:
    """Tell whether a line has a key more often than a record should, which is `namesakes`."""
    at_most = _count_by_ends(chunk, f'{key}"'.encode())  # A quick upper bound.
    has_escapes = b"\\" in chunk and (b"\\u" in chunk or b"\\/" in chunk)
    if at_most <= cells.count() + (namesakes - 1) * len(cells) and not has_escapes:
        return False
    once = rf'"{any_spelling(key)}"\s*:'
    text = pl.Series([chunk.decode(errors="replace")])
    return bool(text.str.contains(once + f".*{once}" * namesakes).item())


def _count_lines(chunk: bytes) -> tuple[int, bool]:
    """Count the lines, and tell whether one may be longer than is safe: it would fill a window."""
    data = np.frombuffer(chunk, np.uint8)
    window = _SHALLOW_LINE // 2
    lines = int(not chunk.endswith(b"\n"))
    has_long = False
    for start in range(0, len(data), _CACHED):
        ends = data[start : start + _CACHED] == ord("\n")
        lines += int(np.count_nonzero(ends))
        windows = ends[: len(ends) // window * window].reshape(-1, window)
        has_long |= not windows.any(axis=1).all()
    return lines, has_long


class JsonLines:
    """A table whose columns are the fields of the first records. A record may lack any of them."""

    def __init__(
        self,
        chunks: Iterator[bytes],
        expected: ExpectedHeader,
        log: Log,
        *,
        waits: bool = False,
        last_line: str = "",
    ) -> None:
        """If it `waits`, the chunks are read ahead until each named field has come."""
        self.headed = True
        self.titles = list[str]()
        self._log, self._last_line = log, last_line
        first = next(chunks, b"")
        self._chunks: Iterator[bytes] = chain([first], chunks)
        self._held = list[Cells]()
        top = self._top(first, expected)
        self.top_count = len(top)
        if waits:
            named = [*expected.values, *expected.labels]
            top, self._chunks = with_late_fields(top, self._chunks, named, log)
        flat = [dict(fields(record)) for record in top]
        kinds: dict[str, set[type]] = {}
        for name, value in chain.from_iterable(record.items() for record in flat):
            kinds.setdefault(name, set()).add(type(value))
        self._has_series = any(list in own for own in kinds.values())
        self.names = [name for name, own in kinds.items() if own != {list}]
        self.first_numbers = [
            name for name, value in flat[0].items() if type(value) in (int, float)
        ]
        self._flat = flat[:_SAMPLE_ROWS]
        self._paths = dict(chain.from_iterable(map(_paths, top)))
        labels = {i for name in expected.labels for i in find_columns(self.names, name)}
        self._keys = {i for name in expected.keys for i in find_columns(self.names, name)[:1]}

        def is_real(index: int) -> bool:
            """Keys stay text, and so do whole times, which a float could round."""
            own = kinds[self.names[index]] - {type(None)}
            whole_label = index in labels and float not in own
            return own <= {int, float} and index not in self._keys and not whole_label

        self._types = [pl.Float64 if is_real(i) else pl.String for i in range(len(self.names))]

    def _top(self, chunk: bytes, expected: ExpectedHeader) -> list[Json]:
        """Parse the first lines. The very first must be a record, unless later ones plainly are."""
        lines = (line[0] for line in islice(re.finditer(rb"[^\r\n]+", chunk), _TOP_RECORDS))
        text = decoded(b"\n".join(lines), self._log)
        if not (mostly_records(text) or has_records_below(chunk, expected.values)):
            try:
                list(records(text.partition("\n")[0], Log(self._log.name)))
            except InputError as error:
                cause = f"{error}; JSON Lines have one whole record on each line"
                raise InputError(cause) from None
        unheard = Log("", skips_bad_lines=True)  # A bad line is reported when its turn comes.
        return [record for record, _ in records(text, unheard)] or [{}]

    @property
    def sample(self) -> list[list[str]]:
        return [[as_cell(record.get(name)) or "" for name in self.names] for record in self._flat]

    def last_cell(self, index: int) -> str | None:
        found = (record for record, _ in records(self._last_line, Log("", skips_bad_lines=True)))
        return as_cell(dict(fields(next(found, {}))).get(self.names[index]))

    def _needs_python(self, chunk: bytes, frame: pl.DataFrame) -> bool:
        """Tell whether Polars may have read a field otherwise than Python would.

        It gives an array or an object as text, and of two equal keys it takes the first.
        """
        for cells in frame:
            if cells.dtype == pl.String and _holds_nested(cells):
                return True
            key = self._paths[self.names[int(cells.name)]][-1]
            namesakes = sum(path.count(key) for path in self._paths.values())
            if _repeats_key(chunk, key, namesakes, cells):
                return True
        return False

    def _original(self, lines: Callable[[], list[bytes]], row: int, column: int) -> object:
        record = json.loads(lines()[row])
        for key in self._paths[self.names[column]]:
            record = record[key]
        return record

    def _column(self, index: int, cells: list[Json]) -> pl.Series:
        if index in self._keys:
            return as_labels(cells)
        return as_column(cells if self._types[index] == pl.Float64 else list(map(as_cell, cells)))

    def _by_polars(self, chunk: bytes, columns: list[int], lines: int) -> pl.DataFrame | None:
        """Parse a chunk if it has a record on every line: numbers as numbers, or else as text."""
        if not all(self.names[i] in self._paths for i in columns):
            return None
        paths = [self._paths[self.names[i]] for i in columns]
        outer = list(dict.fromkeys(path[0] for path in paths))
        cells = []
        for index, path in zip(columns, paths, strict=True):
            cell = pl.nth(outer.index(path[0]))
            for key in path[1:]:
                cell = cell.struct.field(key)
            cells.append(cell.alias(str(index)))
        truths = _takes_truth_for_one() and (b"true" in chunk or b"false" in chunk)
        for as_text in (False, True)[truths:]:
            types = [pl.String if as_text else self._types[i] for i in columns]
            with suppress(pl.exceptions.PolarsError):
                schema = _schema(dict(zip(paths, types, strict=True)))
                frame = pl.read_ndjson(chunk, schema=schema).select(cells)
                if not may_have_rounded(frame):
                    sound = len(frame) == lines and not self._needs_python(chunk, frame)
                    return frame if sound else None
            # Python writes NaN, which is no JSON, and is missing like null.
            chunk = chunk.replace(b'": NaN', b'": null').replace(b'":NaN', b'":null')
        return None

    def _by_python(self, text: str, columns: list[int], line: int) -> Iterator[Cells]:
        """Parse any chunk. The records before a faulty line come before its error."""
        fault = None
        found: dict[int, list[Json]] = {i: [] for i in columns}
        places = []
        try:
            for record, place in records(text, self._log, line):
                flat = dict(fields(record))
                for index, cells in found.items():
                    cells.append(flat.get(self.names[index]))
                places.append(place)
        except InputError as error:
            fault = error
        if places:
            frame = pl.DataFrame(self._column(i, cells).alias(str(i)) for i, cells in found.items())
            yield Cells(
                partial(stacked, frame),
                len(places),
                partial(at_line, np.array(places)),
                original=lambda row, column: found[column][row],
            )
        if fault:
            raise fault

    def _parsed(self, columns: list[int]) -> Iterator[tuple[bytes, Cells]]:
        line = 1
        for chunk in filter(None, self._chunks):
            lines, has_long_line = _count_lines(chunk)
            is_safe = not has_long_line or not is_too_deep(decoded(chunk, self._log))
            if is_safe and (frame := self._by_polars(chunk, columns, lines)) is not None:
                place = partial(at_line, range(line, line + lines))
                original = partial(self._original, cache(partial(chunk.split, b"\n")))
                yield chunk, Cells(partial(stacked, frame), lines, place, original=original)
            else:
                text = decoded(chunk, self._log)
                yield from ((chunk, cells) for cells in self._by_python(text, columns, line))
                lines = text.count("\n")
            line += lines

    def read_all(self) -> bool:
        """Read every field at once, if the first records showed all that there are.

        That is so if the text has no more keys than those fields account for.
        """
        all_have_paths = not self._has_series and self._paths.keys() == set(self.names)
        if not all_have_paths or len(self.names) > _MOST_FIELDS:
            return False
        nodes = {path[:depth] for path in self._paths.values() for depth in range(1, len(path) + 1)}
        keys = {f'"{node[-1]}":'.encode() for node in nodes}
        columns = list(range(len(self.names)))
        held = []
        for chunk, cells in self._parsed(columns):
            data = np.frombuffer(chunk, np.uint8)
            colons = data[1:] == ord(":")
            found = np.count_nonzero(colons & (data[:-1] <= ord('"')))
            if any(cells.columns([i]).has_nulls() for i in columns):
                known = sum(map(chunk.count, keys))
            else:
                known = len(nodes) * cells.height
            if found != known:
                return False
            held.append(cells)
        self._held = held
        return True

    def batches(self, wanted: WantedColumns, numbers: NumberParser) -> Iterator[Cells]:
        columns = sorted({*wanted.text, *wanted.integers, *wanted.values})
        return iter(self._held) if self._held else (cells for _, cells in self._parsed(columns))
