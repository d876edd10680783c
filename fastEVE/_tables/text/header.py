"""Telling a table's header from its titles, its units and its rows."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..read_options import ReadOptions
from ..values.numbers import is_missing, is_number
from .splitting import split_line

MOST_CELLS = 2_000  # Looked at in each line.
STARTS_WITH_DIGIT = r'[ \t"]*[-+.]?\d'  # As a logger's rows do, and its settings do not.
_MOST_HEADER_LINES = 5


class Section(NamedTuple):
    """How a tool marks off its table within a file. Each is a pattern for a line's start."""

    opens: str  # The table follows the last such line at the top of the file,
    closes: str | None = None  # and ends before this one.
    recurs: bool = False  # Each further `opens` begins another part, with the same columns.


FINAL_REPORT = Section(r"(?i:\W*\[data\]\W*$)")


@dataclass(frozen=True)
class ExpectedHeader:
    """What a caller knows of its headers."""

    is_header: Callable[[list[str]], bool] = lambda names: False
    phrases: str | None = None  # Matches the names that hold spaces though spaces separate.
    mixed: bool = False  # A column may mix words and numbers, as chromosomes do.
    sections: tuple[Section, ...] = (FINAL_REPORT,)
    values: tuple[str, ...] = ()  # The columns of values that a user named,
    labels: tuple[str, ...] = ()  # and those of keys and times.
    rows: bool = False  # Each row is a series, and has a length of its own.


class Line(NamedTuple):
    """A line that is not blank."""

    place: int  # From 0.
    text: str
    commented: bool


def trimmed(cells: list[str]) -> int:
    """Count the cells up to the last that is not empty."""
    return next((len(cells) - i for i, cell in enumerate(reversed(cells)) if cell), 0)


def _starts_with_digit(line: Line) -> bool:
    return re.match(STARTS_WITH_DIGIT, line.text) is not None


class FirstLines:
    """The first lines of a table whose separator and width are known."""

    def __init__(
        self,
        lines: list[Line],
        sep: str,
        width: int,
        read_options: ReadOptions,
        expected_header: ExpectedHeader,
        typical: list[Line],
    ) -> None:
        self._typical_lines = typical
        self.lines, self.sep, self.width, self.read_options, self.expected_header = (
            lines,
            sep,
            width,
            read_options,
            expected_header,
        )
        self.plain = [line for line in lines if not line.commented]

    def names(self, line: Line) -> list[str]:
        """Split a line as a header."""
        text = line.text.lstrip("# ") if line.commented else line.text
        if self.sep != " " and line.text.startswith(f"#{self.sep}"):  # The name of a counter.
            text = line.text
        names = split_line(text, self.sep)
        if self.sep == " " and len(names) > self.width:
            if len(aligned := re.split(r"\s{2,}", text.strip())) == self.width:
                return aligned
            if self.expected_header.phrases:
                bound = re.sub(
                    self.expected_header.phrases, lambda found: found[0].replace(" ", "\0"), text
                )
                return [name.replace("\0", " ") for name in split_line(bound, " ")]
        return names

    def _cells(self, line: Line) -> list[str]:
        return split_line(line.text, self.sep)[:MOST_CELLS]

    @cached_property
    def _typical(self) -> list[list[str]]:
        return [self._cells(line) for line in self._typical_lines]

    @cached_property
    def _numeric(self) -> list[int]:
        hits = Counter(i for row in self._typical for i, cell in enumerate(row) if is_number(cell))
        most = max(hits.values(), default=0)
        return [i for i, count in hits.items() if 2 * count >= most]

    def _in_numeric_columns(self, line: Line) -> tuple[int, list[str]]:
        """Return how many numbers a line has where rows have numbers, and which words."""
        cells = self._cells(line)
        cells = [cells[i] for i in self._numeric if i < len(cells)]
        words = [
            cell
            for cell in cells
            if not is_number(cell) and not is_missing(cell, self.read_options)
        ]
        return sum(map(is_number, cells)), words

    def _spans(self, line: Line) -> bool:
        """Tell whether a line is as wide, and about as full, as the rows: a title is neither."""
        names, filled = self.names(line), min(sum(map(bool, row)) for row in self._typical)
        wide = len(names) >= self.width - 1 and (
            self.sep != " " or len(names) <= self.width or self.expected_header.rows
        )
        return wide and 2 * sum(map(bool, names)) >= min(filled, self.width)

    def _is_row(self, line: Line, fewest_numbers: int) -> bool:
        numbers, words = self._in_numeric_columns(line)
        whole = len(self._cells(line)) >= min(self.width, MOST_CELLS) and self._spans(line)
        return whole and numbers >= max(len(words), fewest_numbers)

    def _expected(self) -> Line | None:
        """Find the header that the caller knows; of a commented and a plain one, the plain."""
        found = None
        for line in self.lines:
            if self.expected_header.is_header(self.names(line)) and (
                not line.commented or self._spans(line)
            ):
                found = line
            if found and not line.commented:
                break
        return found

    def _heads(self, upper: Line) -> bool:
        """Of two lines of words above the rows, tell whether the upper is the header."""
        if self.width == 1:
            return " " not in upper.text.strip()
        names = self.names(upper)  # Titles over groups of columns repeat, or leave gaps.
        return self.sep != " " and all(names[1:]) and len(set(names)) == len(names) > 1

    def _has_symbols(self, line: Line) -> bool:
        """Tell whether a line's cells are as short, or as bare of letters, as units are."""
        cells = self._cells(line)
        return max(map(len, cells)) <= 3 or any(re.match(r"[(\[%°]", cell) for cell in cells)

    def _names_among(self, worded: list[Line]) -> Line:
        """Choose the names among lines of words: settings may come before, and units after."""
        named = [
            line
            for line in worded
            if self._heads(line)
            and not any(map(is_number, cells := self._cells(line)))
            and trimmed(cells) >= min(trimmed(self._cells(worded[-1])), self.width)
        ]
        timed = [line for line in named if re.search("(?i)time|date", self._cells(line)[0])]
        if timed and self._rows_start_with_digits:
            return timed[-1]
        if worded[1:] and self.width > 1 and self._follows_gap(worded[-1]) and worded[-1] in named:
            return worded[-1]
        above = [line for line in named if line != worded[-1]]
        plain = [line for line in above if self.width > 1 and not self._has_symbols(line)]
        for line in (plain or above)[-1:]:
            between = worded[worded.index(line) + 1 : -1]
            if all(other in above or self._is_units(other) for other in between):
                return line
        return worded[-1]

    def _is_units(self, line: Line) -> bool:
        numbers, words = self._in_numeric_columns(line)
        bracketed = all(re.fullmatch(r"[(\[].*[)\]]", word) for word in words)
        undated = self.width > 1 and self._rows_start_with_digits and not _starts_with_digit(line)
        alone = self.width > len(words) == sum(map(bool, self._cells(line)))
        return (
            not numbers
            and bool(words)
            and (len(self._numeric) > 1 or bracketed or alone or undated)
            and (len(words) > 1 or not words[0][0].isdigit())  # Else it is a faulty number.
        )

    def _commented_header(self, first: Line) -> Line | None:
        for line in self.lines:
            if line.commented and line.place == first.place - 1 and self.width > 1:
                names = self.names(line)
                fits = self.width <= trimmed(names) <= len(self._typical[-1])
                if fits and not any(map(is_number, names)):
                    return line
        return None

    def header(self) -> Line | None:
        """Return the header, if there is one."""
        if self.read_options.header is not None:
            return self.plain[0] if self.read_options.header else None
        if expected := self._expected():
            return expected
        first = self.first_row()
        if first is None:
            return next(filter(self._spans, self.plain), self.plain[0])
        above = [line for line in self.plain if line.place < first.place]
        worded = [line for line in above if self._spans(line) and self._in_numeric_columns(line)[1]]
        if worded:
            return self._names_among(worded[-_MOST_HEADER_LINES:])
        if self._in_numeric_columns(first)[1] and not self.expected_header.mixed:
            return first  # Some of its names are numbers.
        return self._commented_header(first)

    @cached_property
    def _rows_start_with_digits(self) -> bool:
        return all(map(_starts_with_digit, self._typical_lines[-3:]))

    def _follows_gap(self, line: Line) -> bool:
        """Tell whether a blank line stands above this one, and not above every other."""
        places = {other.place for other in self.lines}
        return line.place - 1 not in places and line.place + 1 in places

    def _end_of_settings(self) -> int:
        """Count the lines down to a header that has settings above it, which may look like rows.

        Settings start with a name where rows start with a digit. Above other rows, they are known
        by their distinct names and a blank line.
        """
        if self.width == 1 or self.expected_header.mixed:
            return 0
        end, digits, names = 0, self._rows_start_with_digits, set[str]()
        for i, line in enumerate(self.plain[:-1]):
            name = line.text.lstrip().partition(self.sep)[0].strip('" ')
            if digits:
                unnamed = _starts_with_digit(line) or is_missing(name, self.read_options)
                if unnamed and self._is_row(line, 1):
                    break
            elif name in names:
                break
            if digits or (i and self._follows_gap(line)):
                numbers, words = self._in_numeric_columns(line)
                end = i + 1 if words and not numbers and self._spans(line) else end
            names.add(name)
        return end

    def first_row(self) -> Line | None:
        """Return the first line that looks like a row, or like missing values above one."""
        if self.read_options.header is False:
            return self.plain[0]
        below = range(self._end_of_settings(), len(self.plain))
        first = next((i for i in below if self._is_row(self.plain[i], 1)), None)
        while first and self._is_row(self.plain[first - 1], 0):
            first -= 1
        return None if first is None else self.plain[first]

    def units(self, header: Line) -> list[Line]:
        """Return the lines of units and the like between a header and the rows."""
        below = [line for line in self.plain if line.place > header.place]
        for count, line in enumerate(below[:_MOST_HEADER_LINES]):
            if any(map(is_number, self._cells(line)[: self.width])) or not self._is_units(line):
                return below[:count] if self._is_row(line, 0) else []
        return []
