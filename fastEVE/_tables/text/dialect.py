"""From the top of a text file: its separator, its names, and where its rows start."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from ..log import Log, counted, quoted, some
from ..read_options import ReadOptions
from ..table import find_columns
from ..values.numbers import is_missing, is_number
from .header import (
    MOST_CELLS,
    STARTS_WITH_DIGIT,
    ExpectedHeader,
    FirstLines,
    Line,
    Section,
    trimmed,
)
from .splitting import COMMENT, SPREADSHEET_ERROR, HashRow, blank_line, opens_cell, split_line

MOST_COLUMNS = 500_000
_SEPARATORS = ("\t", ";", "|", ",", " ")  # A tie goes to the one least often found within cells.
_MOST_LINES = 80  # Looked at, comments and settings aside.
_SHORTEST_ROW = 5  # Of series, one to a row. A line with fewer cells may be a title.
_RUN = 8  # So many lines in a row that start with digits are no settings.
_COMMENT, _SPREADSHEET_ERROR = re.compile(COMMENT), re.compile(SPREADSHEET_ERROR)
# The spaces and numbers within a date say nothing about the separator.
_DATE = re.compile(
    r"\b(\d{1,4}[-./]\d\d?[-./]\d{1,4}|\d\d? [A-Z][a-z]{2,8} \d{4}|[A-Z][a-z]{2,8} \d\d?,? \d{4})"
    r",? \d\d?:\d\d(:\d\d)?( [AP]M)?"
)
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
    sample: list[list[str]]
    section: Section | None
    hash_row: HashRow | None  # Set where the first column's labels may start with #.


def _commonest(counts: list[int]) -> int:
    return Counter(reversed(counts)).most_common(1)[0][0]


def _separator(lines: list[str]) -> str | None:
    """Choose the separator that finds a steady number of cells, and most numbers among them."""
    lines = [_DATE.sub("date", line[: 20 * MOST_CELLS]) for line in lines]
    best, best_score = "", (-1.0, 0.0)
    for sep in _SEPARATORS:
        rows = [split_line(line, sep) for line in lines if sep in line]
        if 2 * len(rows) <= len(lines) or max(map(trimmed, rows)) < 2:
            continue
        if sep == "\t":
            return sep
        # Between commas, "5 300" is likelier the halves of two numbers than one with grouped
        # digits.
        cells = [cell for row in rows for cell in row if sep != "," or " " not in cell]
        numbers = sum(map(is_number, cells))
        share = numbers / sum(map(len, rows))
        # A decimal comma splits into two numbers, so against spaces the share decides.
        better = share > best_score[1] if (best, sep) == (",", " ") else numbers > best_score[0]
        if better and not (best in ";|" and sep == "," and best_score[0] > 0):
            best, best_score = sep, (numbers, share)
    return best or None


def _decimal_commas(
    lines: list[Line], read_options: ReadOptions, named: tuple[str, ...], log: Log
) -> bool:
    """Tell whether lines such as 12,5 are one column with decimal commas, and not two."""
    if len(set(named)) > 1 or "2" in named:
        return False
    texts = [line.text.strip() for line in lines]
    body = [text for text in texts[1:] if not is_missing(text, read_options)]
    numbers = [text for text in body if re.fullmatch(r"[+\-−]?[\d.]+(,\d+([eE][+-]?\d+)?)?", text)]
    if read_options.decimal == "." or len(numbers) < max(1, 0.9 * len(body)):
        return False
    if any("." in text for text in numbers) and not all(
        re.match(r"\W?\d{1,3}(\.\d{3})*(,|$)", text) for text in numbers
    ):
        return False
    if not is_number(texts[0]) and len(names := split_line(texts[0], ",")) == 2:
        return read_options.decimal == "," or not all(names[1:])
    shown = not is_number(texts[0]) or any(
        re.search(r",0\d|^-0,|^[^,]*$", text) for text in numbers
    )
    if read_options.decimal == "," or shown:
        return True
    if named:  # Only among several columns is there one to choose.
        log.warn(f"took {quoted(numbers[0])} for two columns; --decimal , makes it one number")
        return False
    raise log.error(
        f"{quoted(numbers[0])} is ambiguous: it may be one number (--decimal ,) or two columns "
        "(--sep ,)",
        f"line {lines[texts.index(numbers[0])].place + 1}",
    )


def _section(top: list[str], expected_header: ExpectedHeader) -> tuple[Section | None, int]:
    """Find how the table is marked off, and how many lines stand above it."""
    for section in expected_header.sections:
        opens = re.compile(section.opens).match
        if found := [i for i, text in enumerate(top) if opens(text[:200])]:
            return section, found[0 if section.recurs else -1] + 1
    return None, 0


def _candidates(top: list[str], skip: int, deep: int = 0) -> tuple[list[Line], str | None]:
    """Return the lines that may be header or rows, and the separator that the file declares.

    They reach well past line `deep`.
    """
    declared, blank = None, re.compile(blank_line(",;|"))
    lines: list[Line] = []
    plain = size = 0
    for index, text in enumerate(top[skip:], skip):
        if (
            lines
            and opens_cell(lines[-1].text, ",;\t")
            and not lines[-1].commented
            and lines[-1].text.count("\n") < 9
        ):
            lines[-1] = Line(lines[-1].place, f"{lines[-1].text}\n{text}", False)
        elif found := re.fullmatch(r'"?sep=([\t,;|])"?[\t,;]*', text, re.IGNORECASE):
            declared = found[1]
        elif not blank.match(text) and not re.match(r"(track|browser) \w+[= ]|track\s*$", text):
            commented = bool(_COMMENT.match(text)) and not _SPREADSHEET_ERROR.match(text)
            lines.append(Line(index, text, commented))
            plain, size = plain + (not commented and index >= deep), size + len(text)
            if plain >= _MOST_LINES or (plain >= 12 and size > 200_000):
                break
    return lines, declared


def first_digit_row(top: str | bytes) -> int:
    """Find where lines begin to start with digits for good, as below settings; or return 0."""
    row = rf"(?:\n{STARTS_WITH_DIGIT}.*+)"
    pattern = rf"{row}{{{_RUN}}}|{row}++\s*\Z"
    found = re.search(pattern if isinstance(top, str) else pattern.encode(), top)  # type: ignore[arg-type]
    return found.start() + 1 if found else 0


def _rows_among(texts: list[str]) -> list[str]:
    return [line.text for line in _candidates(texts, 0)[0] if not line.commented]


def _has_row_names(names: list[str], rows: list[list[str]], sep: str) -> bool:
    """Tell whether the rows start with R's row names, which have no header."""
    if not rows or not all(names) or _commonest([len(row) for row in rows]) != len(names) + 1:
        return False
    if len({row[0] for row in rows}) < len(rows) or not any(row[-1] for row in rows):
        return False
    # The surplus cell may instead be the second half of a decimal comma.
    columns = list(zip(*rows, strict=False))[:MOST_CELLS] if sep == "," else []
    return not any(
        all(re.fullmatch(r"-?\d+", cell) for cell in units + decimals)
        and ("-0" in units or any(re.match(r"0\d", cell) for cell in decimals))
        for units, decimals in pairwise(columns)
    )


def _refuse_wide(width: int, log: Log) -> None:
    if width > MOST_COLUMNS:
        raise log.error(f"the table has more than the limit of {MOST_COLUMNS:,} columns; split it")


def _with_hash_rows(lines: list[Line]) -> list[Line] | None:
    """Uncomment the lines if all but a header start like "#1,0.5", and so must be the rows."""
    if sum(not line.commented for line in lines) > 1 or not lines or not lines[-1].commented:
        return None
    start = next((line.place for line in lines if not line.commented), -1)
    is_row = re.compile(r'\s*"?#[^\s#].*[\t,;| ] *"?[-+.]?\d').match
    rows = [line.place for line in lines if line.place > start and is_row(line.text)]
    if len(rows) < 0.8 * sum(line.place > start for line in lines):
        return None
    kept = set(rows[:_MOST_LINES])
    return [
        line._replace(commented=line.commented and line.place not in kept)
        for line in lines
        if line.place <= max(kept)
    ]


def _width(typical: list[str], sep: str, ragged: bool, log: Log) -> int:
    """Count the cells that an ordinary row fills, or under `ragged` that every row must."""
    _refuse_wide(0 if sep == " " else typical[-1].count(sep) + 1, log)
    cells = [split_line(text, sep) for text in typical]
    if ragged:
        return min(*map(trimmed, cells), _SHORTEST_ROW)
    width = min(_commonest([len(row) for row in cells]), max(map(trimmed, cells)))
    _refuse_wide(width, log)
    return width


def _names(
    top: FirstLines, header: Line | None, rows: list[list[str]], log: Log
) -> tuple[list[str], int]:
    """Return the columns' names, and the fewest cells that a row may have."""
    names = top.names(header) if header else [f"column_{i + 1}" for i in range(top.width)]
    _refuse_wide(len(names), log)
    usual = _commonest([len(row) for row in rows]) if rows else len(names)
    ragged = top.expected_header.rows
    if (header or not ragged) and _has_row_names(names, rows[:12], top.sep):
        names = ["", *names]
    elif not header:  # Last columns that are seldom filled have room, but no name.
        names += [""] * ((max(map(len, rows)) if ragged else usual) - len(names))
    fewest = max(trimmed(names), 1)
    if ragged:
        return names, 1
    if 1 < usual < fewest and top.sep != " " and not top.expected_header.mixed:
        log.warn(f"the rows have no cells for the last names, {some(names[usual:fewest])}")
        fewest = usual
    return names, fewest


def _table_lines(
    texts: list[str], read_options: ReadOptions, expected_header: ExpectedHeader
) -> tuple[list[str], Section | None, int]:
    """Cut the lines where a tool closes its table; return also its section and where it opens."""
    section, above = _section(texts, expected_header)
    if section and section.recurs and _rows_among(texts[: above - 1]):
        above = 0  # The first part has no heading.
    skip = max(read_options.skip, above)
    if section and section.closes:
        closes = re.compile(section.closes).match
        texts = texts[: next((i for i in range(skip, len(texts)) if closes(texts[i])), None)]
    return texts, section, skip


def _end_of_words(texts: list[str], skip: int) -> int:
    """Count the lines above rows that start with digits, if the last of them holds no number."""
    text = "\n".join(texts[skip:])
    above = text[: first_digit_row(text)]
    last = re.split(r"[\t,;|]", above.rstrip().rpartition("\n")[2])
    return 0 if any(is_number(cell.strip('" ')) for cell in last) else skip + above.count("\n")


def detect_dialect(
    texts: list[str], read_options: ReadOptions, expected_header: ExpectedHeader, log: Log
) -> Dialect:
    """Work out the dialect from a file's first lines."""
    texts, section, skip = _table_lines(texts, read_options, expected_header)
    deep = 0 if expected_header.mixed else _end_of_words(texts, skip)
    lines, declared = _candidates(texts, skip, deep)
    all_hashed = None if expected_header.mixed else _with_hash_rows(lines)
    lines = all_hashed or lines
    plain = [line for line in lines if not line.commented]
    if not plain:
        raise log.error(
            "the file has no rows" if any(map(str.strip, texts)) else "the file is empty"
        )
    below = [line for line in plain if line.place >= deep] or plain
    typical = below[len(below) // 2 :]
    last = [line.text for line in typical[-12:]]
    # Of a few rows, the later half may be one faulty line.
    few = [line.text for line in below] if deep and len(below) < 12 else []
    sep = read_options.sep or declared or _separator(last) or _separator(few) or "\t"
    named = (*expected_header.values, *expected_header.labels)
    guessed_comma = sep == "," and not (read_options.sep or declared)
    if guessed_comma and _decimal_commas(plain, read_options, named, log):
        sep = "\t"
    width = _width(last, sep, expected_header.rows, log)

    top = FirstLines(lines, sep, width, read_options, expected_header, typical)
    header = top.header()
    first = header or top.first_row() or plain[0]
    start = first.place
    if header:
        for line in (units := top.units(header)):
            log.warn(
                f"left out line {line.place + 1}, which seems to give units: {quoted(line.text)}"
            )
        end = [header, *units][-1]
        start = end.place + end.text.count("\n") + 1
    if titles := [line.text for line in plain if line.place < first.place]:
        log.warn(
            f"left out {counted(len(titles), 'line')} above the table, from {quoted(titles[0])}"
        )
    most = 12 if width > _LONG_SAMPLE_COLUMNS and not expected_header.rows else None
    rows = [split_line(line.text, sep) for line in [x for x in plain if x.place >= start][:most]]
    names, fewest = _names(top, header, rows, log)
    keyed = any(find_columns(names, name)[:1] == [0] for name in expected_header.labels)
    labels = frozenset(row[0] for row in rows if row)
    return Dialect(
        sep,
        names,
        fewest,
        header.text if header else None,
        start,
        texts[: first.place],
        rows,
        section,
        HashRow(sep, labels) if keyed or all_hashed else None,
    )
