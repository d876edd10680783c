"""The ranges of each run that get a row: all of it, or windows of a count or a duration."""

import math
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from .._estimators.estimator import Estimator
from .._estimators.rolling import checked_window
from .._indexing import owners_and_ranks, window_counts
from .._labelled import LabelledSequences
from .._tables.values.times import seconds_in
from .._typing import Array, Ints

_MOST_WINDOWS = 20_000_000  # Of one part of a file.


class RowRanges(NamedTuple):
    """For each: which of a part's runs it lies in, its places, and where it starts and ends."""

    owners: Ints
    firsts: Ints
    stops: Ints
    starts: Array
    ends: Array


def _spanning(part: LabelledSequences, owners: Ints, firsts: Ints, stops: Ints) -> RowRanges:
    """Give ranges the coordinates of their first and last values, or else their numbers."""
    if part.starts is None or part.ends is None:
        before = part.bounds[owners]
        return RowRanges(owners, firsts, stops, firsts - before + 1, stops - before)
    return RowRanges(owners, firsts, stops, part.starts[firsts], part.ends[stops - 1])


def whole_runs(part: LabelledSequences) -> RowRanges:
    return _spanning(part, np.arange(len(part.runs)), part.bounds[:-1], part.bounds[1:])


def _checked(counts: Ints) -> Ints:
    if counts.sum(dtype=float) > _MOST_WINDOWS:
        raise ValueError(
            f"there would be more than the limit of {_MOST_WINDOWS:,} windows; take a longer step"
        )
    return counts


@dataclass(frozen=True)
class WindowOptions:
    """Windows of so many values, or under `timed` of so many seconds."""

    length: float
    step: float
    timed: bool

    @classmethod
    def parse(cls, estimator: Estimator, window: Any, step: Any, *, durations: bool) -> Self | None:
        """Check a user's arguments."""
        if window is None:
            if step is not None:
                raise ValueError("step needs a window")
            return None
        step = window if step is None else step
        timed = [isinstance(given, str | timedelta) for given in (window, step)]
        if not durations or not any(timed):
            return cls(*checked_window(estimator, window, step), timed=False)
        if not all(timed):
            raise ValueError("window and step must both be counts, or both durations")
        return cls(_seconds("window", window), _seconds("step", step), timed=True)

    @property
    def seconds(self) -> float | None:
        """The length, if it is a duration."""
        return self.length if self.timed else None

    def of(self, part: LabelledSequences) -> RowRanges:
        return self._by_time(part) if self.timed else self._by_count(part)

    def _by_count(self, part: LabelledSequences) -> RowRanges:
        """What is left over of a run joins its last window, unless the windows leave gaps."""
        length = int(self.length)
        step = int(self.step)
        bounds = part.bounds
        counts = _checked(np.maximum(window_counts(np.diff(bounds), length, step), 1))
        owners, ranks = owners_and_ranks(counts)
        firsts = bounds[owners] + step * ranks
        stops = np.minimum(firsts + length, bounds[owners + 1])
        if step <= length:
            stops[np.cumsum(counts) - 1] = bounds[1:]
        return _spanning(part, owners, firsts, stops)

    def _by_time(self, part: LabelledSequences) -> RowRanges:
        """Windows start at multiples of the step, hold their start but not their end, and are
        never empty. None starts a step before a run, or follows one that holds the run's end.
        """
        assert part.starts is not None and part.ticks_a_second
        ticks, bounds = part.starts, part.bounds
        length, step = (size * part.ticks_a_second for size in (self.length, self.step))
        if ticks.dtype.kind == "i" and all(
            math.isclose(size, round(size)) for size in (length, step)
        ):
            length, step = min(round(length), 2**62), min(round(step), 2**62)
        else:  # A time that is an edge but for rounding must not fall short of it.
            ticks = ticks + 4 * np.spacing(np.abs(ticks) + length)
        # Value i lies in the windows numbered from `earliest[i]` to `latest[i]`.
        latest = (ticks // step).astype(np.int64)
        earliest = ((ticks - length) // step).astype(np.int64) + 1
        runs, _ = owners_and_ranks(np.diff(bounds))
        lowest = latest[bounds[:-1]]
        highest = np.maximum(earliest[bounds[1:] - 1], lowest)
        own_latest = np.minimum(latest, highest[runs])
        fresh = np.maximum(earliest, np.append(0, own_latest[:-1]) + 1)
        fresh[bounds[:-1]] = np.maximum(earliest[bounds[:-1]], lowest)
        firsts, ranks = owners_and_ranks(_checked(np.maximum(own_latest - fresh + 1, 0)))
        numbers = fresh[firsts] + ranks
        owners = runs[firsts]

        stops = np.empty_like(firsts)
        cuts = np.searchsorted(owners, np.arange(len(bounds)))
        for run, (a, b) in enumerate(pairwise(cuts.tolist())):
            own = earliest[bounds[run] : bounds[run + 1]]
            stops[a:b] = bounds[run] + np.searchsorted(own, numbers[a:b], "right")
        return RowRanges(owners, firsts, stops, numbers * step, numbers * step + length)


def _seconds(name: str, duration: str | timedelta) -> float:
    seconds = seconds_in(duration) if isinstance(duration, str) else duration.total_seconds()
    if seconds is None or seconds <= 0:
        raise ValueError(
            f"{name} must be a count, or a duration such as 30s, 15m, 1h, 7d or 2w, not "
            f"{duration!r}"
        )
    return seconds
