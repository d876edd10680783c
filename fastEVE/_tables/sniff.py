"""From the top of a text file: its separator, its header, and where its rows start."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from .cells import COMMENT, SPREADSHEET_ERROR, blank_line, opens_cell, split_line
from .model import Hints, Log, counted, quoted
from .numbers import is_missing, is_number

MOST_COLUMNS = 500_000
_SEPARATORS = ("\t", ";", "|", ",", " ")  # A tie goes to the one least often found within cells.
_MOST_LINES, _MOST_CELLS = 200, 2_000  # Looked at, and looked at in each line.
_COMMENT, _SPREADSHEET_ERROR = re.compile(COMMENT), re.compile(SPREADSHEET_ERROR)
_SECTION = re.compile(r"\W*\[(header|data)\]\W*", re.IGNORECASE)


@dataclass(frozen=True)
class Expect:
    """What a caller knows of its headers."""

    is_header: Callable[[list[str]], bool] = lambda names: False
    phrases: str | None = None  # Matches the names that hold spaces though spaces separate.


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


class _Line(NamedTuple):
    place: int  # From 0.
    text: str
    commented: bool


def _trimmed(cells: list[str]) -> int:
    """Count the cells up to the last that is not empty."""
    return next((len(cells) - i for i, cell in enumerate(reversed(cells)) if cell), 0)


def _commonest(counts: list[int]) -> int:
    return Counter(reversed(counts)).most_common(1)[0][0]


def _separator(lines: list[str]) -> str:
    """Choose the separator that finds a steady number of cells, and most numbers among them."""
    best, best_score = "\t", (-1.0, 0.0)
    for sep in _SEPARATORS:
        rows = [split_line(line[: 20 * _MOST_CELLS], sep) for line in lines if sep in line]
        if 2 * len(rows) <= len(lines) or max(map(_trimmed, rows)) < 2:
            continue
        if sep == "\t":
            return sep
        numbers = sum(is_number(cell) for row in rows for cell in row)
        share = numbers / sum(map(len, rows))
        # A decimal comma splits into two numbers, so against spaces the share decides.
        better = share > best_score[1] if (best, sep) == (",", " ") else numbers > best_score[0]
        if better and not (best in ";|" and sep == "," and best_score[0] > 0):
            best, best_score = sep, (numbers, share)
    return best


def _decimal_commas(lines: list[_Line], hints: Hints, log: Log) -> bool:
    """Tell whether lines such as 12,5 are one column with decimal commas, and not two."""
    texts = [line.text.strip() for line in lines]
    body = [text for text in texts[1:] if not is_missing(text, hints)]
    numbers = [text for text in body if re.fullmatch(r"[+\-−]?[\d.]+(,\d+([eE][+-]?\d+)?)?", text)]
    if hints.decimal == "." or len(numbers) < max(1, 0.9 * len(body)):
        return False
    if any("." in text for text in numbers) and not all(
        re.match(r"\W?\d{1,3}(\.\d{3})*(,|$)", text) for text in numbers
    ):
        return False
    if not is_number(texts[0]) and len(names := split_line(texts[0], ",")) == 2:
        return hints.decimal == "," or not all(names[1:])
    shown = not is_number(texts[0]) or any(
        re.search(r",0\d|^-0,|^[^,]*$", text) for text in numbers
    )
    if hints.decimal == "," or shown:
        return True
    raise log.error(
        f"{quoted(numbers[0])} is ambiguous: it may be one number (--decimal ,) or two columns "
        "(--sep ,)",
        f"line {lines[texts.index(numbers[0])].place + 1}",
    )


def _names(line: _Line, sep: str, width: int, expect: Expect) -> list[str]:
    text = line.text.lstrip("# ") if line.commented and '"#' not in line.text[:2] else line.text
    names = split_line(text, sep)
    if sep == " " and len(names) > width:
        if len(aligned := re.split(r"\s{2,}", text.strip())) == width:
            return aligned
        if expect.phrases:
            bound = re.sub(expect.phrases, lambda found: found[0].replace(" ", "\0"), text)
            return [name.replace("\0", " ") for name in split_line(bound, sep)]
    return names


def _find_header(
    lines: list[_Line], sep: str, width: int, hints: Hints, expect: Expect
) -> tuple[_Line | None, _Line | None]:
    """Return the header, if there is one, and the first row, if there is one."""
    plain = [line for line in lines if not line.commented]
    if hints.header is not None:
        return (plain[0], None) if hints.header else (None, plain[0])
    rows = {line: split_line(line.text, sep)[:_MOST_CELLS] for line in plain}
    typical = list(rows.values())[len(rows) // 2 :]
    hits = Counter(i for row in typical for i, cell in enumerate(row) if is_number(cell))
    numeric = [i for i, count in hits.items() if 2 * count >= max(hits.values())]
    filled = min(sum(map(bool, row)) for row in typical)

    def kinds(line: _Line) -> tuple[int, int]:
        """Count numbers and words in the numeric columns."""
        cells = [rows[line][i] for i in numeric if i < len(rows[line])]
        words = [cell for cell in cells if not is_number(cell) and not is_missing(cell, hints)]
        return sum(map(is_number, cells)), len(words)

    def fits(line: _Line) -> bool:
        names = _names(line, sep, width, expect)
        return (
            width - 1 <= len(names)
            and 2 * sum(map(bool, names)) >= min(filled, width)
            and (sep != " " or len(names) <= width)
        )

    def is_row(line: _Line) -> bool:
        numbers, words = kinds(line)
        return (
            fits(line) and len(rows[line]) >= min(width, _MOST_CELLS) and numbers >= max(words, 1)
        )

    first = next((line for line in plain if is_row(line)), None)
    for line in lines:
        if expect.is_header(_names(line, sep, width, expect)) and (
            not line.commented or fits(line)
        ):
            later = [other for other in plain if other.place > line.place][:1]
            if not (
                line.commented and later and expect.is_header(_names(later[0], sep, width, expect))
            ):
                return line, None
    if first is None:
        return next((line for line in plain if fits(line)), plain[0]), None
    above = [line for line in plain if line.place < first.place]
    while (
        above
        and len(rows[above[-1]]) >= min(width, _MOST_CELLS)
        and not kinds(above[-1])[1]
        and fits(above[-1])
    ):
        first = above.pop()  # A row of missing values.
    header = next((line for line in reversed(above) if fits(line) and kinds(line)[1]), None)
    if header:
        return header, None
    if kinds(first)[1] and width > 1:
        return first, None  # Some of its names are numbers.
    comment = [line for line in lines if line.commented and line.place == first.place - 1]
    if (
        comment
        and width > 1
        and _trimmed(names := _names(comment[0], sep, width, expect)) == width
        and not any(map(is_number, names))
    ):
        return comment[0], None
    return None, first


def _candidates(top: list[str], skip: int) -> tuple[list[_Line], str | None]:
    """Return the lines that may be header or rows, and the separator that the file declares."""
    declared, blank = None, re.compile(blank_line(",;|"))
    sections = [i for i, text in enumerate(top) if len(text) < 10_000 and _SECTION.fullmatch(text)]
    if sections and "data" in top[sections[-1]].lower():
        skip = max(skip, sections[-1] + 1)
    lines: list[_Line] = []
    plain = size = 0
    for index, text in enumerate(top[skip:], skip):
        if (
            lines
            and opens_cell(lines[-1].text, ",;\t")
            and not lines[-1].commented
            and lines[-1].text.count("\n") < 9
        ):
            lines[-1] = _Line(lines[-1].place, f"{lines[-1].text}\n{text}", False)
        elif found := re.fullmatch(r'"?sep=([\t,;|])"?[\t,;]*', text, re.IGNORECASE):
            declared = found[1]
        elif not blank.match(text) and not re.match(r"(track|browser) \w+[= ]", text):
            commented = bool(_COMMENT.match(text)) and not _SPREADSHEET_ERROR.match(text)
            lines.append(_Line(index, text, commented))
            plain, size = plain + (not commented), size + len(text)
            if plain >= _MOST_LINES or (plain >= 12 and size > 200_000):
                break
    return lines, declared


def sniff(top: list[str], hints: Hints, expect: Expect, log: Log) -> Dialect:
    """Work out the dialect from a file's first lines."""
    lines, declared = _candidates(top, hints.skip)
    plain = [line for line in lines if not line.commented]
    if not plain:
        raise log.error("the file has no rows" if any(map(str.strip, top)) else "the file is empty")
    typical = [line.text for line in plain[len(plain) // 2 :]][-20:]
    sep = hints.sep or declared or _separator(typical)
    if sep == "," and not (hints.sep or declared) and _decimal_commas(plain, hints, log):
        sep = "\t"
    if max(text.count(sep) for text in typical) >= MOST_COLUMNS * (8 if sep == " " else 1):
        raise log.error(f"the table has more than the limit of {MOST_COLUMNS:,} columns; split it")
    cells = [split_line(text, sep) for text in typical]
    width = min(_commonest([len(row) for row in cells]), max(map(_trimmed, cells)))
    header, first = _find_header(lines, sep, width, hints, expect)

    if header is None:
        assert first is not None
        start = top_rows = first.place
        names, fewest = [f"column_{i + 1}" for i in range(width)], width
    else:
        start, top_rows = header.place + header.text.count("\n") + 1, header.place
        names = _names(header, sep, width, expect)
        rows = [
            row for line in plain if line.place >= start for row in [split_line(line.text, sep)]
        ][:20]
        if (
            rows
            and _trimmed(names)
            == len(names)
            == _commonest([len(row) for row in rows]) - 1
            == width - 1
        ):
            labels = [row[0] for row in rows]
            if len(set(labels)) == len(labels) and not (sep == "," and _split_decimals(rows)):
                names = ["", *names]  # R's row names have no header.
        fewest = max(_trimmed(names), 1)
    if max(len(names), width) > MOST_COLUMNS:
        raise log.error(f"the table has more than the limit of {MOST_COLUMNS:,} columns; split it")
    titles = [line for line in plain if line.place < top_rows]
    if titles:
        log.warn(
            f"left out {counted(len(titles), 'line')} above the table, from "
            f"{quoted(titles[0].text)}"
        )
    sample = [split_line(line.text, sep) for line in plain if line.place >= start][:20]
    return Dialect(sep, names, fewest, header and header.text, start, top[:top_rows], sample)


def _split_decimals(rows: list[list[str]]) -> bool:
    """Tell whether the surplus cell of each row may be the second half of a decimal comma."""
    return any(
        all(
            len(row) > i and re.fullmatch(r"-?\d+", row[i - 1]) and row[i].isdecimal()
            for row in rows
        )
        and any((row[i].startswith("0") and len(row[i]) > 1) or row[i - 1] == "-0" for row in rows)
        for i in range(1, min(len(rows[0]), _MOST_CELLS))
    )
