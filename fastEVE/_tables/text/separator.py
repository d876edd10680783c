"""What separates the cells of a text table."""

import re
from typing import NamedTuple

from ..log import Log, quoted
from ..read_options import ReadOptions
from ..values.numbers import is_missing, is_number
from ..values.units import affixes_of
from .expected_header import ExpectedHeader
from .splitting import split_line
from .top_lines import FEW_ROWS, MOST_CELLS, Line, TopLines, trimmed

_SEPARATORS = ("\t", ";", "|", ",", " ")  # From the one least often found within cells.
# The spaces and numbers within a date say nothing about the separator.
_DATE = re.compile(
    r"\b(\d{1,4}[-./]\d\d?[-./]\d{1,4}|\d\d? [A-Z][a-z]{2,8} \d{4}|[A-Z][a-z]{2,8} \d\d?,? \d{4})"
    r",? \d\d?:\d\d(:\d\d)?( [AP]M)?"
    r"|\b\d\d? (Jan|Feb|Ma[ry]|Apr|Ju[nl]|Aug|Sep|Oct|Nov|Dec)[a-z]* \d{4}\b"
)
_COMMA_NUMBER = re.compile(r"[+\-−]?[\d.]+(,\d+([eE][+-]?\d+)?)?")
_DOTTED_THOUSANDS = re.compile(r"\W?\d{1,3}(\.\d{3})*(,|$)")
_NO_PAIR_OF_INTEGERS = re.compile(r",0\d|^-0,|^[^,]*$")  # As 1,05 and -0,5 and 3.


class _Split(NamedTuple):
    """What comes of splitting some rows at one separator."""

    sep: str
    numbers: int
    cells: int


def _split(lines: list[str], sep: str) -> _Split | None:
    """Count cells and numbers, if the separator parts most of the lines."""
    rows = [split_line(line, sep) for line in lines if sep in line]
    if 2 * len(rows) <= len(lines) or max(map(trimmed, rows)) < 2:
        return None
    cells = [cell for row in rows for cell in row]
    # Between commas, "5 300" is likelier the halves of two numbers than one with grouped digits.
    numbers = sum(is_number(cell) and not (sep == "," and " " in cell) for cell in cells)
    return _Split(sep, numbers, len(cells))


def _beats(later: _Split, best: _Split) -> bool:
    """Compare a separator with the best of those before it. Finding more numbers wins."""
    if best.sep == "\t":  # No cell holds a tab.
        return False
    commas_are_decimal_marks = best.sep in ";|" and later.sep == "," and best.numbers
    if commas_are_decimal_marks:
        return False
    if best.sep == "," and later.sep == " ":  # A decimal comma would count as two numbers.
        return later.numbers / later.cells > best.numbers / best.cells
    return later.numbers > best.numbers


def _likeliest(lines: list[Line]) -> str | None:
    texts = [_DATE.sub("date", line.text[: 20 * MOST_CELLS]) for line in lines]
    best = None
    for sep in _SEPARATORS:
        split = _split(texts, sep)
        if split and (best is None or _beats(split, best)):
            best = split
        if best and best.sep == "\t":
            break
    return best.sep if best else None


def _lone_numbers(texts: list[str], read_options: ReadOptions) -> list[str]:
    """Return the lines that are one number with a decimal comma, if nearly all of them can be."""
    body = [text for text in texts if not is_missing(text, read_options)]
    numbers = [text for text in body if _COMMA_NUMBER.fullmatch(text)]
    has_points = any("." in text for text in numbers)
    if has_points and not all(map(_DOTTED_THOUSANDS.match, numbers)):
        return []
    return numbers if len(numbers) >= 0.9 * len(body) else []


def _commas_are_decimal(
    lines: list[Line], read_options: ReadOptions, named: set[str], log: Log
) -> bool:
    """Tell whether lines such as 12,5 are one column, and not two. Ask if nothing shows it."""
    first, *rest = texts = [line.text.strip() for line in lines]
    numbers = _lone_numbers(rest, read_options)
    names_a_second_column = len(named) > 1 or "2" in named
    if not numbers or names_a_second_column or read_options.decimal == ".":
        return False
    if read_options.decimal == ",":
        return True
    if not is_number(first):  # A header shows how many columns there are.
        names = split_line(first, ",")
        return len(names) != 2 or not names[1]
    if any(map(_NO_PAIR_OF_INTEGERS.search, numbers)):
        return True
    if named:  # A user who names a column has several.
        log.warn(f"took {quoted(numbers[0])} for two columns; --decimal , makes it one number")
        return False
    raise log.error(
        f"{quoted(numbers[0])} is ambiguous: it may be one number (--decimal ,) or two columns "
        "(--sep ,)",
        f"line {lines[texts.index(numbers[0])].place + 1}",
    )


def _are_numbers_with_units(top: TopLines, named: set[str]) -> bool:
    """Tell whether lines such as "207.85 W" are one column. Near miss: a header of two names."""
    found = [affixes_of(line.text) for line in top.typical[-FEW_ROWS:]]
    first = top.plain[0].text
    has_two_names = (
        len(first.split()) == 2 and not affixes_of(first) and not re.search(r" [(\[]", first)
    )
    are_units = all(own and own.is_known_unit for own in found)
    return are_units and not has_two_names and len(named) < 2 and "2" not in named


def find_separator(
    top: TopLines, read_options: ReadOptions, expected: ExpectedHeader, log: Log
) -> str:
    """Take the user's word, the file's, or else the likeliest. A single column gets a tab."""
    if given := read_options.sep or top.declared_sep:
        return given
    sep = _likeliest(top.typical[-FEW_ROWS:])
    is_short_log = top.settings_end and len(top.below_settings) < FEW_ROWS
    if sep is None and is_short_log:
        sep = _likeliest(top.below_settings)  # The later half may be one faulty line.
    named = {*expected.values, *expected.labels}
    if sep == " " and _are_numbers_with_units(top, named):
        return "\t"
    if sep == "," and _commas_are_decimal(top.plain, read_options, named, log):
        return "\t"
    return sep or "\t"
