"""The samples of a table that has a row for each marker of each sample."""

import re
from collections import Counter
from typing import Any

import numpy as np
import polars as pl

from .._tables.log import Log, counted
from .._tables.table import Cells, Table
from .._typing import Array
from .signals import SampleNumbers, name_from_file, track_name


def _announced(table: Table, key: str) -> int | None:
    """Return a count from a Final Report's header."""
    found = re.search(rf"(?im)^\W*{key}\W+(\d+)\W*$", "\n".join(table.titles[:100]))
    return int(found[1]) if found else None


class RowSamples:
    """Tells which sample each row of a long table, or of a file of tracks, belongs to."""

    def __init__(self, table: Table, log: Log) -> None:
        self.table = table
        self.log = log
        self.numbers = SampleNumbers()
        self.rows = Counter[int]()
        self._markers = _announced(table, "Num SNPs")
        self._listed = Counter[object]()
        self._first_marker = dict[object, str]()
        self._turn = Counter[object]()

    def of_heading(self, heading: str | None, height: int) -> pl.Series:
        name = track_name(heading or "\n".join(self.table.titles))
        number = self.numbers.of(name or name_from_file(self.log.name), None if name else heading)
        self.rows[number] += height
        return pl.repeat(number, height, dtype=pl.UInt32, eager=True)

    def of_rows(self, markers: pl.DataFrame, cells: Cells) -> pl.Series:
        runs = (
            markers.select("sample", "replicate").to_struct().rle()
            if "replicate" in markers.columns
            else markers["sample"].rle()
        )
        lengths = runs.struct.field("len").to_numpy()
        labels = runs.struct.field("value")
        distinct = labels.unique(maintain_order=True).to_list()
        firsts = labels.arg_unique().to_numpy()
        starts = np.cumsum(lengths, dtype=np.int64) - lengths
        keys = [
            self._key(label, cells, int(starts[first]))
            for label, first in zip(distinct, firsts, strict=True)
        ]
        ranks = labels.rank("dense").to_numpy().astype(np.int64) - 1
        which = np.argsort(ranks[firsts])[ranks]  # Each run's place in `keys`.
        numbers = np.array(
            [
                self.numbers.of(name, (replicate, self._turn[name, replicate]))
                for name, replicate in keys
            ],
            np.uint32,
        )
        found = np.repeat(numbers[which], lengths)
        if self._markers and "name" in markers.columns:
            counts = np.bincount(which, lengths).astype(np.int64).tolist()
            for key, number, count, first in zip(
                keys, numbers, counts, starts[firsts].tolist(), strict=True
            ):
                self._part_replicates(key, number, count, first, markers["name"], found)
        self.rows.update(dict(enumerate(np.bincount(found).tolist())))
        return pl.Series(found)

    def _key(self, label: Any, cells: Cells, row: int) -> tuple[str, object]:
        name, replicate = (
            (label["sample"], label["replicate"]) if isinstance(label, dict) else (label, None)
        )
        if not (name or "").strip():
            raise self.log.error(
                "the row names no sample; fill it in, or name another column with --sample",
                cells.place(row),
            )
        return name.strip(), replicate

    def _part_replicates(
        self,
        key: tuple[str, object],
        number: int,
        count: int,
        first: int,
        names: pl.Series,
        found: Array,
    ) -> None:
        """A sample that has had all the announced markers, and starts over, is a replicate."""
        assert self._markers
        before = self._listed[key]
        self._listed[key] += count
        self._first_marker.setdefault(key, names[first])
        due = range(
            max(-(-before // self._markers), 1) * self._markers - before, count, self._markers
        )
        rows = np.flatnonzero(found == number) if due else found[:0]
        for place in due:
            if names[int(rows[place])] == self._first_marker[key]:
                self._turn[key] += 1
                found[rows[place:]] = self.numbers.of(key[0], (key[1], self._turn[key]))

    def check_announced(self, long: bool) -> None:
        markers = self._markers
        counts = [count for _, count in sorted(self.rows.items())]
        # In a report that is split over files, Num Samples counts those of all the files.
        split = any(
            re.match(r"(?i)\W*File\W+\d+ of (?!1\b)\d+", line) for line in self.table.titles[:100]
        )
        expected = max(
            len(counts), (_announced(self.table, "Num Samples") or 0) if long and not split else 0
        )
        if markers and (expected > len(counts) or min(counts) < markers):
            # A cut leaves the last sample short, or in a report by marker, all of them alike.
            uneven = min(counts[:-1], default=markers) < markers and max(counts) - min(counts) > 1
            self.log.warn(
                f"the header announces {expected * markers} rows ({counted(markers, 'marker')} for "
                f"{counted(expected, 'sample')}), but some have fewer: there are {sum(counts)}"
                + ("" if uneven else "; is the file cut short, or filtered?")
            )
