"""A genome file's markers as a table, in place of their estimates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from .._genome.chromosomes import bare
from .._genome.reader import GenomeReader
from .._labelled import SequenceSource
from .._tables.log import Log
from .columns import HIDDEN
from .jobs import FileJob

MARKERS = {"sample": pl.String, "chromosome": pl.String, "position": pl.Int64, "value": pl.Float64}
_FILE = HIDDEN + "file"  # Only the first row of each sample has it.


@dataclass(frozen=True)
class MarkerJob(FileJob):
    reader: GenomeReader

    def rows_of(
        self, reading: SequenceSource, log: Log, threads: int, advance: Callable[[int], None]
    ) -> pl.DataFrame:
        pieces = []
        for part in reading.parts():
            assert part.starts is not None
            runs = np.repeat(part.runs, np.diff(part.bounds))
            for track, values in zip(part.tracks.tolist(), part.values, strict=True):
                own = pl.DataFrame({"run": runs, "position": part.starts, "value": values})
                pieces.append(own.filter(np.isfinite(values)).with_columns(track=track))
        labels = reading.labels()
        rows, names = pl.concat(pieces), labels.runs.to_series()
        excluded = set(map(bare, self.reader.excluded))
        rows = rows.filter(
            pl.Series([bare(name) not in excluded for name in names]).gather(rows["run"])
        )
        rank = pl.Series(np.argsort(labels.order)).gather(rows["run"])
        rows = rows.with_columns(rank=rank).sort("track", "rank", maintain_order=True)
        return rows.select(
            labels.tracks.gather(rows["track"]),
            names.gather(rows["run"]),
            pl.col("position").cast(pl.Int64),
            "value",
            pl.when(pl.col("track").is_first_distinct()).then(pl.lit(log.name)).alias(_FILE),
        )

    def samples_of(self, table: pl.DataFrame) -> pl.DataFrame:
        return table.select("sample", file=_FILE).drop_nulls("file")
