"""Dates, times of day and numbers as ticks that can be ordered and subtracted."""

import datetime
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ..._typing import Array
from ..read_options import ReadOptions
from .numbers import CellError, NumberParser, cleaned, is_number

_MICRO = 1_000_000
_DAY = 86_400 * _MICRO
_NO_DATE = datetime.date(1899, 12, 31)  # What a workbook's time of day comes with.
_UNIX_DAY = 25_569  # A spreadsheet's number for 1 January 1970.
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
_YEAR_FIRST = "%y-%m-%d"
_ELAPSED = r"^(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)$"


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


def _unwrapped(ticks: pl.Series, period: int) -> pl.Series:
    """Count on past each midnight or new year, in a log that runs forward but for a few rows."""
    steps = ticks.fill_null(strategy="forward").diff().fill_null(0)
    wraps = steps < -period // 2
    if 10 * ((steps < 0) & ~wraps).sum() > (steps > 0).sum():
        return ticks
    late = (steps > period // 2) & wraps.shift(1, fill_value=False)  # A row from before the wrap.
    return ticks + (wraps.cast(pl.Int64) - late.cast(pl.Int64)).cum_sum() * period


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
    if column.dtype == pl.Datetime and (column.dt.date() == _NO_DATE).all():
        column = column.dt.time()
    if column.dtype == pl.Time:
        return ParsedTimes(_unwrapped(column.cast(pl.Int64) // 1000, _DAY), _MICRO, _as_time_of_day)
    column = column.cast(pl.Datetime("us")) if column.dtype == pl.Date else column
    unit: Any = column.dtype.time_unit  # type: ignore[attr-defined]
    return ParsedTimes(
        column.cast(pl.Int64), round(1 / _UNITS[unit]), partial(_as_type, column.dtype)
    )


def _parsed(cells: pl.Series, form: str) -> pl.Series:
    if not re.search("%[YyFDs]", form):
        return cells.str.to_time(form, strict=False)
    return cells.str.to_datetime(form, time_unit="us", strict=False)


def _by_form(cells: pl.Series, form: str) -> pl.Series:
    """Parse by a user's pattern, filling in the minutes and the year if it lacks them."""
    form = form.replace(".%f", "%.f")
    if re.search("%[HI]", form) and "%M" not in form:
        cells, form = cells + " 00", form + " %M"
    if re.search("%[YyFDs]", form) or not re.search("%[dejmbB]", form):
        return _parsed(cells, form)
    dates = _parsed("2000 " + cells, "%Y " + form)  # A leap year has every date.
    return _unwrapped(dates.cast(pl.Int64), 366 * _DAY).cast(dates.dtype)


def _elapsed(cells: pl.Series) -> pl.Series:
    """Parse hours, minutes and seconds whose hours may pass 24."""
    hours, minutes, seconds = (cells.str.extract(_ELAPSED, i).cast(pl.Float64) for i in (1, 2, 3))
    ticks = (3600 * hours + 60 * minutes + seconds) * _MICRO
    return ticks.round().cast(pl.Int64, strict=False).cast(pl.Duration("us"))


def _travel(times: pl.Series) -> float:
    """Sum the steps from row to row. A wrong order of year, month and day makes them far longer."""
    return float(times.drop_nulls().cast(pl.Int64).cast(pl.Float64).diff().abs().sum())


def spreadsheet_days(clock: ParsedTimes) -> ParsedTimes | None:
    """Return plain numbers as dates if they are a spreadsheet's days, of whole seconds."""
    if clock.ticks_a_second is not None or not clock.ticks.dtype.is_float():
        return None
    days = clock.ticks.drop_nulls().to_numpy()
    if days.min() < _UNIX_DAY or days.max() > 3 * _UNIX_DAY or len(days) < 10:
        return None
    # Seconds with three decimals can pass for such days too, and stay seconds.
    off_seconds, off_thousandths = (
        np.abs(v - v.round()).max() for v in (days * 86_400, days * 1e3)
    )
    if off_seconds > 0.05 or off_thousandths < 1e-4:
        return None
    seconds = ((clock.ticks - _UNIX_DAY) * 86_400).round().cast(pl.Int64)
    return _of_typed((seconds * _MICRO).cast(pl.Datetime("us")))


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

    def reading(date: str) -> list[pl.Series]:
        forms = [(date + clock + zone).strip() for clock in _CLOCKS if clock or (date and not zone)]
        if all(_parsed(first, form).has_nulls() for form in forms):
            return []
        return [pl.select(pl.coalesce([_parsed(cells, form) for form in forms])).to_series()]

    readings = [found for date in (*dates, "") for found in reading(date)]
    for found in reading(_YEAR_FIRST) if dates is _SHORT_YEARS else ():
        others = [_travel(other) for other in readings if other.null_count() == cells.null_count()]
        if found.null_count() == cells.null_count() and _travel(found) < min(
            others, default=np.inf
        ):
            return [found]
    if (
        first.str.contains(_ELAPSED).any()
        and cells.str.contains(r"^(2[4-9]|[3-9]\d|\d{3,}):").any()
    ):
        return [_elapsed(cells)]
    return readings


def read_clock(
    column: pl.Series, form: str | None, read_options: ReadOptions, make_error: CellError
) -> ParsedTimes:
    """Read a column of dates, times or numbers. `form` is a pattern as for strptime."""
    if column.dtype.is_temporal() or (column.dtype.is_numeric() and not form):
        return _of_typed(column)
    cells = cleaned(column.cast(pl.String), read_options).replace("NaT", None)
    first = cells.drop_nulls().head(1).to_list()
    if form:
        readings = [_by_form(cells, form)]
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
