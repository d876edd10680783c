"""Dates, times of day and numbers as ticks that can be ordered and subtracted."""

import datetime
import re
from calendar import isleap
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
import polars as pl

from ..._typing import Array
from ..read_options import ReadOptions
from .numbers import CellError, NumberParser, cleaned, is_number
from .time_format import TimeFormat
from .time_forms import YEAR_FIRST, Reading, known_readings, typical_cell

HOUR, DAY = 3600, 86_400  # In seconds.
_MICRO = 1_000_000
_YEAR_2000 = 10_957  # Days since 1970.
_NO_DATE = datetime.date(1899, 12, 31)  # What a workbook's time of day comes with.
_SECONDS_IN = {
    "ns": 1e-9,
    "us": 1e-6,
    "ms": 1e-3,
    "s": 1,
    "m": 60,
    "min": 60,
    "h": HOUR,
    "d": DAY,
    "w": 7 * DAY,
}
_DOTTED_DATE = r"\d\d?\.\d\d?\.\d+|\d{4}\.\d\d?\.\d\d?"  # Else it would pass for a number.
LATE_ROWS = 0.1  # A clock still runs one way if this share of its steps go the other.


class ClockKind(Enum):
    """What a column of times counts, which decides whether it can step back."""

    ABSOLUTE = auto()  # Times with a zone, epoch numbers and bare dates.
    LOCAL = auto()  # Dates with a time of day, but no zone.
    TIME_OF_DAY = auto()
    ELAPSED = auto()  # Durations, and numbers that count from about 0.


@dataclass(frozen=True)
class Clock:
    """A column of times."""

    ticks: pl.Series  # Numbers; null where there is no time.
    kind: ClockKind
    dtype: pl.DataType | None = None  # What the ticks stand for. None for plain numbers.
    ticks_a_second: int | None = None
    year_first: bool = False  # It was read as yy/mm/dd.

    def shown(self, ticks: Array) -> pl.Series:
        """Turn ticks back into times."""
        if self.dtype is None:
            return pl.Series(ticks)
        if self.dtype == pl.Time:
            ticks = ticks % (DAY * _MICRO) * 1000
        return pl.Series(ticks).cast(pl.Int64).cast(self.dtype)


def as_plain_text(times: pl.Series) -> list[str]:
    """Write times for a person. Polars knows the zones even where the system does not."""
    if isinstance(times.dtype, pl.Datetime) and times.dtype.time_zone:
        return times.dt.strftime("%F %T%.f%:z").fill_null("NA").to_list()
    return ["NA" if time is None else str(time) for time in times]


def seconds_in(duration: str) -> float | None:
    """Read a duration such as 90s, 1.5h or 1h30m."""
    pattern = rf"(\d+(?:\.\d+)?) ?({'|'.join(sorted(_SECONDS_IN, key=len, reverse=True))})"
    text = duration.strip().replace("H", "h").replace("D", "d").replace("W", "w")
    if not re.fullmatch(f"(?:{pattern})+", text):
        return None
    return sum(float(count) * _SECONDS_IN[unit] for count, unit in re.findall(pattern, text))


def _counted_on(ticks: pl.Series, period: int) -> pl.Series | None:
    """Add a period at each wrap of a clock that runs forward. Return None if it does not."""
    steps = ticks.fill_null(strategy="forward").diff().fill_null(0)
    wraps = steps < -period // 2
    if int(((steps < 0) & ~wraps).sum()) > LATE_ROWS * int((steps > 0).sum()):
        return None
    late = (steps > period // 2) & wraps.shift(1, fill_value=False)  # A row from before the wrap.
    return ticks + (wraps.cast(pl.Int64) - late.cast(pl.Int64)).cum_sum() * period


def _unwrapped(ticks: pl.Series, period: int) -> pl.Series:
    """Count on past each midnight or new year, in rows that run oldest or newest first."""
    if (forward := _counted_on(ticks, period)) is not None:
        return forward
    backward = _counted_on(ticks.reverse(), period)
    return ticks if backward is None else backward.reverse()


def _with_years(ticks: pl.Series, counts_days: bool) -> pl.Series:
    """Move dates that were read in 2000 on past each New Year.

    They start in the first year from 2000 on that gives them a leap day just where they have one.
    """
    day, start = DAY * _MICRO, _YEAR_2000 * DAY * _MICRO
    since = (
        _unwrapped(ticks, 366 * day).fill_null(strategy="forward").fill_null(strategy="backward")
    )
    if since.has_nulls():
        return ticks
    years, within = np.divmod(since.to_numpy() - start, 366 * day)
    days, leap_day = (
        set(np.unique(366 * years + within // day).tolist()),
        365 if counts_days else 59,
    )
    leap_days = {year: 366 * year + leap_day for year in np.unique(years).tolist()}
    with_one = [year for year, own in leap_days.items() if own in days]
    without = [y for y, own in leap_days.items() if own not in days and {own - 1, own + 1} <= days]

    def faults(first: int) -> tuple[int, int]:
        return sum(not isleap(first + y) for y in with_one), sum(isleap(first + y) for y in without)

    years = years + min(range(2000, 2004), key=faults)
    within -= day * ((within // day > leap_day) & (years % 4 > 0))
    new_years = (years - 1970).astype("datetime64[Y]").astype("datetime64[us]").astype(np.int64)
    return pl.Series(new_years + within).scatter(ticks.is_null().arg_true(), None)


def _of_numbers(column: pl.Series) -> Clock:
    if column.dtype.is_integer():
        ticks = column.cast(pl.Int64)
    else:
        floats = column.cast(pl.Float64)
        ticks = pl.select(pl.when(floats.is_finite()).then(floats)).to_series()
    # Epoch numbers, and dates such as 20240314, are large and never come near 0.
    least = pl.first().min().cast(pl.Float64)
    is_epoch = ticks.to_frame().select((least > 1e7) & (10 * least > pl.first().max())).item()
    return Clock(ticks, ClockKind.ABSOLUTE if is_epoch else ClockKind.ELAPSED)


def typed_clock(column: pl.Series) -> Clock:
    """Read a column whose type is a number or a time."""
    if column.dtype.is_numeric():
        return _of_numbers(column)
    if column.dtype == pl.Datetime and (column.dt.date() == _NO_DATE).all():
        column = column.dt.time()
    if column.dtype == pl.Time:
        ticks = _unwrapped(column.cast(pl.Int64) // 1000, DAY * _MICRO)
        return Clock(ticks, ClockKind.TIME_OF_DAY, column.dtype, _MICRO)
    if column.dtype == pl.Date:
        column = column.cast(pl.Datetime("us"))
    dtype = column.dtype
    assert isinstance(dtype, pl.Datetime | pl.Duration)
    ticks = column.cast(pl.Int64)
    ticks_a_second = round(1 / _SECONDS_IN[dtype.time_unit])
    if isinstance(dtype, pl.Duration):
        kind = ClockKind.ELAPSED
    elif dtype.time_zone or (ticks % (DAY * ticks_a_second) == 0).all():
        kind = ClockKind.ABSOLUTE
    else:
        kind = ClockKind.LOCAL
    return Clock(ticks, kind, dtype, ticks_a_second)


def _readings(
    cells: pl.Series, form: TimeFormat | None, read_options: ReadOptions, make_error: CellError
) -> list[Reading]:
    if form:
        times = form.parse(cells)
        if form.lacks_year:
            times = _with_years(times.cast(pl.Int64), form.counts_days).cast(times.dtype)
        return [Reading(form.in_utc(times, cells, make_error))]
    typical = typical_cell(cells)
    if re.fullmatch(r"-?\d+us", typical):  # How a typed column of durations comes.
        microseconds = cells.str.strip_suffix("us").cast(pl.Int64, strict=False)
        return [Reading(microseconds.cast(pl.Duration("us")))]
    if typical and (not is_number(typical) or re.fullmatch(_DOTTED_DATE, typical)):
        return known_readings(cells, typical)
    integers = cells.cast(pl.Int64, strict=False)
    if integers.null_count() == cells.null_count():
        return [Reading(integers)]
    numbers, _ = NumberParser(read_options).convert(cells, make_error)
    return [Reading(pl.Series(numbers, nan_to_null=True))]


def read_clocks(
    column: pl.Series, form: TimeFormat | None, read_options: ReadOptions, make_error: CellError
) -> tuple[list[Clock], list[int]]:
    """Read a column of dates, times or numbers.

    Return a clock for each reading that fits best, as 01/02/2024 has two; and the rows whose cells
    do not fit even those.
    """
    if column.dtype.is_temporal() or (column.dtype.is_numeric() and not form):
        return [typed_clock(column)], []
    cells = cleaned(column.cast(pl.String), read_options).replace("NaT", None)
    readings = _readings(cells, form, read_options, make_error)
    if not readings:
        readings = [Reading(pl.repeat(None, len(cells), dtype=pl.Int64, eager=True))]
    fewest = min(reading.times.null_count() for reading in readings)
    clocks: list[Clock] = []
    for times, date_form in readings:
        if times.null_count() == fewest:
            clock = replace(typed_clock(times), year_first=date_form == YEAR_FIRST)
            if not any(clock.ticks.equals(other.ticks) for other in clocks):
                clocks.append(clock)
    unread = cells.is_not_null() & clocks[0].ticks.is_null()
    return clocks, unread.arg_true().to_list()
