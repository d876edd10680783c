"""Dates, times of day and numbers as ticks that can be ordered and subtracted."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from ..._typing import Array
from ..read_options import ReadOptions
from .numbers import CellError, NumberParser, cleaned, is_number

_MICRO = 1_000_000
_DAY = 86_400 * _MICRO
_UNITS = {
    "ns": 1e-9,
    "us": 1e-6,
    "ms": 1e-3,
    "s": 1,
    "m": 60,
    "min": 60,
    "h": 3600,
    "d": 86_400,
    "w": 604_800,
}
_ISO_CLOCKS = ("T%H:%M:%S%.f", " %H:%M:%S%.f")
_CLOCKS = ("", " %H:%M:%S%.f", " %H:%M", " %I:%M:%S %p", " %I:%M %p")
_DATES = ("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%b-%Y", "%b-%d-%Y", "%d-%B-%Y", "%B-%d-%Y")
_SHORT_YEARS = ("%d-%m-%y", "%m-%d-%y", "%d-%b-%y")


class ParsedTimes(NamedTuple):
    """A column of times."""

    ticks: pl.Series  # Numbers; null where there is no time.
    ticks_a_second: float | None  # None for plain numbers.
    shown: Callable[[Array], pl.Series]  # Turns ticks back into times.
    alternative: "ParsedTimes | None" = None  # The other reading of dates such as 01/02/2024.


def seconds_in(duration: str) -> float | None:
    """Read a duration such as 90s, 1.5h or 1h30m."""
    pattern = rf"(\d+(?:\.\d+)?) ?({'|'.join(sorted(_UNITS, key=len, reverse=True))})"
    text = duration.strip().replace("H", "h").replace("D", "d").replace("W", "w")
    if not re.fullmatch(f"(?:{pattern})+", text):
        return None
    return sum(float(count) * _UNITS[unit] for count, unit in re.findall(pattern, text))


def _as_type(dtype: Any, ticks: Array) -> pl.Series:
    return pl.Series(ticks).cast(pl.Int64).cast(dtype)


def _as_time_of_day(ticks: Array) -> pl.Series:
    return _as_type(pl.Time, ticks % _DAY * 1000)


def _of_typed(column: pl.Series) -> ParsedTimes:
    if column.dtype.is_numeric():
        numbers = column.cast(pl.Int64) if column.dtype.is_integer() else column.cast(pl.Float64)
        return ParsedTimes(
            numbers
            if column.dtype.is_integer()
            else numbers.set(~numbers.is_finite().fill_null(True), None),
            None,
            pl.Series,
        )  # type: ignore[arg-type]
    if column.dtype == pl.Time:
        ticks = column.cast(pl.Int64) // 1000
        steps = ticks.fill_null(strategy="forward").diff().fill_null(0)
        # A log that only ever steps back by more than half a day has passed midnight.
        if (steps.filter(steps < 0) < -_DAY // 2).all():
            ticks += (steps < 0).cum_sum().cast(pl.Int64) * _DAY
        return ParsedTimes(ticks, _MICRO, _as_time_of_day)
    column = column.cast(pl.Datetime("us")) if column.dtype == pl.Date else column
    unit: Any = column.dtype.time_unit  # type: ignore[attr-defined]
    return ParsedTimes(
        column.cast(pl.Int64), round(1 / _UNITS[unit]), partial(_as_type, column.dtype)
    )


def _parsed(cells: pl.Series, form: str) -> pl.Series:
    if not re.search("%[YyFDs]", form):
        return cells.str.to_time(form, strict=False)
    return cells.str.to_datetime(form, time_unit="us", strict=False)


def _tidied(cells: pl.Series) -> pl.Series:
    """Spell the many ways to write a date with one set of separators."""
    date = (
        r"^(\d{1,4}|[A-Za-z]{3,9})[-/. ](\d{1,2}|[A-Za-z]{3,9})(?:[-/. ]|, )(\d{1,4})(?:,? +|T|$)"
    )
    cells = cells.str.replace(r"^(\d{4})[-/](\d\d?)$", "${1}-${2}-1").str.replace(
        date, "${1}-${2}-${3} "
    )
    cells = cells.str.replace(r"(:\d\d),(\d)", "${1}.${2}").str.replace(r" ?(Z|UTC|GMT)$", "+00:00")
    return cells.str.replace(r" ([+-]\d\d:?\d\d)$", "${1}").str.strip_chars_end()


def _readings(cells: pl.Series) -> list[pl.Series]:
    """Parse cells under each order of day, month and year that reads the first of them."""
    first = cells.drop_nulls().head(1)
    for clock in _ISO_CLOCKS:  # The commonest forms need no tidying.
        if not _parsed(first, form := f"%Y-%m-%d{clock}").has_nulls():
            found = _parsed(cells, form)
            if found.null_count() == cells.null_count():
                return [found]
    cells, first = _tidied(cells), _tidied(first)
    zone = "%#z" if first.str.contains(r":\d\d(\.\d+)?[+-]\d\d").any() else ""
    dates: Sequence[str] = (
        _SHORT_YEARS if first.str.contains(r"^\d\d?-\w+-\d\d( |$)").any() else _DATES
    )
    dates = dates if not first.str.contains(r"^\d\d?-\d+-\d{4}").any() else _DATES[1:]
    readings = []
    for date in (*dates, ""):
        forms = [(date + clock + zone).strip() for clock in _CLOCKS if clock or (date and not zone)]
        if not all(_parsed(first, form).has_nulls() for form in forms):
            readings.append(
                pl.select(pl.coalesce([_parsed(cells, form) for form in forms])).to_series()
            )
    return readings


def read_clock(
    column: pl.Series, form: str | None, read_options: ReadOptions, make_error: CellError
) -> ParsedTimes:
    """Read a column of dates, times or numbers. `form` is a pattern as for strptime."""
    if column.dtype.is_temporal() or (column.dtype.is_numeric() and not form):
        return _of_typed(column)
    cells = cleaned(column.cast(pl.String), read_options)
    first = cells.drop_nulls().head(1).to_list()
    if form:
        readings = [_parsed(cells, form.replace(".%f", "%.f"))]
    elif first and re.fullmatch(r"-?\d+us", first[0]):  # How a typed column of durations comes.
        readings = [
            cells.str.strip_suffix("us").cast(pl.Int64, strict=False).cast(pl.Duration("us"))
        ]
    elif not first or (
        is_number(first[0]) and not re.fullmatch(r"\d\d?\.\d\d?\.\d+|\d{4}\.\d\d?\.\d\d?", first[0])
    ):
        integers = cells.cast(pl.Int64, strict=False)
        if integers.null_count() == cells.null_count():
            return _of_typed(integers)
        return _of_typed(pl.Series(NumberParser(read_options).values(cells, make_error)))
    else:
        readings = _readings(cells)

    complete = [found for found in readings if found.null_count() == cells.null_count()]
    if not complete:
        unread = cells.is_not_null()
        if readings:
            unread &= min(readings, key=pl.Series.null_count).is_null()
        raise make_error(
            unread.arg_true()[0],
            "is not a date, a time or a number that is known here; give its form, as in "
            "--time-format '%d/%m/%Y %H:%M'",
        )
    rivals = [found for found in complete[1:] if not found.equals(complete[0])]
    return _of_typed(complete[0])._replace(alternative=_of_typed(rivals[0]) if rivals else None)
