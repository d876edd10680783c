"""How a stream spells its keys, and finds them again in a checkpoint of any release.

A key is spelt as its first row has it, less outer blanks. In JSON, 1 and 1.0 are one key.
"""

import json
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import product

import numpy as np
import polars as pl

from .._tables.stored.json_records import as_cell
from .._tables.table import Cells
from .._typing import Array

Key = tuple[str | None, ...]


def _originals(cells: Cells, column: int, rows: Array) -> list[object]:
    """Return one column of some rows' keys: trimmed text, or what the JSON holds."""
    text = cells.columns([column]).gather(rows)
    if cells.original is None:
        return text.str.strip_chars().fill_null("").to_list()
    found = text.to_list()
    for i in text.str.contains(r"^-?\d").arg_true().to_list():
        found[i] = cells.original(rows[i], column)
    return found


def _number_spellings(number: float) -> Iterator[str]:
    """Yield the ways in which Python and Polars write a number, as an integer or a float."""
    if abs(number) < 1e300 and float(number) == number:
        by_polars = pl.Series([float(number)]).cast(pl.String).item()
        yield json.dumps(float(number))
        yield np.format_float_positional(float(number), trim="-")
        yield by_polars.replace("e+", "e")
        yield by_polars.replace("e+", "e").replace("e", "e+").replace("+-", "-")


def _text_spellings(text: str) -> Iterator[str]:
    """Yield a cell as 0.2.0 kept it: in its quotes, or with bytes that are no UTF-8 spelt out."""
    yield f'"{text}"'
    with suppress(UnicodeError):
        yield text.encode("cp1252").decode(errors="backslashreplace")


def _spellings(part: object, in_json: bool) -> list[str | None]:
    """List what a checkpoint may hold for one part of a key, today's spelling first."""
    if isinstance(part, int | float):
        return [as_cell(part), *_number_spellings(part)]
    return [as_cell(part), *(() if in_json else _text_spellings(str(part)))]


def stream_keys(
    stored: Collection[Key], cells: Cells, by: list[int], rows: Array
) -> list[pl.Series]:
    """Spell the keys of some rows. One that is `stored` keeps the spelling that it has there."""
    keys = []
    for parts in zip(*(_originals(cells, column, rows) for column in by), strict=True):
        padded = tuple(map(as_cell, parts))
        key = padded if padded in stored else tuple(part and part.strip() for part in padded)
        if stored and key not in stored:
            former = product(*(_spellings(part, cells.original is not None) for part in parts))
            key = next((spelling for spelling in former if spelling in stored), key)
        keys.append(key)
    return [pl.Series(labels, dtype=pl.String) for labels in zip(*keys, strict=True)]
