"""What a line at the top of a table looks like, beside the table's typical rows."""

import re
from collections import Counter
from contextlib import suppress
from functools import cached_property
from itertools import pairwise

from ..read_options import ReadOptions
from ..values.numbers import is_missing, is_number
from .expected_header import ExpectedHeader
from .splitting import split_line
from .top_lines import MOST_CELLS, Line, TopLines

_LONG_RUN = 8  # Settings may share the rows' shape by chance, but not so many in a row.


def _label_shape(cell: str) -> str:
    """Reduce "Mar 14 08:00" to "a 9 9:9"."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", cell))


def _number_shape(cell: str) -> str:
    """Reduce "-20.173" to "99.": its size, and whether it has a fraction."""
    return re.sub(r"\d", "9", re.sub(r"^[-+]|(?<=[.,]).*", "", cell))


class LineKinds:
    """Judges the first lines of a table whose separator and width are known."""

    def __init__(
        self,
        top: TopLines,
        sep: str,
        width: int,
        read_options: ReadOptions,
        expected: ExpectedHeader,
    ) -> None:
        self.lines = top.lines
        self.plain = top.plain
        self.sep = sep
        self.width = width
        self.read_options = read_options
        self.expected = expected
        self._typical_lines = top.typical

    def names(self, line: Line) -> list[str]:
        """Split a line as a header."""
        names_a_counter = self.sep != " " and line.text.startswith(f"#{self.sep}")
        text = line.text.lstrip("# ") if line.commented and not names_a_counter else line.text
        names = split_line(text, self.sep)
        if self.sep != " " or len(names) <= self.width:
            return names
        # Some names hold spaces.
        if len(aligned := re.split(r"\s{2,}", text.strip())) == self.width:
            return aligned
        if self.expected.phrases:
            bound = re.sub(self.expected.phrases, lambda found: found[0].replace(" ", "\0"), text)
            return [name.replace("\0", " ") for name in split_line(bound, " ")]
        return names

    def cells(self, line: Line) -> list[str]:
        return split_line(line.text, self.sep)[:MOST_CELLS]

    @cached_property
    def typical_rows(self) -> list[list[str]]:
        return [self.cells(line) for line in self._typical_lines]

    @cached_property
    def rows_start_with_digits(self) -> bool:
        return all(line.starts_with_digit for line in self._typical_lines[-3:])

    @cached_property
    def numeric_columns(self) -> list[int]:
        hits = Counter(
            i for row in self.typical_rows for i, cell in enumerate(row) if is_number(cell)
        )
        most = max(hits.values(), default=0)
        return [i for i, count in hits.items() if 2 * count >= most]

    def _where_rows_have_numbers(self, line: Line) -> list[str]:
        cells = self.cells(line)
        return [cells[i] for i in self.numeric_columns if i < len(cells)]

    def numbers(self, line: Line) -> list[str]:
        """Return the numbers that a line has where rows have numbers."""
        return list(filter(is_number, self._where_rows_have_numbers(line)))

    def words(self, line: Line) -> list[str]:
        """Return the words that a line has where rows have numbers."""
        return [
            cell
            for cell in self._where_rows_have_numbers(line)
            if not is_number(cell) and not is_missing(cell, self.read_options)
        ]

    def spans(self, line: Line) -> bool:
        """Tell whether a line is as wide, and about as full, as the rows: a title is neither."""
        names = self.names(line)
        is_sentence = self.sep == " " and len(names) > self.width and not self.expected.rows
        filled = min(self.width, *(sum(map(bool, row)) for row in self.typical_rows))
        half_full = 2 * sum(map(bool, names)) >= filled
        is_wide = len(names) >= self.width or (
            len(names) == self.width - 1 and self.may_lack_first_name(line)
        )
        return is_wide and half_full and not is_sentence

    @cached_property
    def _first_numbers(self) -> list[float]:
        """The first cells of the typical rows, if they are all numbers without quotes."""
        with suppress(ValueError):
            cells = (line.text.replace(self.sep, " ").split()[0] for line in self._typical_lines)
            if all(is_number(row[0]) for row in self.typical_rows):
                return [float(cell.replace(",", ".")) for cell in cells]
        return []

    def may_lack_first_name(self, line: Line) -> bool:
        """Tell whether a line that is a cell short may be a header, as R's is over row names.

        Near misses: a message below the header, and a device's boot log above its measurements.
        """
        above = [other for other in self.plain if other.place < line.place]
        steps = {after - before for before, after in pairwise(self._first_numbers)}
        run_one_way = not steps or min(steps) > 0 or max(steps) < 0
        if not run_one_way and not all(map(float.is_integer, self._first_numbers)):
            return False
        if self.width > 2:
            below = self.plain[len(above) + 1 :][:1]
            return not steps or all(len(self.cells(row)) >= self.width - 1 for row in below)
        has_header = any(len(self.cells(x)) == 2 and self.words(x) for x in above)
        is_below_header = has_header and not self.follows_gap(line)
        return not is_below_header and (steps <= {1} or (run_one_way and not above))

    def is_row(self, line: Line, *, may_be_empty: bool = False) -> bool:
        """Tell whether a line is whole, and has no more words than numbers where those belong."""
        if len(self.cells(line)) < min(self.width, MOST_CELLS) or not self.spans(line):
            return False
        return len(self.numbers(line)) >= max(len(self.words(line)), not may_be_empty)

    def is_units(self, line: Line) -> bool:
        """Tell a line of units from a row with a faulty value."""
        words = self.words(line)
        is_faulty_number = len(words) == 1 and words[0][0].isdigit()
        if not words or self.numbers(line) or is_faulty_number:
            return False
        bracketed = all(re.fullmatch(r"[(\[].*[)\]]", word) for word in words)
        unlabelled = self.width > len(words) == sum(bool(x.strip("-")) for x in self.cells(line))
        undated = self.width > 1 and self.rows_start_with_digits and not line.starts_with_digit
        return len(self.numeric_columns) > 1 or bracketed or unlabelled or undated

    def follows_gap(self, line: Line) -> bool:
        """Tell whether a blank line stands above this one, and not above every other."""
        places = {other.place for other in self.lines}
        return line.place - 1 not in places and line.place + 1 in places

    @cached_property
    def _typical_labels(self) -> set[str]:
        labels = {row[0] for row in self.typical_rows}
        return labels | {_label_shape(label) for label in labels if re.search(r"\d", label)}

    def has_rows_label(self, line: Line) -> bool:
        """Tell whether a line starts with one of the rows' keys, or a date like theirs."""
        label = self.cells(line)[0]
        return bool(label) and bool({label, _label_shape(label)} & self._typical_labels)

    def _shape(self, line: Line) -> tuple[str, ...]:
        first, *rest = self.cells(line)
        label = "" if is_number(first) and rest else _label_shape(first)
        return label, *(_number_shape(cell) if is_number(cell) else "" for cell in rest)

    @cached_property
    def first_own_row(self) -> Line | None:
        """The first of several lines in a row that look just like the table's own.

        Two will do if their labels are like the rows' too.
        """
        shapes = set(map(self._shape, self._typical_lines))
        alike = labelled = 0
        for index, line in enumerate(self.plain):
            is_row = self.is_row(line) and len(self.cells(line)) <= len(self.typical_rows[-1])
            alike = alike + 1 if is_row and self._shape(line) in shapes else 0
            has_label = self.has_rows_label(line) and not is_number(self.cells(line)[0])
            labelled = labelled + 1 if is_row and has_label else 0
            if alike == _LONG_RUN or labelled == 2:
                return self.plain[index + 1 - max(alike, labelled)]
        return None
