"""Telling a table's header from its titles, its units and its rows."""

import re
from collections.abc import Callable
from typing import NamedTuple

from ..values.numbers import is_missing, is_number
from ..values.units import affixes_of
from .line_kinds import LineKinds
from .top_lines import Line, trimmed

_MOST_HEADER_LINES = 5
_SYMBOL = re.compile(r"[(\[%°]")
_UNIT_OR_TYPE = re.compile(
    r"(?i)(milli|micro)?(second|volt|amp|ampere|watt|met(er|re))s?|[mµu][vas]|deg(ree)?s?[ _]?[cf]?"
    r"|celsius|percent|(float|double|u?int|integer|real|decimal)\d*|numeric|number|string"
)
_DATE_OR_TIME = re.compile(r"\d+[-/.]\d+[-/.]\d+|\d+:\d\d")
_TIME_NAME = re.compile(r"(?i)(date|time|date[ _/]?time|time[ _]?stamp)\b")
_ABOUT_TIME = re.compile(r"(?i)time|date|zeit|datum|fecha|heure|^ts?$")


class Head(NamedTuple):
    """How a table begins."""

    header: Line | None
    units: list[Line]
    top: int  # The place of its first line. What stands above is a title.
    rows_start: int


def _describes(kinds: LineKinds, line: Line) -> bool:
    """Tell whether a line's words repeat, or are mostly symbols, units or types."""
    words = kinds.words(line)
    if words[1:] and words[0] == kinds.cells(line)[0]:  # The first may be a clock's, of any form.
        words = words[1:]
    known = [word for word in words if _SYMBOL.match(word) or _UNIT_OR_TYPE.fullmatch(word)]
    return bool(words) and (2 * len(known) >= len(words) or len(set(words)) < len(words))


# The signs that a line of words is not the names. Each takes that line, and those of words below.


def _is_a_sentence(kinds: LineKinds, line: Line, below: list[Line]) -> bool:
    """A title above one column, above columns between spaces, or without their separator.

    Near miss: "temp" over "degC".
    """
    if kinds.width == 1:
        return " " in line.text.strip()
    return kinds.sep == " " or kinds.sep not in line.text


def _titles_groups(kinds: LineKinds, line: Line, below: list[Line]) -> bool:
    """Titles over groups of columns repeat, or leave gaps.

    Near misses: no name for an index, and a separator at the line's end.
    """
    names = kinds.names(line)
    names = names[: trimmed(names)]
    narrow = len(names) < min(trimmed(kinds.cells(below[-1])), kinds.width)
    return narrow or not all(names[1:]) or len(set(names)) < len(names)


def _holds_a_setting(kinds: LineKinds, line: Line, below: list[Line]) -> bool:
    """As "TOA5,Mast,1" does, or "rate,100" over "time,mV".

    Near miss: a scope's channels over their units, as "x-axis,1,2" over "second,Volt,Volt".
    """
    has_figures = any(is_number(cell) or _DATE_OR_TIME.match(cell) for cell in kinds.cells(line))
    names_the_time = _ABOUT_TIME.search(kinds.cells(line)[0])
    over_names = _ABOUT_TIME.search(kinds.cells(below[0])[0]) and not names_the_time
    return has_figures and (bool(over_names) or not _describes(kinds, below[0]))


def _is_set_apart(kinds: LineKinds, line: Line, below: list[Line]) -> bool:
    """A blank line ends a block of settings. Near miss: one between the names and their units."""
    later = [other for other in below if kinds.follows_gap(other)]
    return kinds.width > 1 and any(not _describes(kinds, other) for other in later)


def _stands_over_the_time(kinds: LineKinds, line: Line, below: list[Line]) -> bool:
    """As "Site,Room A,Room B" does over "time,temp,rh".

    Near misses: "Date,temp" over "time,degC", and "Zeit,temp" over "datetime,float".
    """
    if not kinds.rows_start_with_digits or _ABOUT_TIME.search(kinds.cells(line)[0]):
        return False
    timed = [other for other in below if _TIME_NAME.match(kinds.cells(other)[0])]
    return any(all(kinds.cells(x)[: kinds.width]) and not _describes(kinds, x) for x in timed)


def _stands_over_names_and_units(kinds: LineKinds, line: Line, below: list[Line]) -> bool:
    """As "Device,ABC" does over "step,voltage" and "s,mV".

    Near misses: names over two lines of units, and "time,temp" over descriptions and units.
    """
    is_timed = _TIME_NAME.match(kinds.cells(line)[0])
    for index, other in enumerate(below[:-1]):
        rest = below[index + 1 :]
        may_name = not _describes(kinds, other) and not _titles_groups(kinds, other, rest)
        if may_name and (not is_timed or _TIME_NAME.match(kinds.cells(other)[0])):
            return True
    return False


def _is_cut_off(kinds: LineKinds, line: Line, below: list[Line]) -> bool:
    """Between it and the last line of words stands one that cannot be units."""
    return not all(map(kinds.is_units, below[:-1]))


_SIGNS_AGAINST: tuple[Callable[[LineKinds, Line, list[Line]], bool], ...] = (
    _is_a_sentence,
    _titles_groups,
    _holds_a_setting,
    _is_set_apart,
    _stands_over_the_time,
    _stands_over_names_and_units,
    _is_cut_off,
)


def _names_among(kinds: LineKinds, candidates: list[Line]) -> Line:
    """Take the uppermost line that has no sign against it, or else the last."""
    for index, line in enumerate(candidates[:-1]):
        if not any(sign(kinds, line, candidates[index + 1 :]) for sign in _SIGNS_AGAINST):
            return line
    return candidates[-1]


def _end_of_settings(kinds: LineKinds) -> int:
    """Count the lines down to a header that has settings above it, which may look like rows.

    Settings start with a name where rows start with a digit. Above other rows, they are known by
    their distinct names and a blank line. They end where the table's own rows begin.
    """
    if kinds.width == 1 or kinds.expected.mixed:
        return 0
    end = 0
    seen: set[str] = set()
    for index, line in enumerate(kinds.plain[:-1]):
        name = line.text.lstrip().partition(kinds.sep)[0].strip('" ')
        if kinds.rows_start_with_digits:
            nameless = line.starts_with_digit or is_missing(name, kinds.read_options)
            is_row = nameless and kinds.is_row(line)
            may_head = True
        else:
            is_row = name in seen or line == kinds.first_own_row
            may_head = index > 0 and kinds.follows_gap(line)
        if is_row:
            break
        if may_head and _is_row_of_words(kinds, line):
            end = index + 1
        seen.add(name)
    return end


def _first_row(kinds: LineKinds) -> Line | None:
    """Return the first line that looks like a row, or like missing values above one."""
    plain = kinds.plain
    below = range(_end_of_settings(kinds), len(plain))
    first = next((i for i in below if kinds.is_row(plain[i])), None)
    while first and kinds.is_row(plain[first - 1], may_be_empty=True):
        first -= 1
    return None if first is None else plain[first]


def _is_row_of_words(kinds: LineKinds, line: Line) -> bool:
    return bool(kinds.words(line)) and not kinds.numbers(line) and kinds.spans(line)


def _known_header(kinds: LineKinds) -> Line | None:
    """Find the header that the caller knows; of a commented and a plain one, the plain."""
    found = None
    for line in kinds.lines:
        if kinds.expected.is_header(kinds.names(line)) and (
            not line.commented or kinds.spans(line)
        ):
            found = line
        if found and not line.commented:
            break
    return found


def _candidates(kinds: LineKinds, first_row: Line) -> list[Line]:
    """Return the lines above the rows that may be the names."""
    above = [line for line in kinds.plain if line.place < first_row.place and kinds.spans(line)]
    worded = [line for line in above if kinds.words(line)]
    # Rows of faults, as in "08:00,ERR,ERR", are the names only if nothing else is.
    worded = [line for line in worded if not kinds.has_rows_label(line)] or worded
    if len(worded) == 1 and _describes(kinds, worded[0]):  # The names over it may be numbers.
        over = [line for line in above if line.end == worded[0].place]
        worded[:0] = [line for line in over if not kinds.has_rows_label(line)]
    return worded[-_MOST_HEADER_LINES:]


def _commented_header(kinds: LineKinds, first_row: Line) -> Line | None:
    """Find a comment just above the rows that has a word for each column, as NumPy writes."""
    for line in kinds.lines:
        is_comment_above = line.commented and line.end == first_row.place
        if is_comment_above and kinds.width > 1:
            names = kinds.names(line)
            fits = kinds.width <= trimmed(names) <= len(kinds.typical_rows[-1])
            if fits and not any(map(is_number, names)):
                return line
    return None


def _guessed_header(kinds: LineKinds) -> Line | None:
    first_row = _first_row(kinds)
    if first_row is None:  # The table is all text, or its numbers have units.
        first = next(filter(kinds.spans, kinds.plain), kinds.plain[0])
        pairs = zip(kinds.cells(first), kinds.typical_rows[-1], strict=False)
        return None if any(affixes_of(own) and affixes_of(last) for own, last in pairs) else first
    if candidates := _candidates(kinds, first_row):
        return _names_among(kinds, candidates)
    if kinds.words(first_row) and not kinds.expected.mixed:
        return first_row  # Some of its names are numbers.
    return _commented_header(kinds, first_row)


def _units(kinds: LineKinds, header: Line) -> list[Line]:
    """Return the lines of units and the like between a header and the rows."""
    below = [line for line in kinds.plain if line.place > header.place]
    for count, line in enumerate(below[:_MOST_HEADER_LINES]):
        if any(map(is_number, kinds.cells(line)[: kinds.width])) or not kinds.is_units(line):
            return below[:count] if kinds.is_row(line, may_be_empty=True) else []
    return []


def _rows_above(kinds: LineKinds, header: Line) -> Line | None:
    """Find rows above a header, which a device prints again when it restarts.

    Near miss: another table above this one, which has a header of its own.
    """
    if kinds.expected.mixed or header == kinds.plain[0]:
        return None
    own = kinds.first_own_row
    if own is None or own.place >= header.place:
        return None
    above = [line for line in kinds.plain if line.place < own.place]
    if any(kinds.spans(line) and kinds.words(line) for line in above):
        return None
    return next(filter(kinds.is_row, above), own)


def find_head(kinds: LineKinds) -> Head:
    """Take the user's word, the names that the caller knows, or else the likeliest line."""
    told = kinds.read_options.header
    if told is None:
        header = _known_header(kinds) or _guessed_header(kinds)
    else:
        header = kinds.plain[0] if told else None
    if header is None:
        first = (_first_row(kinds) if told is None else None) or kinds.plain[0]
        return Head(None, [], first.place, first.place)
    if first_row := _rows_above(kinds, header):
        return Head(header, [], first_row.place, first_row.place)
    units = _units(kinds, header)
    return Head(header, units, header.place, [header, *units][-1].end)
