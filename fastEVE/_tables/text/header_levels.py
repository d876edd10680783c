"""A header of several levels, as pandas writes it. A further line may name the index."""

from itertools import accumulate, takewhile
from typing import NamedTuple

from ..values.numbers import is_number
from .line_kinds import LineKinds
from .top_lines import Line, trimmed

_MOST_LEVELS = 4


class Levels(NamedTuple):
    lines: list[Line]
    names: list[str]


def _is_level(kinds: LineKinds, line: Line) -> bool:
    """A level may have numbers, such as years, if it does not start as the rows do."""
    if len(kinds.cells(line)) != len(kinds.typical_rows[-1]) or kinds.has_rows_label(line):
        return False
    if kinds.rows_start_with_digits:
        return not line.starts_with_digit
    return not kinds.numbers(line)


def _are_distinct(names: list[str]) -> bool:
    return all(names) and len(set(names)) == len(names)


def _own_or_last(last: str, own: str) -> str:
    return own or last


def header_levels(kinds: LineKinds) -> Levels | None:
    """Name the columns by one level if that tells them apart, and else by all, as in Close.QQX.

    Near misses, left to the other rules: names over units, and titles over distinct names.
    """
    if kinds.width < 2 or kinds.sep == " " or kinds.expected.mixed or kinds.expected.rows:
        return None
    lines = list(takewhile(lambda line: _is_level(kinds, line), kinds.plain[: _MOST_LEVELS + 2]))
    if not 2 <= len(lines) <= _MOST_LEVELS + 1 or len(lines) == len(kinds.plain):
        return None
    levels = [kinds.names(line) for line in lines]
    index = levels[-1][: trimmed(levels[-1])]
    has_index = len(levels) > 2 and all(index) and not any(map(is_number, index))
    has_index &= 0 < len(index) < len(levels[0]) and not any(levels[0][1 : len(index)])
    if not has_index:  # A row without its label has numbers that do not repeat as a level's do.
        numbered = (own for own in levels if any(map(is_number, own)))
        if any(_are_distinct(own[1:]) for own in numbered):
            return None
        is_in_a_group = levels[0][0] and levels[0][0] == levels[0][1]
        index = [] if is_in_a_group else levels[-1][:1]
    levels = levels[: len(levels) - has_index]
    named = {name.casefold() for name in kinds.expected.labels}
    if index:
        index[0] = next((own[0] for own in levels if own[0].casefold() in named), index[0])
    width = max(map(trimmed, levels))  # A separator may end each line.
    *upper, lowest = (own[len(index) : width] for own in levels)
    nameless = levels[0][width:]
    if (distinct := next(filter(_are_distinct, [*upper, lowest]), None)) is not None:
        return Levels(lines, index + distinct + nameless) if has_index else None
    # A spreadsheet writes the name of a group over its first column alone.
    filled = (accumulate(own, _own_or_last) for own in upper)
    joined = [".".join(filter(None, parts)) for parts in zip(*filled, lowest, strict=True)]
    return Levels(lines, index + joined + nameless) if _are_distinct(joined) else None
