"""Plain grids, which Polars parses as they are."""

import mmap
import os
import re
from contextlib import suppress
from typing import IO, Any

import polars as pl

from ..table import WantedColumns
from ..values.long_integers import may_have_rounded
from ..values.numbers import NumberParser, is_missing
from .dialect import Dialect
from .grid_check import check_grid

LARGEST_WHOLE = 2**27  # Bytes. A larger file is read in chunks, to bound memory.
_LOOK = 2**21  # Bytes at the top that are searched for NA.
_NA_CELL = re.compile(rb"NA(?<=\WNA)[\t,;\r\n]")
_REFUSED_CELL = re.compile(r"could not parse `(.{1,40}?)` as dtype")


class KeyColumnCache:
    """The leading columns of the last file that was read whole.

    The files of a cohort start each line with the same marker, and parsing those columns again
    would make a scan of them 22% longer. A 64-bit hash of their bytes tells when that can be
    spared.
    """

    def __init__(self) -> None:
        self.last: tuple[object, pl.DataFrame] = (None, pl.DataFrame())
        self.wanted = False  # Whether a second file has come. A lone one needs no hash.


class GridParser:
    """Parses the grids of one table into frames whose columns are named by their numbers."""

    def __init__(self, dialect: Dialect, wanted: WantedColumns, numbers: NumberParser) -> None:
        self._dialect = dialect
        self._numbers = numbers
        self._long_integers = wanted.long_integers
        self._keys: dict[int, type[pl.DataType]] = dict.fromkeys(
            wanted.text, pl.String
        ) | dict.fromkeys(wanted.integers, pl.Int64)
        self._reals: dict[int, type[pl.DataType]] = dict.fromkeys(wanted.values, pl.Float64)
        asked_for = len(wanted.text) + len(wanted.integers) + len(wanted.values)
        has_numbers = asked_for > len(wanted.text)
        each_once = asked_for == len(self._keys | self._reals)
        # Whether to go on trying for numbers straight from the text.
        self._typed = has_numbers and each_once
        self._missing: str | None = None  # The table's own word for a missing value.
        self._may_learn = True
        sample = [row[i] for row in dialect.sample for i in wanted.values[:50] if i < len(row)]
        if any("," in cell for cell in sample):
            numbers.take_mark_from(sample)

    def _read(
        self, source: Any, types: dict[int, type[pl.DataType]], lines: int, options: dict[str, Any]
    ) -> pl.DataFrame | None:
        schema = {str(i): types.get(i, pl.String) for i in range(len(self._dialect.names))}
        if not isinstance(source, bytes):
            source.seek(0)
        frame = pl.read_csv(
            source,
            has_header=False,
            separator=self._dialect.sep,
            schema=schema,
            columns=sorted(types),
            **options,
        )
        return frame if len(frame) == lines else None

    def _as_numbers(
        self, source: Any, types: dict[int, type[pl.DataType]], lines: int, **options: Any
    ) -> pl.DataFrame | None:
        """Parse numbers as numbers, or return None. A missing value's word is learnt on the way."""
        if self._numbers.decimal == ",":
            options["decimal_comma"] = True
        if self._missing:
            numeric = [str(i) for i, kind in types.items() if kind != pl.String]
            options["null_values"] = dict.fromkeys(numeric, self._missing)
        try:
            frame = self._read(source, types, lines, options)
            refused = None
            if frame is None or not (self._long_integers and may_have_rounded(frame)):
                return frame
        except pl.exceptions.PolarsError as error:
            refused = _REFUSED_CELL.search(str(error))
        if refused and self._may_learn and is_missing(refused[1], self._numbers.read_options):
            self._missing = refused[1]
            self._may_learn = False
            return self._as_numbers(source, types, lines, **options)
        self._typed = False
        return None

    def _suits(self, text: bytes | mmap.mmap, start: int) -> bool:
        """Where the mark is a comma, Polars would take a point for one as well."""
        commas = self._numbers.decimal == ","
        if not self._typed:
            return False
        is_ambiguous = commas and (self._dialect.sep == "," or text.find(b".", start) >= 0)
        return not is_ambiguous

    def chunk(self, chunk: bytes, lines: int) -> pl.DataFrame | None:
        """Parse a plain grid, to numbers if it can; or return None if it needs a closer look."""
        types = self._keys | self._reals
        header = self._dialect.header
        frame = None
        if self._suits(chunk, 0):
            frame = self._as_numbers(chunk, types, lines)
        if frame is None and not (header and header.encode() in chunk):
            with suppress(pl.exceptions.PolarsError):
                frame = self._read(chunk, dict.fromkeys(types, pl.String), lines, {})
        return None if frame is None or _has_blank_row(frame) else frame

    def whole_file(
        self, handle: IO[bytes], top: bytes, key_cache: KeyColumnCache
    ) -> tuple[pl.DataFrame, object] | None:
        """Parse a file in place, if after `top` it is a plain grid of numbers without quotes.

        Return the frame, and an id that is equal only for files with the same keys.
        """
        dialect = self._dialect
        keys = self._keys
        reals = self._reals
        if not reals or not len(top) < os.fstat(handle.fileno()).st_size <= LARGEST_WHOLE:
            return None
        try:
            text = mmap.mmap(handle.fileno(), 0, access=mmap.ACCESS_READ)
        except OSError:  # Not every file system maps files.
            return None
        if top.count(b"\n") != dialect.start or text[: len(top)] != top:
            return None
        if not self._suits(text, len(top)) or text.find(b'"', len(top)) >= 0:
            return None
        keys_lead = key_cache.wanted and keys and max(keys) < min(reals)
        leading = max(keys) + 1 if keys_lead else 0
        key_cache.wanted = True
        lines, digest = check_grid(text, len(top), dialect.sep, len(dialect.names), leading)
        # R's word for a missing value is worth a look, since to learn it takes a parse that fails.
        if _NA_CELL.search(text, len(top), _LOOK):
            self._missing = "NA"
        del text
        if lines <= 0:
            return None
        keys_id = (digest, lines, dialect.sep, keys) if leading else object()
        last_keys_id, remembered = key_cache.last
        known = keys_id == last_keys_id
        types = reals if known else keys | reals
        frame = self._as_numbers(handle, types, lines, skip_lines=dialect.start, quote_char=None)
        if frame is None or _has_blank_row(frame := remembered.hstack(frame) if known else frame):
            return None
        if leading and not known:
            key_cache.last = keys_id, frame.select(map(str, keys))
        return frame, keys_id


def _has_blank_row(frame: pl.DataFrame) -> bool:
    """Tell whether a row may be nothing but separators, as spreadsheets write an empty one."""
    if not all(column.null_count() for column in frame.iter_columns()):
        return False
    return bool(frame.select(pl.all_horizontal(pl.all().is_null()).any()).item())
