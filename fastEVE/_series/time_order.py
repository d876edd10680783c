"""Sorting rows by time, but for the steps back that a real clock takes.

Each rule says which steps from one row to the next it explains. Such a step starts a new stretch,
and sorting keeps the stretches in the file's order.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._indexing import owners_and_ranks
from .._tables.log import Log, counted, quoted
from .._tables.values.numbers import CellError
from .._tables.values.times import DAY, HOUR, LATE_ROWS, Clock, ClockKind
from .._typing import Array, Bools, Ints
from .grouping import Groups, Keys, group_rows
from .numeric_times import spreadsheet_days

# Two stretches of a log interleave if the sorted rows switch between them this often for each
# step back of the clock.
_CROSSINGS = 8
_CROWDED = 0.75  # Of the usual gap between sorted rows. Rows that fill holes lie no closer.
_AUTUMN_MONTHS = (2, 3, 4, 9, 10, 11)  # Of both hemispheres.
_REPEATED_HOURS = (23, 0, 1, 2, 3)
_FACTORY_DATES = np.array(["1970-01-01", "2000-01-01"], "datetime64[s]").astype(np.int64)


@dataclass
class _Steps:
    """The steps from row to row within each group, from the file's older end."""

    groups: Groups  # Sorted by time.
    places: Ints  # In those groups, of each row in turn.
    clock: Clock

    @cached_property
    def times(self) -> Array:
        """In seconds, or as they are if they are plain numbers."""
        return self.groups.ticks[self.places] / (self.clock.ticks_a_second or 1)

    @property
    def before(self) -> Array:
        return self.times[:-1]

    @property
    def after(self) -> Array:
        return self.times[1:]

    @cached_property
    def _within_groups(self) -> Bools:
        within = np.ones(len(self.places) - 1, bool)
        within[self.groups.bounds[1:-1] - 1] = False
        return within

    @cached_property
    def back(self) -> Bools:
        return self._within_groups & (self.after < self.before)

    @cached_property
    def forward(self) -> Bools:
        return self._within_groups & (self.after > self.before)

    @cached_property
    def usual(self) -> float:
        """The median step forward."""
        return float(np.median(np.diff(self.times)[self.forward]))

    @cached_property
    def earliest(self) -> Array:
        """For each step, the earliest time of its group."""
        bounds = self.groups.bounds
        return np.repeat(np.minimum.reduceat(self.times, bounds[:-1]), np.diff(bounds))[1:]

    def stretches(self, starts: Bools) -> Ints:
        """Number the stretches that some steps start, for the rows as they are sorted."""
        numbers = np.empty(len(self.places), np.int64)
        numbers[self.places] = np.append(0, np.cumsum(starts))
        return numbers

    @cached_property
    def _crossings(self) -> Bools:
        """Where the sorted rows pass from one forward run of the file to another."""
        return self._within_groups & (np.diff(self.stretches(self.back)) != 0)

    @cached_property
    def shuffle(self) -> bool:
        """Whether sorting would interleave a few long runs."""
        return bool(self._crossings.sum() > _CROSSINGS * self.back.sum())

    @cached_property
    def collide(self) -> bool:
        """Whether the runs that sorting would interleave have no room for each other."""
        if not self.shuffle:
            return False
        gaps = np.diff(self.groups.ticks)[self._crossings]
        return bool(np.mean(gaps <= _CROWDED * np.quantile(gaps, 0.75)) > LATE_ROWS)


def _repeats_an_hour(steps: _Steps) -> Bools:
    """At night the clock is set back, and the step would be an ordinary one with an hour added.

    Near misses: an export that overlaps the last by day, and two rows that changed places.
    """
    at_night = np.isin(steps.after % DAY // HOUR, _REPEATED_HOURS)
    true_step = steps.after + HOUR - steps.before
    return at_night & (true_step > 0) & (true_step <= max(2 * steps.usual, HOUR / 10))


def _autumns_hour(steps: _Steps) -> Bools:
    """That happens when summer time ends. Near miss: the same step in July."""
    months = steps.after.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    return _repeats_an_hour(steps) & np.isin(months, _AUTUMN_MONTHS)


def _a_night_passes(steps: _Steps) -> Bools:
    """Times of day are logged from morning to evening, on several days.

    Near miss: rows that came late, which fill holes.
    """
    return (steps.before - steps.after > HOUR) & steps.collide


def _counts_from_the_start(steps: _Steps) -> Bools:
    """A counter falls back to about where it began, as when a device restarts.

    Near misses: an export that overlaps the end of the last, and rows that fill holes.
    """
    near_start = steps.after - steps.earliest <= (steps.before - steps.earliest) / 10
    return near_start & steps.collide


def _starts_at_the_same_time(steps: _Steps) -> Bools:
    """A clock is set to one time at each start; or several series follow one another.

    Near miss: two parts of one series, which start at different times.
    """
    sorted_times = steps.groups.ticks
    comes_twice = np.append(sorted_times[1:] == sorted_times[:-1], False)
    earliest_twice = np.repeat(comes_twice[steps.groups.bounds[:-1]], np.diff(steps.groups.bounds))
    return (steps.after == steps.earliest) & earliest_twice[1:] & steps.collide


def _falls_to_a_factory_date(steps: _Steps) -> Bools:
    """A clock without a battery wakes on 1 January 1970 or 2000.

    Near miss: rows from that day that came late, in a log which began then.
    """
    since = steps.after[:, None] - _FACTORY_DATES
    woke = ((since >= 0) & (since < HOUR)).any(axis=1)
    return woke & ((steps.before - steps.after > 366 * DAY) | steps.collide)


_RULES = {
    ClockKind.ABSOLUTE: (),
    ClockKind.LOCAL: (_autumns_hour, _starts_at_the_same_time, _falls_to_a_factory_date),
    ClockKind.TIME_OF_DAY: (_repeats_an_hour, _a_night_passes, _counts_from_the_start),
    ClockKind.ELAPSED: (_counts_from_the_start,),
}


def _steps_of(clock: Clock, groups: Groups, owners: Ints) -> _Steps | None:
    """Follow rows that run oldest or newest first. Return None if there is no such order."""
    if dates := spreadsheet_days(clock):
        clock = dates
        groups = replace(groups, ticks=dates.ticks[groups.rows].to_numpy())
    for direction in (1, -1):
        steps = _Steps(groups, np.lexsort((direction * groups.rows, owners)), clock)
        if 0 < steps.back.sum() <= LATE_ROWS * steps.forward.sum():
            return steps
    return None


def _clocks_own(steps: _Steps) -> Bools:
    """Tell which steps back some rule explains."""
    explained = np.zeros(len(steps.back), bool)
    for rule in _RULES[steps.clock.kind]:
        explained |= steps.back & rule(steps)
    return explained


def _mostly_repeat(groups: Groups) -> bool:
    """Tell whether the stretches are several series at the same times, as `time_notes` reports."""
    return bool(2 * np.count_nonzero(np.diff(groups.ticks) == 0) >= 0.9 * len(groups.ticks))


def ordered_groups(
    clock: Clock, keys: Keys | None, name: str, timed_windows: bool, log: Log, make_error: CellError
) -> Groups:
    """Put each group's rows in the order in which they were measured."""
    groups = group_rows(keys, clock.ticks)
    if groups.keep_file_order:
        return groups
    owners, _ = owners_and_ranks(np.diff(groups.bounds))
    steps = _steps_of(clock, groups, owners)
    advice = "if the stretches are separate series, use --by"
    if steps and (explained := _clocks_own(steps)).any():
        if not timed_windows:
            order = np.lexsort((steps.stretches(explained), owners))
            groups = replace(groups, rows=groups.rows[order], ticks=groups.ticks[order])
            log.warn(
                f"the clock in {quoted(name)} steps back or starts again in "
                f"{counted(int(explained.sum()), 'place')}, where the rows keep the file's order; "
                + advice
            )
        elif steps.shuffle and not _mostly_repeat(groups):
            raise make_error(
                int(groups.rows[steps.places[explained.argmax() + 1]]),
                "is where the clock steps back or starts again, so windows of a duration would mix "
                "two stretches; give the times with their zone, or use windows of a count",
            )
    elif steps and steps.collide:
        log.warn(f"sorting by {quoted(name)} mixes stretches that cover the same times; {advice}")
    in_file_order = groups.rows[np.lexsort((groups.rows, owners))]
    if moved := np.count_nonzero(groups.rows != in_file_order):
        log.warn(f"sorting by {quoted(name)} moved {counted(int(moved), 'row')}")
    return groups
