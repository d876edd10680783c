"""From the top of a text file: its separator, its names, and where its rows start."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from ..log import Log, counted, quoted
from ..read_options import ReadOptions
from ..values.numbers import is_missing, is_number
from .header import MOST_CELLS, ExpectedHeader, FirstLines, Line, Section, trimmed
from .splitting import COMMENT, SPREADSHEET_ERROR, blank_line, opens_cell, split_line

MOST_COLUMNS = 500_000
_SEPARATORS = ("\t", ";", "|", ",", " ")  # A tie goes to the one least often found within cells.
_MOST_LINES = 80  # Looked at, comments aside.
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


def _commonest(counts: list[int]) -> int:
    return Counter(reversed(counts)).most_common(1)[0][0]


def _separator(lines: list[str]) -> str:
    """Choose the separator that finds a steady number of cells, and most numbers among them."""
    lines = [_DATE.sub("date", line[: 20 * MOST_CELLS]) for line in lines]
    best, best_score = "\t", (-1.0, 0.0)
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
    return best


def _decimal_commas(lines: list[Line], read_options: ReadOptions, log: Log) -> bool:
    """Tell whether lines such as 12,5 are one column with decimal commas, and not two."""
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


def _candidates(top: list[str], skip: int) -> tuple[list[Line], str | None]:
    """Return the lines that may be header or rows, and the separator that the file declares."""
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
            plain, size = plain + (not commented), size + len(text)
            if plain >= _MOST_LINES or (plain >= 12 and size > 200_000):
                break
    return lines, declared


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


def detect_dialect(
    texts: list[str], read_options: ReadOptions, expected_header: ExpectedHeader, log: Log
) -> Dialect:
    """Work out the dialect from a file's first lines."""
    section, above = _section(texts, expected_header)
    if section and section.recurs and _rows_among(texts[: above - 1]):
        above = 0  # The first part has no heading.
    skip = max(read_options.skip, above)
    if section and section.closes:
        closes = re.compile(section.closes).match
        texts = texts[: next((i for i in range(skip, len(texts)) if closes(texts[i])), None)]
    lines, declared = _candidates(texts, skip)
    plain = [line for line in lines if not line.commented]
    if not plain:
        raise log.error(
            "the file has no rows" if any(map(str.strip, texts)) else "the file is empty"
        )
    typical = [line.text for line in plain[len(plain) // 2 :]][-12:]
    sep = read_options.sep or declared or _separator(typical)
    if (
        sep == ","
        and not (read_options.sep or declared)
        and _decimal_commas(plain, read_options, log)
    ):
        sep = "\t"
    _refuse_wide(0 if sep == " " else typical[-1].count(sep) + 1, log)
    cells = [split_line(text, sep) for text in typical]
    width = min(_commonest([len(row) for row in cells]), max(map(trimmed, cells)))
    _refuse_wide(width, log)

    top = FirstLines(lines, sep, width, read_options, expected_header)
    header = top.header()
    first = header or top.first_row() or plain[0]
    start = first.place
    if header:
        if units := top.units(header):
            log.warn(
                f"left out line {units.place + 1}, which seems to give units: {quoted(units.text)}"
            )
        last = units or header
        start = last.place + last.text.count("\n") + 1
    if titles := [line.text for line in plain if line.place < first.place]:
        log.warn(
            f"left out {counted(len(titles), 'line')} above the table, from {quoted(titles[0])}"
        )
    most = 12 if width > _LONG_SAMPLE_COLUMNS else None
    rows = [split_line(line.text, sep) for line in [x for x in plain if x.place >= start][:most]]
    names = top.names(header) if header else [f"column_{i + 1}" for i in range(width)]
    _refuse_wide(len(names), log)
    if _has_row_names(names, rows[:12], sep):
        names = ["", *names]
    return Dialect(
        sep,
        names,
        max(trimmed(names), 1),
        header.text if header else None,
        start,
        texts[: first.place],
        rows,
        section,
    )
