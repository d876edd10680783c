"""The order of year, month and day in dates such as 01/02/03.

Each rule keeps the readings that it cannot tell apart, and passes them to the next.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from .._tables.log import Log, quoted
from .._tables.values.numbers import CellError
from .._tables.values.times import Clock
from .._typing import Ints
from .grouping import Groups, Keys, group_rows

_DECISIVE = math.log(1000)  # A reading must be so much likelier to rule out another.
_FAR_SHORTER = 3


def _log_ways(places: Ints) -> float:
    """Return the log of the number of ways to pick so many places from their own even grid."""
    count = len(places)
    step = max(int(np.gcd.reduce(np.diff(places))), 1)
    slots = int(places[-1] - places[0]) // step + 1
    return math.lgamma(slots + 1) - math.lgamma(count + 1) - math.lgamma(slots - count + 1)


@dataclass
class _Reading:
    """One order of year, month and day, and what follows from it."""

    clock: Clock
    keys: Keys | None
    sorted_as_text: bool  # Of the column, however it is read.

    @cached_property
    def instants(self) -> np.ndarray:
        return self.clock.ticks.drop_nulls().unique().sort().to_numpy().astype("datetime64[us]")

    @property
    def span(self) -> int:
        return int(np.ptp(self.instants.astype(np.int64)))

    @cached_property
    def irregularity(self) -> float:
        """0 for an unbroken run of days, weeks or months, and the more the emptier the calendar."""
        days = np.unique(self.instants.astype("datetime64[D]"))
        months = days.astype("datetime64[M]")
        by_day = _log_ways(days.astype(np.int64))
        if len(np.unique(months)) < len(days):
            return by_day
        # A monthly series may have a few days to choose from, as on each last working day.
        choices = len(np.unique(days - months))
        return min(by_day, _log_ways(months.astype(np.int64)) + len(days) * math.log(choices))

    @cached_property
    def groups(self) -> Groups:
        return group_rows(self.keys, self.clock.ticks)


def _fullest_calendar(readings: list[_Reading]) -> list[_Reading]:
    """A wrong order scatters dates over a far longer span, or leaves holes among them.

    Near miss: the 15th of each month for 25 years, which year first would squeeze into 2015.
    """
    least = min(reading.irregularity for reading in readings)
    return [reading for reading in readings if reading.irregularity < least + _DECISIVE]


def _far_shortest_span(readings: list[_Reading]) -> list[_Reading]:
    """A log of three days fills the calendar as well as one of a day in each of three years.

    Near miss: twelve bare dates, which may as well be the months of one year.
    """
    if len(readings[0].instants) <= 12:
        return readings
    least = min(reading.span for reading in readings)
    return [reading for reading in readings if reading.span <= _FAR_SHORTER * least]


def _rows_in_order(readings: list[_Reading]) -> list[_Reading]:
    """Rows do not fall into the order of a wrong reading by chance.

    Near miss: dates that were sorted as text, which puts 01/02/2024 before 02/01/2024.
    """
    if readings[0].sorted_as_text:
        return readings
    return [reading for reading in readings if reading.groups.keep_file_order] or readings


def _year_last(readings: list[_Reading]) -> list[_Reading]:
    """Where the rows' order is the same either way, a year of two digits comes last.

    Near miss: readings that order the rows differently, which are left in doubt.
    """
    if not _agree(readings):
        return readings
    return [reading for reading in readings if not reading.clock.year_first]


_RULES: tuple[Callable[[list[_Reading]], list[_Reading]], ...] = (
    _fullest_calendar,
    _far_shortest_span,
    _rows_in_order,
    _year_last,
)


def _agree(readings: list[_Reading]) -> bool:
    return all(np.array_equal(other.groups.rows, readings[0].groups.rows) for other in readings)


def _is_sorted_as_text(cells: pl.Series, clock: Clock, keys: Keys | None) -> bool:
    ranks = pl.select(pl.when(clock.ticks.is_not_null()).then(cells.rank("dense"))).to_series()
    return group_rows(keys, ranks).keep_file_order


def likeliest_clock(
    clocks: list[Clock],
    cells: pl.Series,
    keys: Keys | None,
    timed_windows: bool,
    log: Log,
    make_error: CellError,
) -> Clock:
    """Choose among the readings of a named column of dates, or ask if the result depends on it."""
    if len(clocks) == 1:
        return clocks[0]
    sorted_as_text = _is_sorted_as_text(cells, clocks[0], keys)
    readings = [_Reading(clock, keys, sorted_as_text) for clock in clocks]
    for rule in _RULES:
        if len(readings) > 1:
            readings = rule(readings)
    chosen = readings[0].clock
    if len(readings) > 1 and (timed_windows or not _agree(readings)):
        parts = "the year, the day" if readings[-1].clock.year_first else "the day"
        raise make_error(
            (chosen.ticks != readings[1].clock.ticks).arg_true()[0],
            f"may have {parts} or the month first; say which, as in --time-format %d/%m/%Y",
        )
    if sum(not clock.year_first for clock in clocks) > 1:
        last = chosen.ticks.arg_max() or 0
        date = chosen.shown(chosen.ticks[last : last + 1].to_numpy()).dt.strftime("%-d %B %Y")
        log.warn(
            f"the dates in {quoted(cells.name)} may have the day or the month first; "
            f"{quoted(cells[last])} was read as {date.item()}, and --time-format says otherwise"
        )
    return chosen
