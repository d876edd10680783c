"""Untidy lines to cells: the way for any chunk that is not a plain grid."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..._typing import Ints
from ..log import Log, counted
from .decoding import LONGEST_LINE, too_long

COMMENT = r"^\s*\"?#"
SPREADSHEET_ERROR = r"^\s*\"?#(N/A|[A-Z/0]+[!?])"  # Cells, though they start like comments.
_QUOTED = r'"(?:[^"]|"")*"'
_MOST_LINES_A_CELL = 100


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

    def __init__(self, sep: str, fewest: int, width: int, header: str | None, log: Log) -> None:
        self.sep, self.fewest, self.width, self.header, self.log = sep, fewest, width, header, log
        self.unfinished = ""  # The lines of a row whose quoted cell runs on into the next chunk.
        self.commented = 0

    def _rejoined(self, lines: pl.Series, first_line: int, last: bool) -> pl.Series:
        """Move the continuations of quoted cells up to their rows, leaving blank lines."""
        odd = (lines.str.count_matches('"', literal=True) % 2 == 1).arg_true().to_list()
        changed: dict[int, str] = {}
        for turn, start in enumerate(odd):
            if (
                start in changed
                or re.match(COMMENT, lines[start])
                or not opens_cell(lines[start], self.sep)
            ):
                continue
            stop = odd[turn + 1] + 1 if turn + 1 < len(odd) else None
            if (stop or len(lines)) - start > _MOST_LINES_A_CELL or (stop is None and last):
                raise self.log.error(
                    "a quote is opened and never closed; remove or close it",
                    f"line {first_line + start}",
                )
            row = "\n".join(lines[start:stop])
            changed |= dict.fromkeys(range(start, stop or len(lines)), "")
            if stop is None:
                self.unfinished = row
            else:
                changed[start] = row
        return lines.scatter(list(changed), list(changed.values())) if changed else lines

    def split(self, text: str, first_line: int, last: bool = False) -> SplitRows:
        """Split a chunk, leaving out blank lines, comments and repeats of the header."""
        first_line -= self.unfinished.count("\n")
        text, self.unfinished, quotes = self.unfinished + text, "", '"' in self.unfinished + text
        lines = pl.Series("line", [text]).str.split("\n").explode()
        if len(long := (lines.str.len_bytes() > LONGEST_LINE).arg_true()):
            raise too_long(self.log, f"line {first_line + long[0]}")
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
        blank = (
            blank_line(self.sep) if self.width > 1 else r"^\s*$"
        )  # In a single column, "" is a missing value.
        rows = rows.filter(~line.str.contains(blank) & line.ne_missing(self.header))
        rows = rows.select("number", cells=cells, comment=comment).with_columns(
            count=pl.col("cells").list.len()
        )
        if self.width > 1 and self.sep != " ":
            self.commented += rows.filter("comment", count=self.width).height
        rows = rows.filter(~pl.col("comment"))
        self._check_widths(rows, None if text.endswith("\n") else first_line + len(lines) - 1)
        counts = rows["count"].to_numpy().astype(np.int64)
        flat = rows["cells"].explode() if len(rows) else pl.Series(dtype=pl.String)
        return SplitRows(
            flat, np.cumsum(counts) - counts, counts, rows["number"].to_numpy(), quotes
        )

    def _check_widths(self, rows: pl.DataFrame, unended: int | None) -> None:
        """Refuse a row of another width. Only a last line without its end can have been cut."""
        count = pl.col("count")
        odd = rows.filter((count < self.fewest) | (count > self.width))
        surplus = pl.col("cells").list.slice(self.width).list.join("").str.strip_chars(' "\t') != ""
        for number, _, _, cells in odd.filter((count < self.fewest) | surplus).head(1).iter_rows():
            if cells < self.fewest:
                ask = "is the file cut short? If not, " if number == unended else ""
                cause = f"{ask}mend the line, or start it with # to leave it out"
            else:
                cause = "quote any cell that holds the separator, or name the separator with --sep"
            raise self.log.error(
                f"the line has {counted(cells, 'cell')} where the table has {self.fewest}; {cause}",
                f"line {number}",
            )
