"""Untidy lines to cells: the way for any chunk that is not a plain grid."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import starmap

import numpy as np
import polars as pl

from ..._typing import Ints
from ..bad_lines import advised, leave_out
from ..log import InputError, Log, counted
from ..values.numbers import MISSING_WORDS
from .decoding import LONGEST_LINE, too_long

COMMENT = r"^\s*\"?#"
SPREADSHEET_ERROR = r"^\s*\"?#(N/A|[A-Z/0]+[!?])"  # Cells, though they start like comments.
_QUOTED = r'"(?:[^"]|"")*"'
_MOST_LINES_A_CELL = 100
_MOST_TITLES = 12  # Above another table's header. They are no fault of their own.

OtherTable = tuple[int, InputError]  # The line of its header, and the error.
Sift = Callable[[pl.DataFrame, pl.Series, int], tuple[pl.DataFrame, OtherTable | None]]


def blank_line(sep: str) -> str:
    return rf'^(?:[\s{re.escape(sep.strip())}]|"")*$'


def _cell_pattern(sep: str) -> str:
    """Match a cell, and its separator unless that is blanks. A quote counts only at its start."""
    if sep == " ":
        return rf"{_QUOTED}|[^ \t]+"
    sep = sep if sep == "\t" else re.escape(sep)
    return rf"(?: *{_QUOTED} *|[^{sep}]*){sep}"


def split_line(line: str, sep: str) -> list[str]:
    """Split one line as `LineSplitter` would, for a look at the top of a file."""
    if sep != " " and '"' not in line:
        return [cell.strip() for cell in line.split(sep)]
    found = re.findall(_cell_pattern(sep), line + sep)
    cells = (cell.removesuffix(sep).strip() for cell in found)
    return [
        cell[1:-1].replace('""', '"').strip() if re.fullmatch(_QUOTED, cell) else cell
        for cell in cells
    ]


def opens_cell(line: str, sep: str) -> bool:
    """Tell whether a line ends inside a quoted cell."""
    return (
        line.count('"') % 2 == 1
        and re.search(rf'(^|[{re.escape(sep)}]) *"([^"]|"")*$', line) is not None
    )


def damaged(log: Log, line: int) -> InputError:
    cause = "the file has binary data here, as after a crash or a faulty copy"
    return log.error(cause, f"line {line}")


def _unclosed(log: Log, line: int) -> InputError:
    return log.error("a quote is opened and never closed; remove or close it", f"line {line}")


def _too_long(log: Log, line: int) -> InputError:
    return too_long(log, f"line {line}")


@dataclass(frozen=True)
class HashRow:
    """Tells a row whose label starts with #, as in "#2,0.8", from a comment."""

    sep: str
    plain_labels: frozenset[str] = frozenset()  # With # before one, its row is commented out.

    def holds(self, line: pl.Expr) -> pl.Expr:
        sep = r"[ \t]" if self.sep == " " else f"[{self.sep}]"
        value = rf'(?i) *"?([-+.,]?\d[\d.,e+-]*|nan|{MISSING_WORDS})"? *'
        label = line.str.extract(rf'^\s*"?#([^\s#].*?)"? *{sep}')
        is_row = ~label.is_in(list(self.plain_labels)) & line.str.contains(f"{sep}{value}({sep}|$)")
        return is_row.fill_null(False)


@dataclass(frozen=True)
class SplitRows:
    """Rows of cells, end to end."""

    cells: pl.Series
    starts: Ints  # Of each row.
    counts: Ints
    lines: Ints
    quotes: bool

    def columns(self, columns: list[int]) -> pl.Series:
        """Return whole columns, one after another, without their quotes."""
        wanted = np.array(columns, np.int64)[:, None]
        places = pl.Series((self.starts + wanted).ravel())
        if wanted.max() >= self.counts.min():
            places = places.set(pl.Series((wanted >= self.counts).ravel()), None)  # type: ignore[arg-type]
        cells = self.cells.gather(places)
        if not self.quotes:
            return cells
        cell = pl.first().str.strip_chars()
        inside = (
            cell.str.strip_prefix('"')
            .str.strip_suffix('"')
            .str.replace_all('""', '"', literal=True)
        )
        quoted = cell.str.starts_with('"') & cell.str.ends_with('"')
        return cells.to_frame().select(pl.when(quoted).then(inside).otherwise(cell)).to_series()


class LineSplitter:
    """Splits the chunks of one file, whose rows have from `fewest` to `width` cells."""

    def __init__(
        self,
        sep: str,
        fewest: int,
        width: int,
        header: str | None,
        hash_row: HashRow | None,
        sift: Sift,
        log: Log,
    ) -> None:
        self.sep = sep
        self.fewest = fewest
        self.width = width
        self.header = header
        self.log = log
        self.hash_row = hash_row
        self._sift = sift
        self.unfinished = ""  # The lines of a row whose quoted cell runs on into the next chunk.
        self.commented = 0
        self._fault: InputError | None = None

    def raise_fault(self) -> None:
        """Raise the error of the faulty line at which `split` stopped, if it met one."""
        if self._fault:
            raise self._fault

    def _without(
        self,
        lines: pl.Series,
        bad: list[int],
        first_line: int,
        fault: Callable[[Log, int], InputError],
    ) -> pl.Series:
        """Blank some bad lines if they are to be left out, or else stop at the first."""
        if not bad:
            return lines
        if self.log.skips_bad_lines:
            leave_out(len(bad), (fault(self.log, first_line + place) for place in bad), self.log)
            return lines.scatter(bad, "")
        self._fault = advised(fault(self.log, first_line + bad[0]), self.log)
        return lines[: bad[0]]

    def _was_cut(self, below: list[str], closed: bool) -> bool:
        """Tell a line that was cut inside quotes from a cell with line breaks, by the lines below.

        One of them is a whole row, or the next quote does not end a cell.
        """
        whole = (line for line in below if line and line.count('"') % 2 == 0)
        if any(self.fewest <= len(split_line(line, self.sep)) <= self.width for line in whole):
            return True
        return closed and not re.match(rf'([^"]|"")*" *([{re.escape(self.sep)}]|$)', below[-1])

    def _rejoined(self, lines: pl.Series, first_line: int, last: bool) -> pl.Series:
        """Move the continuations of quoted cells up to their rows, leaving blank lines."""
        odd = (lines.str.count_matches('"', literal=True) % 2 == 1).arg_true().to_list()
        changed: dict[int, str] = {}
        unclosed = []
        for turn, start in enumerate(odd):
            is_passed_over = start in changed or re.match(COMMENT, lines[start])
            if is_passed_over or not opens_cell(lines[start], self.sep):
                continue
            stop = odd[turn + 1] + 1 if turn + 1 < len(odd) else None
            too_far = (stop or len(lines)) - start > _MOST_LINES_A_CELL or (stop is None and last)
            if too_far or (
                self.log.skips_bad_lines
                and self._was_cut(lines[start + 1 : stop].to_list(), stop is not None)
            ):
                unclosed.append(start)
                if self.log.skips_bad_lines:
                    continue
                break
            row = "\n".join(lines[start:stop])
            changed |= dict.fromkeys(range(start, stop or len(lines)), "")
            if stop is None:
                self.unfinished = row
            else:
                changed[start] = row
        if changed:
            lines = lines.scatter(list(changed), list(changed.values()))
        return self._without(lines, unclosed, first_line, _unclosed)

    def split(self, text: str, first_line: int, last: bool = False) -> SplitRows:
        """Split a chunk, leaving out blank lines, comments and repeats of its top."""
        first_line -= self.unfinished.count("\n")
        text = self.unfinished + text
        self.unfinished = ""
        quotes = '"' in text
        lines = pl.Series("line", [text]).str.split("\n").explode()
        if "\0" in text:
            zeros = lines.str.contains("\0", literal=True).arg_true().to_list()
            lines = self._without(lines, zeros, first_line, damaged)
        long = (lines.str.len_bytes() > LONGEST_LINE).arg_true().to_list()
        lines = self._without(lines, long, first_line, _too_long)
        if quotes:
            lines = self._rejoined(lines, first_line, last)
        line = pl.col("line").str.strip_prefix("\ufeff")
        if self.sep == " ":
            cells = line.str.extract_all(_cell_pattern(" "))
        elif quotes:
            cells = (
                (line + self.sep)
                .str.extract_all(_cell_pattern(self.sep))
                .list.eval(pl.element().str.strip_suffix(self.sep))
            )
        else:
            cells = line.str.split(self.sep)
        comment = line.str.contains(COMMENT) & ~line.str.contains(SPREADSHEET_ERROR)
        rows = lines.to_frame().with_row_index("number", first_line)
        # In a single column, "" is a missing value.
        blank = blank_line(self.sep) if self.width > 1 else r"^\s*$"
        rows = rows.filter(~line.str.contains(blank) & line.ne_missing(self.header))
        labelled = self.hash_row.holds(line) if self.hash_row else False
        rows = rows.select("number", line, cells=cells, comment=comment, labelled=labelled)
        rows = rows.with_columns(count=pl.col("cells").list.len())
        if self.hash_row:
            whole = pl.col("count").is_between(self.fewest, self.width)
            rows = rows.with_columns(pl.col("comment") & ~(pl.col("labelled") & whole))
        rows, other = self._sift(rows, lines, first_line)
        if other:
            rows = rows.filter(pl.col("number") < other[0])
            self._fault = other[1]
        if self.width > 1 and self.sep != " ":
            self.commented += rows.filter("comment", count=self.width).height
        rows = rows.filter(~pl.col("comment"))
        rows = self._without_odd_widths(rows, first_line + text.count("\n"), other)
        counts = rows["count"].to_numpy().astype(np.int64)
        flat = rows["cells"].explode() if len(rows) else pl.Series(dtype=pl.String)
        return SplitRows(
            flat, np.cumsum(counts) - counts, counts, rows["number"].to_numpy(), quotes
        )

    def _odd_width(self, unended: int, number: int, cells: int) -> InputError:
        """Word the error for a row's width. Only a last line without its end can have been cut."""
        if cells < self.fewest:
            ask = "is the file cut short? If not, " if number == unended else ""
            cause = f"{ask}mend the line, or start it with # to leave it out"
        else:
            cause = "quote any cell that holds the separator, or name the separator with --sep"
        return self.log.error(
            f"the line has {counted(cells, 'cell')} where the table has {self.fewest}; {cause}",
            f"line {number}",
        )

    def _without_odd_widths(
        self, rows: pl.DataFrame, unended: int, other: OtherTable | None
    ) -> pl.DataFrame:
        """Leave out the rows of another width if they are to be, or else stop at the first."""
        count = pl.col("count")
        odd = rows.filter((count < self.fewest) | (count > self.width))
        surplus = pl.col("cells").list.slice(self.width).list.join("").str.strip_chars(' "\t') != ""
        odd = odd.filter((count < self.fewest) | surplus).select("number", "count")
        if odd.is_empty():
            return rows
        faults = starmap(partial(self._odd_width, unended), odd.iter_rows())
        if self.log.skips_bad_lines:
            leave_out(len(odd), faults, self.log)
            return rows.filter(~pl.col("number").is_in(odd["number"].implode()))
        is_title = other is not None and other[0] - odd["number"][0] <= _MOST_TITLES
        if not (is_title and len(odd) == len(rows.filter(pl.col("number") >= odd["number"][0]))):
            self._fault = advised(next(faults), self.log)
        return rows.filter(pl.col("number") < odd["number"][0])
