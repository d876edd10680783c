"""Headers among the rows: the table's own again, which is passed over, or another table's.

Another table's rows must never join this one's, so its header is an error even where bad lines
are left out. A message or a row of faults is only a bad line, and is the near miss of each rule.
"""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import cached_property

import polars as pl

from ..log import InputError, Log, quoted
from ..table import WantedColumns, find_columns
from ..values.numbers import MISSING, is_number
from .dialect import Dialect
from .expected_header import ExpectedHeader
from .splitting import COMMENT, OtherTable, blank_line, split_line

_FAULT = re.compile(
    r"(?i)\b(err(or)?\d*|fail\w*|fault|time ?out|over(flow|load|range)|ovf|invalid|bad|lost|no|not"
    r"|off(line)?|unavailable|unknown|none|warn\w*|info|re(set|try|start|boot)\w*|(dis|re)?conn\w+"
    r"|(boot|start|wait|calibrat)ing|ready)\b"
)
_WORD = r"[\p{L}_--eE]"  # A number has no such character.
_NAME = re.compile(r"[^\W\d][\w./%°-]*( ?[(\[][^()\[\]]*[)\]])?")
_ROWS_AWAITED = 9  # Units and comments may stand between a header and its first row.
_SMALL_CHUNK = 2**16  # Bytes. A slow pipe may bring a title without the header below it.


def _shapes(lines: pl.Series) -> pl.Series:
    """Spell lines so that they are equal whatever their blanks and figures, such as the time."""
    return lines.str.replace_all(r"\s+", "").str.replace_all(r"\d+", "9")


def _are_words(cells: pl.Series) -> pl.Series:
    """Tell words from numbers and from the marks of missing values."""
    found = cells.str.contains(_WORD).fill_null(False)
    if len(places := found.arg_true()):
        found = found.scatter(places, ~cells[places].str.strip_chars(' \t"').str.contains(MISSING))
    return found


class _Rows:
    """A chunk's rows, for a quick look below any one of them."""

    def __init__(self, rows: pl.DataFrame) -> None:
        self._lines = rows["line"]
        self._numbers, self._are_comments = rows["number"].to_numpy(), rows["comment"].to_numpy()

    def below(self, number: int) -> Iterator[str]:
        """Yield the next few lines, but for comments."""
        start = bisect_right(self._numbers, number)
        for place in range(start, min(start + _ROWS_AWAITED, len(self._numbers))):
            if not self._are_comments[place]:
                yield self._lines[place]


class LaterHeaders:
    """Looks for headers in the chunks of one table."""

    def __init__(
        self, dialect: Dialect, wanted: WantedColumns, expected: ExpectedHeader, log: Log
    ) -> None:
        self._dialect, self._log = dialect, log
        self._names = [name.casefold() for name in dialect.names]
        named = (*expected.values, *expected.labels)
        labels = {i for name in named for i in find_columns(dialect.names, name)}
        labels.update(wanted.text if expected.mixed else dialect.numeric)
        # A header may differ in the other columns, such as those of text that is skipped.
        self._compared = [*wanted.values, *wanted.integers, *labels.intersection(wanted.text)]
        numeric = set(dialect.numeric).intersection(self._compared)
        self._witness = max(numeric, default=None) if dialect.header else None
        self._has_hash = bool(re.match(COMMENT, dialect.header or ""))
        self._gap_at = 0  # The last chunk's last line, if that was blank or a comment.
        self._awaiting: tuple[int, int, str] | None = None  # A line of names, of another width.
        self.repeats = 0  # Of titles and units.

    def may_lie_in(self, chunk: bytes, frame: pl.DataFrame) -> bool:
        """Tell whether a plain grid needs a closer look, once it has been parsed."""
        dialect = self._dialect
        if len(chunk) < _SMALL_CHUNK and any(line.encode() in chunk for line in dialect.asides):
            return True
        if any(column.dtype.is_numeric() for column in frame.iter_columns()):
            return False
        if self._witness is None:
            return dialect.header is not None and dialect.header.encode() in chunk
        cells = frame[str(self._witness)]
        words = cells.filter(_are_words(cells)).unique()
        own = self._names[self._witness]
        return any(not _FAULT.search(word) or own in word.casefold() for word in words)

    @cached_property
    def _labels(self) -> dict[int, set[str]]:
        """The first cells of each column of words."""
        columns = enumerate(zip(*self._dialect.sample, strict=False))
        return {
            i: set(cells)
            for i, cells in columns
            if i not in self._dialect.numeric and not any(cell[:1].isdigit() for cell in cells)
        }

    def _cells(self, line: str) -> list[str]:
        text = line.lstrip("# ") if self._has_hash else line
        cells = split_line(text, self._dialect.sep)
        lacks_corner = not self._names[0] and len(cells) == len(self._names) - 1
        return [""] * lacks_corner + cells

    def _fits(self, cells: list[str]) -> bool:
        return self._dialect.fewest <= len(cells) <= len(self._names)

    def _is_own(self, cells: list[str]) -> bool:
        if not self._fits(cells):
            return False
        same = [cells[i].casefold() == self._names[i] for i in self._compared if i < len(cells)]
        return bool(same) and all(same)

    def _may_be_names(self, cells: list[str]) -> bool:
        new = [cell for cell in cells if cell and cell.casefold() not in self._names]
        is_a_row = any(cells[i] in own - {""} for i, own in self._labels.items() if i < len(cells))
        if is_a_row or len(set(new)) < len(new) or any(map(is_number, new)):
            return False
        # A name such as "error" counts for nothing beside the table's own.
        faults = sum(bool(_FAULT.search(cell)) for cell in new)
        return not faults or (faults == 1 and len(cells) > 2 and self._shares_names(cells))

    def _shares_names(self, cells: list[str]) -> bool:
        folded = [cell.casefold() for cell in cells]
        in_place = any(
            cell and cell == name for cell, name in zip(folded, self._names, strict=False)
        )
        return in_place or len(set(folded).intersection(self._names) - {""}) > 1

    def _are_other_names(self, cells: list[str], is_comment: bool, is_set_apart: bool) -> bool:
        """Judge words in a line that is as wide as the rows."""
        if self._shares_names(cells):
            return True
        look_like_names = all(_NAME.fullmatch(cell) for cell in cells if cell)
        words_are_rare = len(cells) - len(self._labels) > 1 and self._dialect.sep != " "
        return look_like_names and not is_comment and (is_set_apart or words_are_rare)

    def _another_table(self, number: int, line: str) -> InputError:
        return self._log.error(
            f"another table starts here, with other names ({quoted(line.strip())}); save each "
            f"table as a file of its own, or read this one with --skip {number - 1}",
            f"line {number}",
        )

    def _awaited(self, rows: _Rows) -> OtherTable | None:
        """Names of another width are a header if a row of that width follows them."""
        if not self._awaiting:
            return None
        number, width, line = self._awaiting
        for text in rows.below(number):
            if len(cells := split_line(text, self._dialect.sep)) != width:
                self._awaiting = None
                break
            figures = sum(bool(re.match(r"[-+.]?\d", cell)) for cell in cells)
            if figures > (width // 2 if self._dialect.sep == " " else 0):
                return number, self._another_table(number, line)
        return None

    def _suspects(self, odd: pl.DataFrame) -> Iterator[tuple[int, str, bool, list[str]]]:
        """Yield the odd lines that may be names, with their cells. A log repeats its messages."""
        if odd.is_empty():
            return
        has_number = pl.col("cells").list.eval(pl.element().cast(pl.Float64, strict=False))
        odd = odd.filter(has_number.list.max().is_null())
        cells_of = {
            line: cells
            for line in odd["line"].unique()
            if self._fits(cells := self._cells(line)) or len(cells) > 1
            if self._is_own(cells) or self._may_be_names(cells)
        }
        odd = odd.filter(pl.col("line").is_in(list(cells_of)))
        for number, line, is_comment in odd.select("number", "line", "comment").iter_rows():
            yield number, line, is_comment, cells_of[line]

    def _first_other(
        self, rows: _Rows, odd: pl.DataFrame, is_gap: Callable[[int], bool]
    ) -> tuple[list[int], OtherTable | None]:
        """Return the lines with the table's own names, as far as the first with others."""
        own: list[int] = []
        if found := self._awaited(rows):
            return own, found
        for number, line, is_comment, cells in self._suspects(odd):
            if self._is_own(cells):
                own.append(number)
            elif self._fits(cells):
                if self._are_other_names(cells, is_comment, is_gap(number - 1)):
                    return own, (number, self._another_table(number, line))
            elif not self._awaiting:
                self._awaiting = number, len(cells), line
                if found := self._awaited(rows):
                    return own, found
        return own, None

    def _gap_finder(self, lines: pl.Series, first_line: int) -> Callable[[int], bool]:
        """Return a test of whether a line is blank or a comment, in a chunk or just above it."""
        gap = re.compile(f"{COMMENT}|{blank_line(self._dialect.sep)}")
        before = self._gap_at

        def is_gap(number: int) -> bool:
            if number < first_line:
                return number == before
            return bool(gap.match(lines[number - first_line]))

        last = first_line + len(lines) - 2  # The very last follows the line end.
        self._gap_at = last if last >= first_line and is_gap(last) else before
        return is_gap

    def _odd(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Return the lines of another width, and those with a word in place of a number."""
        is_odd = ~rows["count"].is_between(self._dialect.fewest, len(self._names))
        if self._witness is not None:
            is_odd |= _are_words(rows["cells"].list.get(self._witness, null_on_oob=True))
        return rows.filter(is_odd.zip_with(~rows["comment"], pl.Series([self._has_hash])))

    def _repeated_asides(self, rows: pl.DataFrame, odd: pl.DataFrame) -> pl.Series:
        """Return the numbers of the lines that repeat a title or the units."""
        if not (asides := self._dialect.asides):
            return rows["number"].clear()
        same = rows.filter(pl.col("line").is_in(asides))
        alike = odd.filter(_shapes(odd["line"]).is_in(_shapes(pl.Series(asides)).implode()))
        return pl.concat([same["number"], alike["number"]]).unique()

    def sift(
        self, rows: pl.DataFrame, lines: pl.Series, first_line: int
    ) -> tuple[pl.DataFrame, OtherTable | None]:
        """Take the repeats out of some rows. Return too where another table starts, if one does.

        The rows have the `number`, `line`, `cells` and `count` of each line that is not blank, and
        whether it is a `comment`.
        """
        odd = self._odd(rows)
        repeats = self._repeated_asides(rows, odd)
        own: list[int] = []
        other = None
        if self._witness is not None:
            if len(repeats):
                odd = odd.filter(~odd["number"].is_in(repeats.implode()))
            own, other = self._first_other(_Rows(rows), odd, self._gap_finder(lines, first_line))
        self.repeats += len(repeats.filter(repeats < other[0]) if other else repeats)
        if own or len(repeats):
            rows = rows.filter(~pl.col("number").is_in([*own, *repeats]))
        return rows, other
