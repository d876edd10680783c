"""What databases and monitors print round a table: rules, borders and a footer."""

import re
from collections.abc import Callable, Iterable, Iterator

import polars as pl

from ..read_options import ReadOptions
from ..values.numbers import is_missing
from .splitting import split_line

_DRAWN = "\u2500-\u257f"  # The characters for drawing boxes.
_OF_A_RULE = rf"[-=_+|:,;\s{_DRAWN}]*"
_STROKE = r"(---|===|___|[-:]-[|+]|[|+]-[-:]|[─━═]{2})"
_RULE = rf"^{_OF_A_RULE}{_STROKE}{_OF_A_RULE}$"
_COUNT = re.compile(
    r"(?i)[\s(\[|│]*(\d[\d,]* (rows?|records?|(row|record)\(s\))($|[\s).\]])|only showing top \d"
    r"|(run )?time( taken)?: +(\d|real)|elapsed: +\d|completion time: |```\s*$)"
)
_MOST_LINES = 8  # Of a footer.


def is_rule(line: str) -> bool:
    return re.fullmatch(_OF_A_RULE, line) is not None and re.search(_STROKE, line) is not None


def is_count(line: str) -> bool:
    """Tell a line such as "(240 rows)", one that gives a query's time, or Markdown's fence."""
    return _COUNT.match(line) is not None


def with_plain_bars(text: str) -> str:
    return text.replace("│", "|").replace("┃", "|").replace("║", "|")


def is_drawn(line: str, sep: str, read_options: ReadOptions) -> bool:
    """Tell a rule from a row of dashes that the user has named as marks of missing values."""
    return is_rule(line) and not all(is_missing(x, read_options) for x in split_line(line, sep))


def without_rules(text: str, sep: str, read_options: ReadOptions) -> str:
    """Leave a blank line for each rule. Near miss: a row whose values are missing, as "3 | ---"."""
    lines = pl.Series([with_plain_bars(text)]).str.split("\n").explode()
    suspects = lines.filter(lines.str.contains(_RULE)).unique()
    rules = [line for line in suspects if is_drawn(line, sep, read_options)]
    return str(lines.replace(rules, "").str.join("\n").item()) if rules else with_plain_bars(text)


class Footer:
    """Takes off the lines after a table's end: a count of its rows, a rule, or its header again.

    They are held back until the input ends. If more rows come instead, they are bad lines.
    """

    def __init__(self, header: str | None, is_ruled: bool, is_row: Callable[[str], bool]) -> None:
        self._header, self._is_ruled, self._is_row = header, is_ruled, is_row
        self.lines: list[str] = []  # Those that were left out, but for rules and the header.

    def _split(self, chunk: bytes) -> tuple[int, list[str]]:
        """Return where a footer may start, and its lines."""
        start = end = len(chunk)
        below, found = list[str](), list[str]()
        while end > 0 and len(below) <= _MOST_LINES and len(chunk) - end < 2**20:
            stop, end = end, chunk.rfind(b"\n", 0, end - 1) + 1
            if not (line := chunk[end:stop].decode(errors="replace").rstrip("\r\n")).strip():
                continue
            closes = line == self._header or (self._is_ruled and is_rule(line))
            if not closes and not is_count(line) and ("\r" in line or self._is_row(line)):
                break
            below += [line] * (not closes)
            if closes or is_count(line):
                start, found = end, below[::-1]
        return start, found

    def removed(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        held, lines = b"", list[str]()
        for chunk in chunks:
            chunk = held + chunk if held else chunk
            start, lines = self._split(chunk)
            held = chunk[start:]
            yield chunk[:start] if held else chunk
        self.lines = lines
        if held and not lines:
            yield held
