"""The first lines of a text file: which of them may be a header or a row."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from ..read_options import ReadOptions
from ..values.numbers import is_number
from .expected_header import ExpectedHeader, Section
from .printed_tables import is_count, is_rule
from .splitting import COMMENT, SPREADSHEET_ERROR, blank_line, opens_cell

MOST_CELLS = 2_000  # Looked at in each line.
FEW_ROWS = 12  # So many show what a row is like.
_MOST_LINES, _MOST_CHARACTERS = 80, 200_000  # Looked at, comments and settings aside.
_MOST_LINES_A_NAME = 10  # Of a quoted cell with line breaks.
_RUN = 8  # So many lines in a row that start with digits are no settings.
_STARTS_WITH_DIGIT = r'[ \t"]*[-+.]?\d'  # As a logger's rows do, and its settings do not.
_DIGIT_ROW = rf"(?:\n{_STARTS_WITH_DIGIT}.*+)"
_DIGIT_ROWS = rf"{_DIGIT_ROW}{{{_RUN}}}|{_DIGIT_ROW}++\s*\Z"
_BLANK = re.compile(blank_line(",;|"))
_COMMENT = re.compile(COMMENT)
_SPREADSHEET_ERROR = re.compile(SPREADSHEET_ERROR)
_DECLARED_SEPARATOR = re.compile(r'(?i)"?sep=([\t,;|])"?[\t,;]*')  # As Excel reads it.
_BROWSER_LINE = re.compile(r"(track|browser) \w+[= ]|track\s*$")  # Of UCSC's formats.
_HASH_ROW = re.compile(r'\s*"?#[^\s#].*[\t,;| ] *"?[-+.]?\d')


class Line(NamedTuple):
    """A line that is not blank."""

    place: int  # From 0.
    text: str
    commented: bool

    @property
    def end(self) -> int:
        """The place after it. A quoted cell may hold line breaks."""
        return self.place + self.text.count("\n") + 1

    @property
    def starts_with_digit(self) -> bool:
        return re.match(_STARTS_WITH_DIGIT, self.text) is not None


@dataclass(frozen=True)
class TopLines:
    """The lines at the top of a table."""

    lines: list[Line]
    settings_end: int  # The place where rows start with digits for good, below words; or 0.
    declared_sep: str | None
    section: Section | None
    all_hashed: bool  # Every row starts with #.

    @property
    def plain(self) -> list[Line]:
        return [line for line in self.lines if not line.commented]

    @property
    def below_settings(self) -> list[Line]:
        return [line for line in self.plain if line.place >= self.settings_end] or self.plain

    @property
    def typical(self) -> list[Line]:
        """The later half of the lines, which are rows if any are."""
        below = self.below_settings
        return below[len(below) // 2 :]


def trimmed(cells: list[str]) -> int:
    """Count the cells up to the last that is not empty."""
    return next((len(cells) - i for i, cell in enumerate(reversed(cells)) if cell), 0)


def first_digit_row(top: str | bytes) -> int:
    """Find where lines begin to start with digits for good, as below settings; or return 0."""
    if isinstance(top, str):
        return found.start() + 1 if (found := re.search(_DIGIT_ROWS, top)) else 0
    return match.start() + 1 if (match := re.search(_DIGIT_ROWS.encode(), top)) else 0


def _runs_on(line: Line) -> bool:
    """Tell whether a line ends within a quoted cell, so that the next belongs to it."""
    short = line.end - line.place < _MOST_LINES_A_NAME
    return short and not line.commented and opens_cell(line.text, ",;\t")


def _is_frame(text: str, above: list[Line]) -> bool:
    """Tell a rule, or a footer. Near miss: a title such as "Time: 10:00", which follows no row."""
    follows_row = bool(above) and re.match(r"[\s|]*[-+.]?\d|.*\|", above[-1].text) is not None
    return is_rule(text) or (follows_row and is_count(text))


def _candidates(
    texts: list[str], skip: int, settings_end: int = 0
) -> tuple[list[Line], str | None]:
    """Return the lines that may be header or rows, and the separator that the file declares."""
    declared = None
    lines: list[Line] = []
    rows = characters = 0
    for place, text in enumerate(texts[skip:], skip):
        if lines and _runs_on(lines[-1]):
            lines[-1] = lines[-1]._replace(text=f"{lines[-1].text}\n{text}")
        elif found := _DECLARED_SEPARATOR.fullmatch(text):
            declared = found[1]
        elif not (_BLANK.match(text) or _BROWSER_LINE.match(text) or _is_frame(text, lines)):
            commented = bool(_COMMENT.match(text)) and not _SPREADSHEET_ERROR.match(text)
            lines.append(Line(place, text, commented))
            rows += not commented and place >= settings_end
            characters += len(text)
            has_enough_long_rows = rows >= FEW_ROWS and characters > _MOST_CHARACTERS
            if rows >= _MOST_LINES or has_enough_long_rows:
                break
    return lines, declared


def _section(texts: list[str], expected: ExpectedHeader) -> tuple[Section | None, int]:
    """Find how a tool marks off its table, and how many lines stand above it."""
    for section in expected.sections:
        opens = re.compile(section.opens).match
        headings = [place for place, text in enumerate(texts) if opens(text[:200])]
        if headings and not section.recurs:
            return section, headings[-1] + 1
        if headings:  # The first part may have no heading.
            above, _ = _candidates(texts[: headings[0]], 0)
            return section, headings[0] + 1 if all(line.commented for line in above) else 0
    return None, 0


def _up_to_close(texts: list[str], section: Section | None, skip: int) -> list[str]:
    if section is None or section.closes is None:
        return texts
    closes = re.compile(section.closes).match
    return texts[: next((i for i in range(skip, len(texts)) if closes(texts[i])), None)]


def _end_of_words(texts: list[str], skip: int) -> int:
    """Count the lines above rows that start with digits, if the last of them holds no number."""
    text = "\n".join(texts[skip:])
    above = text[: first_digit_row(text)]
    last = re.split(r"[\t,;|]", above.rstrip().rpartition("\n")[2])
    return 0 if any(is_number(cell.strip('" ')) for cell in last) else skip + above.count("\n")


def _with_hash_rows(lines: list[Line]) -> list[Line] | None:
    """Uncomment the lines if all but a header start like "#1,0.5", and so must be the rows.

    Near miss: a table below comments, which has more than one plain line.
    """
    plain = [line.place for line in lines if not line.commented]
    if len(plain) > 1 or not lines or not lines[-1].commented:
        return None
    below = [line for line in lines if line.place > max(plain, default=-1)]
    rows = [line.place for line in below if _HASH_ROW.match(line.text)]
    if len(rows) < 0.8 * len(below):
        return None
    kept = set(rows[:_MOST_LINES])
    return [
        line._replace(commented=line.commented and line.place not in kept)
        for line in lines
        if line.place <= max(kept)
    ]


def top_lines(texts: list[str], read_options: ReadOptions, expected: ExpectedHeader) -> TopLines:
    """Pass over what is skipped, blank or outside a tool's table."""
    section, above = _section(texts, expected)
    skip = max(read_options.skip, above)
    texts = _up_to_close(texts, section, skip)
    settings_end = 0 if expected.mixed else _end_of_words(texts, skip)
    lines, declared = _candidates(texts, skip, settings_end)
    hashed = None if expected.mixed else _with_hash_rows(lines)
    return TopLines(hashed or lines, settings_end, declared, section, hashed is not None)
