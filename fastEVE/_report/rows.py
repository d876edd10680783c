"""One input's rows: each run or window of each track, and then each track's pool."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from .._estimators.estimator import Estimator
from .._estimators.findings import Situation
from .._estimators.measurements import Measurements, measure
from .._estimators.options import MOST_FIT_LAGS
from .._estimators.outliers import without_spikes
from .._estimators.pooling import joined, pool, poolable
from .._labelled import LabelledSequences, Labels, SequenceSource
from .._notes import Note, worded
from .._sums.sequences import Sequences
from .._tables.log import Log
from .._typing import Array, Bools, Ints, Rows
from .columns import ESTIMATES, HIDDEN, WITH_MEMORY, added_columns, estimate_columns
from .quality_control import QualityFigures
from .windows import RowRanges, WindowOptions, whole_runs

TRACK, RUN = HIDDEN + "track", HIDDEN + "run"
_MOST_NAMED = 12


@dataclass(frozen=True)
class TableOptions:
    """What to estimate from labelled sequences, and which rows to give."""

    estimator: Estimator
    drop: bool = False
    windows: WindowOptions | None = None
    summary: bool = False
    curves: bool = False  # Keep what a plot of the fitted curves needs.
    as_flags: bool = False  # The notes are a command's.
    numbered: bool = False  # Keep each row's TRACK and RUN, by which its values are found again.

    def __post_init__(self) -> None:
        self.estimator.options.require_at_most(MOST_FIT_LAGS, "a table")
        if self.summary and (self.windows or self.estimator.options.listed):
            raise ValueError(
                "a summary has one row for each sample, so it takes no window and no list of K"
            )

    @property
    def words(self) -> list[str]:
        """The options that change an estimate, as a summary's details hold them."""
        arguments = self.estimator.options.arguments() | ({"outliers": "drop"} if self.drop else {})
        return [f"{name}={value}" for name, value in arguments.items()]


class _RowLabels(NamedTuple):
    """Which sequence each row is, and what its reader says of it."""

    track: Ints
    run: Ints
    start: Array
    end: Array
    pooled: Bools
    note: Array
    overriding_note: Array


@dataclass(frozen=True)
class _Rows:
    places: _RowLabels
    measured: Measurements

    def __getitem__(self, rows: Rows) -> Self:
        places = _RowLabels._make(column[rows] for column in self.places)
        return type(self)(places, self.measured[rows])


def _measured(
    part: LabelledSequences, ranges: RowRanges, table_options: TableOptions, threads: int
) -> _Rows:
    tracks = len(part.tracks)
    owners = ranges.owners
    shift = np.arange(tracks)[:, None] * part.values.shape[1]
    sequences = Sequences.from_ranges(
        part.values.ravel(), (shift + ranges.firsts).ravel(), (shift + ranges.stops).ravel()
    )
    sequences = without_spikes(sequences, threads) if table_options.drop else sequences

    def said(words: Array | None) -> Array:
        return np.full(len(sequences), None) if words is None else words[:, owners].ravel()

    places = _RowLabels(
        track=np.repeat(part.tracks, len(owners)),
        run=np.tile(part.runs[owners], tracks),
        start=np.tile(ranges.starts, tracks),
        end=np.tile(ranges.ends, tracks),
        pooled=np.zeros(len(sequences), bool)
        if part.pooled is None
        else np.tile(part.pooled[owners], tracks),
        note=said(part.notes),
        overriding_note=said(part.overriding_notes),
    )
    return _Rows(places, measure(table_options.estimator, sequences, threads, moments=True))


def _in_order(parts: list[_Rows], labels: Labels) -> _Rows:
    places = _RowLabels(*map(np.concatenate, zip(*(part.places for part in parts), strict=True)))
    rows = _Rows(places, joined([part.measured for part in parts]))
    keys = places.track * len(labels.order) + np.argsort(labels.order)[places.run]
    return rows if (keys[1:] >= keys[:-1]).all() else rows[np.argsort(keys, kind="stable")]


def _frame(columns: dict[str, pl.Series], notes: Array, file: str | None) -> pl.DataFrame:
    """Put the estimates, `note`, `file` and whatever flags have added, in that order."""
    files = pl.Series("file", [file], pl.String).new_from_index(0, len(notes))
    first = [columns[name] for name in ESTIMATES]
    added = [column for name, column in columns.items() if name not in ESTIMATES]
    return pl.DataFrame([*first, pl.Series("note", notes.tolist(), pl.String), files, *added])


def _situation(table_options: TableOptions, labels: Labels) -> Situation:
    return Situation(
        dropping=table_options.drop,
        text=True,
        as_written=labels.as_written,
        genome=labels.pool is not None,
        as_flags=table_options.as_flags,
    )


def _run_table(
    rows: _Rows, labels: Labels, table_options: TableOptions, file: str | None, threads: int
) -> pl.DataFrame:
    columns, notes = estimate_columns(
        table_options.estimator,
        rows.measured,
        threads,
        _situation(table_options, labels),
        curves=table_options.curves,
    )
    places = _RowLabels._make(
        np.repeat(column, len(table_options.estimator.options.Ks)) for column in rows.places
    )
    notes = notes.copy()
    joined_notes = cache(partial(worded, as_flags=table_options.as_flags))
    for line in np.flatnonzero(places.note.astype(bool) | places.overriding_note.astype(bool)):
        notes[line] = joined_notes((places.note[line], places.overriding_note[line] or notes[line]))
    if table_options.numbered:
        columns |= {TRACK: pl.Series(TRACK, places.track), RUN: pl.Series(RUN, places.run)}
    table = _frame(columns, notes, file)

    keys = labels.runs[places.run].get_columns() if labels.runs.width else []
    if labels.leading or table_options.windows:
        spans = [
            labels.as_places(places.start).alias("start"),
            labels.as_places(places.end).alias("end"),
        ]
    else:
        spans = []
    tracks = labels.tracks.gather(places.track)
    if labels.leading:
        return pl.DataFrame([tracks, *keys, *spans, *table])
    ours = {tracks.name, *ESTIMATES, *WITH_MEMORY, "note", "file", "start", "end"}
    ours.update(added_columns(table_options.estimator))
    keys = [key.alias(f"by_{key.name}") if key.name in ours else key for key in keys]
    return pl.DataFrame([tracks, *table, *keys, *spans])


def _naming(note: Note, rows: _RowLabels, chosen: Bools, labels: Labels) -> dict[int, Note]:
    """Give each track a note whose finding names its chosen runs."""
    names = defaultdict(list)
    for track, run in zip(rows.track[chosen].tolist(), rows.run[chosen].tolist(), strict=True):
        names[track].append(labels.runs.item(run, 0))

    def listed(runs: list[str]) -> str:
        more = f" and {len(runs) - _MOST_NAMED} more" if runs[_MOST_NAMED:] else ""
        return ", ".join(runs[:_MOST_NAMED]) + more

    return {
        track: replace(note, finding=note.finding.format(listed(runs)))
        for track, runs in names.items()
    }


def _pool_table(
    whole: _Rows, labels: Labels, table_options: TableOptions, file: str | None, threads: int
) -> pl.DataFrame:
    assert labels.pool is not None
    places = whole.places
    estimator = table_options.estimator
    count = len(labels.tracks)
    members = places.pooled.copy()
    members[members] = poolable(estimator, whole.measured.sums.n[members], places.track[members])
    pooled = pool(whole.measured[members], places.track[members], count)
    columns, notes = estimate_columns(estimator, pooled, threads, _situation(table_options, labels))
    # A run may be too short just because its values are missing, so those count too.
    is_short = places.pooled & ~members
    lost = np.bincount(places.track[is_short], whole.measured.sums.missing[is_short], count)
    columns["missing"] += pl.Series(np.repeat(lost.astype(np.int64), len(estimator.options.Ks)))

    uncertain = _naming(
        labels.pool.uncertainty_note, places, members & labels.pool.uncertain[places.run], labels
    )
    short = _naming(Note("leaves out {} as too short"), places, is_short, labels)
    tracks = np.repeat(np.arange(count), len(estimator.options.Ks))
    notes = np.array(
        [
            worded(
                [
                    own if pooled.sums.n[track] else labels.pool.empty,
                    uncertain.get(track),
                    short.get(track),
                    *labels.pool.notes[track],
                ],
                as_flags=table_options.as_flags,
            )
            for own, track in zip(notes, tracks.tolist(), strict=True)
        ],
        object,
    )
    if table_options.numbered:
        columns[TRACK] = pl.Series(TRACK, tracks)
    label = pl.Series(labels.runs.columns[0], [labels.pool.label]).new_from_index(0, len(tracks))
    return pl.DataFrame([labels.tracks.gather(tracks), label, *_frame(columns, notes, file)])


def table_of(
    reading: SequenceSource,
    table_options: TableOptions,
    log: Log,
    threads: int,
    *,
    file: str | None,
    advance: Callable[[int], None] | None = None,
) -> pl.DataFrame:
    """Measure an input's sequences as they come, and then make its table."""
    wholes, windows = list[_Rows](), list[_Rows]()
    with ExitStack() as cleanup:
        quality = QualityFigures(log, cleanup) if table_options.summary else None
        for part in reading.parts():
            if part.pooled is not None or not table_options.windows:
                wholes.append(_measured(part, whole_runs(part), table_options, threads))
            if table_options.windows:
                windows.append(
                    _measured(part, table_options.windows.of(part), table_options, threads)
                )
            if quality:
                quality.add(part)
            if advance:
                advance(part.values.size)
        labels = reading.labels()
        whole = _in_order(wholes, labels) if wholes else None
        pools = (
            _pool_table(whole, labels, table_options, file, threads)
            if whole and labels.pool
            else None
        )
        if quality and pools is not None:
            return quality.table(pools, labels, " ".join([*table_options.words, *labels.options]))

    shown = _in_order(windows, labels) if windows or whole is None else whole
    table = _run_table(shown, labels, table_options, file, threads)
    if pools is None:
        return table
    tracks = np.repeat(
        np.append(shown.places.track, np.arange(len(labels.tracks))),
        len(table_options.estimator.options.Ks),
    )
    return pl.concat([table, pools], how="diagonal")[np.argsort(tracks, kind="stable")]
