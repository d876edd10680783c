"""From the top of a text file: its separator, its names, and where its rows start."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from ..log import Log, counted, quoted, some
from ..read_options import ReadOptions
from ..table import find_columns
from .expected_header import ExpectedHeader, Section
from .header import Head, find_head
from .header_levels import header_levels
from .line_kinds import LineKinds
from .printed_tables import is_drawn, is_rule, with_plain_bars
from .separator import find_separator
from .splitting import HashRow, split_line
from .top_lines import FEW_ROWS, MOST_CELLS, Line, top_lines, trimmed

MOST_COLUMNS = 500_000
_SHORTEST_ROW = 5  # Of series, one to a row. A line with fewer cells may be a title.
_LETTER = r"[^\W\deE]"  # But for that of an exponent.
_LONG_SAMPLE_COLUMNS = 200  # Up to this width, every line that was looked at is in the sample.


@dataclass(frozen=True)
class Dialect:
    """The shape of a text table."""

    sep: str
    names: list[str]
    fewest: int  # Cells in a row; it may leave out nameless columns at its end.
    header: str | None  # The line itself.
    start: int  # How many lines stand before the rows.
    titles: list[str]
    asides: list[str]  # The titles and units that are no comments, and that may come again.
    numeric: list[int]  # The columns in which the first rows have numbers.
    sample: list[list[str]]
    section: Section | None
    is_ruled: bool  # A rule stands below the header, or a border above the rows.
    hash_row: HashRow | None  # Set where the first column's labels may start with #.


def _commonest_length(rows: Iterable[list[str]]) -> int:
    """Of two lengths that are as common, take the later."""
    return Counter(reversed(list(map(len, rows)))).most_common(1)[0][0]


def _refuse_wide(width: int, log: Log) -> None:
    if width > MOST_COLUMNS:
        raise log.error(f"the table has more than the limit of {MOST_COLUMNS:,} columns; split it")


def _width(typical: list[Line], sep: str, ragged: bool, log: Log) -> int:
    """Count the cells that an ordinary row fills, or under `ragged` that every row must."""
    if sep != " ":  # Refuse a huge line before the work of splitting it.
        _refuse_wide(typical[-1].text.count(sep) + 1, log)
    rows = [split_line(line.text, sep) for line in typical]
    if ragged:
        return min(*map(trimmed, rows), _SHORTEST_ROW)
    width = min(_commonest_length(rows), max(map(trimmed, rows)))
    _refuse_wide(width, log)
    return width


def _has_split_decimals(rows: list[list[str]]) -> bool:
    """Tell whether two neighbouring columns are the halves of numbers such as 1,05 or -0,5."""
    columns = list(zip(*rows, strict=False))[:MOST_CELLS]
    for units, decimals in pairwise(columns):
        if not all(re.fullmatch(r"-?\d+", cell) for cell in units + decimals):
            continue
        has_needless_zero = "-0" in units or any(re.match(r"0\d", cell) for cell in decimals)
        if has_needless_zero:
            return True
    return False


def _has_row_names(names: list[str], rows: list[list[str]], sep: str) -> bool:
    """Tell whether the rows start with R's row names, which are distinct and have no header.

    Near misses: a separator at each row's end, and a decimal comma between commas.
    """
    if not rows or not all(names) or _commonest_length(rows) != len(names) + 1:
        return False
    distinct = len({row[0] for row in rows}) == len(rows)
    last_is_filled = any(row[-1] for row in rows)
    return distinct and last_is_filled and not (sep == "," and _has_split_decimals(rows))


def _column_names(kinds: LineKinds, header: Line | None, rows: list[list[str]]) -> list[str]:
    ragged = kinds.expected.rows
    names = kinds.names(header) if header else [f"column_{i + 1}" for i in range(kinds.width)]
    may_lack_name = kinds.may_lack_first_name(header) if header else not ragged
    if may_lack_name and _has_row_names(names, rows[:FEW_ROWS], kinds.sep):
        return ["", *names]
    if header:
        return names
    # Last columns that are seldom filled have room, but no name.
    room = max(map(len, rows)) if ragged else _commonest_length(rows)
    return names + [""] * (room - len(names))


def _fewest_cells(kinds: LineKinds, names: list[str], rows: list[list[str]], log: Log) -> int:
    """Count the cells that a row must have. A logger may name last columns that it never writes."""
    if kinds.expected.rows:
        return 1
    named = max(trimmed(names), 1)
    usual = _commonest_length(rows) if rows else len(names)
    may_lack_cells = kinds.sep != " " and not kinds.expected.mixed
    if 1 < usual < named and may_lack_cells:
        log.warn(f"the rows have no cells for the last names, {some(names[usual:named])}")
        return usual
    return named


def _report_left_out(head: Head, plain: list[Line], log: Log) -> None:
    for line in head.units:
        log.warn(f"left out line {line.place + 1}, which seems to give units: {quoted(line.text)}")
    if titles := [line.text for line in plain if line.place < head.top]:
        log.warn(
            f"left out {counted(len(titles), 'line')} above the table, from {quoted(titles[0])}"
        )


def detect_dialect(
    texts: list[str], read_options: ReadOptions, expected: ExpectedHeader, log: Log
) -> Dialect:
    """Work out the dialect from a file's first lines."""
    if any(is_rule(text) and not text.isascii() for text in texts[read_options.skip :][:FEW_ROWS]):
        texts = list(map(with_plain_bars, texts))
    top = top_lines(texts, read_options, expected)
    if not top.plain:
        has_text = any(map(str.strip, texts))
        raise log.error("the file has no rows" if has_text else "the file is empty")
    sep = find_separator(top, read_options, expected, log)
    width = _width(top.typical[-FEW_ROWS:], sep, expected.rows, log)
    kinds = LineKinds(top, sep, width, read_options, expected)
    if levels := header_levels(kinds) if read_options.header is None else None:
        head = Head(levels.lines[0], [], levels.lines[0].place, levels.lines[-1].end)
        log.warn(f"took the first {len(levels.lines)} lines for a header of several levels")
    else:
        head = find_head(kinds)
    _report_left_out(head, top.plain, log)

    body = [line for line in top.plain if line.place >= head.rows_start and line != head.header]
    if width > _LONG_SAMPLE_COLUMNS and not expected.rows:
        body = body[:FEW_ROWS]
    rows = [split_line(line.text, sep) for line in body]
    names = levels.names if levels else _column_names(kinds, head.header, rows)
    above_rows = texts[max(head.top - (sep == "|"), 0) : body[0].place if body else len(texts)]
    is_ruled = any(is_drawn(text, sep, read_options) for text in above_rows)
    if is_ruled:
        log.warn("left out the rules that are drawn round the table")
    _refuse_wide(len(names), log)
    first_is_label = any(find_columns(names, name)[:1] == [0] for name in expected.labels)
    hash_row = HashRow(sep, frozenset(row[0] for row in rows if row))
    return Dialect(
        sep=sep,
        names=names,
        fewest=_fewest_cells(kinds, names, rows, log),
        header=head.header.text if head.header else None,
        start=head.rows_start,
        titles=texts[: head.top],
        asides=[
            line.text
            for line in top.plain
            if line.place < head.rows_start
            and line != head.header
            and re.search(_LETTER, line.text)
        ],
        numeric=kinds.numeric_columns,
        sample=rows,
        section=top.section,
        is_ruled=is_ruled,
        hash_row=hash_row if first_is_label or top.all_hashed else None,
    )
