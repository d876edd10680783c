"""The ways in which people write dates and times. Each way that fits a column is a reading."""

import re
from collections import Counter
from typing import NamedTuple

import polars as pl

_ISO_FORMS = ("%Y-%m-%dT%H:%M:%S%.f", "%Y-%m-%d %H:%M:%S%.f")
_CLOCKS = (" %H:%M:%S%.f", " %H:%M", " %I:%M:%S%.f %p", " %I:%M %p")
YEAR_FIRST = "%y-%m-%d"
# Forms of the date, by how a tidied cell starts. The first pattern that matches holds.
_DATES = {
    r"\d\d?-\w+-\d\d( |$)": ("%d-%m-%y", "%m-%d-%y", "%d-%b-%y", YEAR_FIRST),
    r"\d\d?-\d+-\d{4}": ("%d-%m-%Y", "%m-%d-%Y"),
    r"\w+-\w+-": ("%Y-%m-%d", "%d-%b-%Y", "%b-%d-%Y", "%d-%B-%Y", "%B-%d-%Y"),
}
_ANY_DATE = (
    r"^(\d{1,4}|[A-Za-z]{3,9})[-/. ](\d{1,2}|[A-Za-z]{3,9})(?:[-/. ]|, )(\d{1,4})(?:,? +|T|$)"
)
_OFFSET = r":\d\d(\.\d+)?[+-]\d\d"
_ELAPSED = r"^(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)$"
_PAST_23_HOURS = r"^(2[4-9]|[3-9]\d|\d{3,}):"
_SAMPLE = 25  # Cells that show which form is the usual one.


class Reading(NamedTuple):
    """A column of text, parsed in one way."""

    times: pl.Series  # Null where a cell does not fit.
    date_form: str = ""  # Set where it was guessed.


def typical_cell(cells: pl.Series) -> str:
    """Return an early cell of the usual shape, since the very first may be cut."""
    first: list[str] = cells.drop_nulls().head(_SAMPLE).to_list() or [""]
    shapes = [re.sub(r"[^\W_]+", "x", cell) for cell in first]
    return first[shapes.index(Counter(shapes).most_common(1)[0][0])]


def _parsed(cells: pl.Series, form: str) -> pl.Series:
    if "%y" in form.lower():
        return cells.str.to_datetime(form, time_unit="us", strict=False)
    return cells.str.to_time(form, strict=False)


def _fits(cell: str, form: str) -> bool:
    return not _parsed(pl.Series([cell]), form).has_nulls()


def _tidied(cells: pl.Series) -> pl.Series:
    """Spell dates with hyphens, fractions with a point, and zones as offsets."""
    return (
        cells.str.replace(r"^(\d{4})[-/](\d\d?)$", "${1}-${2}-1")
        .str.replace(_ANY_DATE, "${1}-${2}-${3} ")
        .str.replace(r"(:\d\d),(\d)", "${1}.${2}")
        .str.replace(r" ?(Z|UTC|GMT)$", "+00:00")
        .str.replace(r" ([+-]\d\d:?\d\d)$", "${1}")
        .str.strip_chars_end()
    )


def _elapsed(cells: pl.Series) -> pl.Series:
    """Parse hours, minutes and seconds whose hours may pass 24."""
    hours, minutes, seconds = (cells.str.extract(_ELAPSED, i).cast(pl.Float64) for i in (1, 2, 3))
    microseconds = (3600 * hours + 60 * minutes + seconds) * 1_000_000
    return microseconds.round().cast(pl.Int64, strict=False).cast(pl.Duration("us"))


def _with_any_clock(date: str, zoned: bool) -> list[str]:
    """List a date's forms with each form of the time of day. One column may mix them."""
    forms = [(date + clock + "%#z" * zoned).strip() for clock in _CLOCKS]
    return [date, *forms] if date and not zoned else forms


def known_readings(cells: pl.Series, typical: str) -> list[Reading]:
    """Parse cells in each known way that fits the typical one."""
    for form in _ISO_FORMS:  # The commonest forms need no tidying.
        if _fits(typical, form):
            times = _parsed(cells, form)
            if times.null_count() == cells.null_count():
                return [Reading(times)]
    cells = _tidied(cells)
    typical = _tidied(pl.Series([typical])).item()
    if re.match(_ELAPSED, typical) and cells.str.contains(_PAST_23_HOURS).any():
        return [Reading(_elapsed(cells))]
    zoned = re.search(_OFFSET, typical) is not None
    readings = []
    for date in next((dates for start, dates in _DATES.items() if re.match(start, typical)), [""]):
        forms = _with_any_clock(date, zoned)
        if any(_fits(typical, form) for form in forms):
            times = pl.select(pl.coalesce([_parsed(cells, form) for form in forms])).to_series()
            readings.append(Reading(times, date))
    return readings
