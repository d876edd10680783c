"""Reading inputs a second time, for pictures of their values.

Which samples are worth a picture is known only when all have been judged, and a large cohort's
pictures would not fit in memory meanwhile.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from .._labelled import LabelledSequences, Labels, SequenceSource
from .._tables.log import Log
from .._tables.source.files import File, display_name, open_file
from .jobs import FileJob
from .paths import InputPath
from .rows import RUN, TRACK, table_of
from .thinning import BINS, Thinned, thinned


class Signal(NamedTuple):
    row: dict[str, Any]  # Its line of the table.
    runs: dict[str, Thinned]  # A genome's chromosomes, or one series under an empty name.


class _Thinning:
    """Passes on a file's sequences, and keeps some of them thinned."""

    def __init__(self, reading: SequenceSource, rows: list[dict[str, Any]]) -> None:
        self._reading, self._rows = reading, rows
        self.kept = defaultdict[int, dict[int, Thinned]](dict)

    def parts(self) -> Iterator[LabelledSequences]:
        for part in self._reading.parts():
            for row in self._rows:
                track, run = row[TRACK], row.get(RUN)  # A sample's row stands for all its runs.
                for values in part.values[part.tracks == track]:
                    for i in np.flatnonzero((part.runs == run) | (run is None)).tolist():
                        span = slice(*part.bounds[i : i + 2])
                        genome = max(len(values), row["n"] + row["missing"])
                        share = len(values[span]) / genome if run is None else 1
                        places = None if part.starts is None else part.starts[span]
                        self.kept[track][part.runs[i]] = thinned(values[span], places, BINS * share)
            yield part

    def labels(self) -> Labels:
        return self._reading.labels()


def _as_shown(series: Thinned, labels: Labels) -> Thinned:
    """Turn a clock's ticks into dates or numbers, and times of day into hours."""

    def shown(ticks: Any) -> Any:
        places = labels.as_places(ticks)
        if places.dtype == pl.Time:
            return np.unwrap(places.cast(pl.Int64).to_numpy() / 3.6e12, period=24)
        is_drawable = places.dtype.is_numeric() or places.dtype in (pl.Date, pl.Datetime)
        return places.to_numpy() if is_drawable else ticks

    return series._replace(places=shown(series.places), level_places=shown(series.level_places))


class SignalReader:
    def __init__(self, sources: list[InputPath], job: FileJob, cleanup: ExitStack) -> None:
        self._sources, self._job, self._cleanup = sources, job, cleanup
        self._copies: dict[str, File] = {}

    def keep_copy(self, file: File) -> None:
        """Copy a pipe, which could not be read again."""
        lasting = replace(file, log=Log(file.log.name), cleanup=self._cleanup)
        with file.open() as stream:
            self._copies[file.log.name] = lasting.beside(iter(partial(stream.read, 2**20), b""))

    def _of_file(self, path: str, rows: list[dict[str, Any]]) -> Iterator[Signal]:
        log, options = Log(rows[0]["file"]), self._job.table_options
        copy = self._copies.get(log.name)
        with nullcontext(copy) if copy else open_file(path, log) as file:
            reading = _Thinning(self._job.reader(file), rows)
            whole = table_of(
                reading, replace(options, windows=None, summary=False), log, 1, file=log.name
            )
            labels = reading.labels()
        for row in rows:
            kept = reading.kept[row[TRACK]]
            if row.get(RUN) is None:
                names = labels.runs.to_series()
                yield Signal(row, {names[r]: kept[r] for r in labels.order.tolist() if r in kept})
            else:  # The table may have had a row for each window.
                own = whole.filter(pl.col(TRACK) == row[TRACK], pl.col(RUN) == row[RUN])
                series = _as_shown(kept[row[RUN]], labels)
                yield Signal(row | own.row(0, named=True), {"": series})

    def of(self, table: pl.DataFrame) -> Iterator[Signal]:
        """Yield the signals of some rows of the job's table, a file at a time."""
        paths = {display_name(source.path): source.path for source in self._sources}
        for (name,), rows in table.partition_by("file", as_dict=True).items():
            yield from self._of_file(paths[name], rows.to_dicts())
