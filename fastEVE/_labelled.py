"""What a reader makes of a file, and all that the report knows of it.

A file holds tracks (samples, or columns) that are cut alike into runs (chromosomes, or groups).
Each run of each track is one sequence. A reader hands over their values in parts, by number,
and says at the end what the numbers stand for.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import polars as pl

from ._notes import Note
from ._typing import Array, Bools, Floats, Ints

# Saved summaries hold these words, so they cannot change.
LOG_R_RATIO = "log R ratios"
LOG2 = "log2 values"
LOG10 = "log10 ratios"
RATIO = "plain ratios or depths"
COUNT = "counts"
UNCENTRED = "log2 values that need not lie about 0"  # Such as those of read counts.


@dataclass(frozen=True)
class LabelledSequences:
    """Some whole runs of some tracks."""

    values: Floats  # [track, place]
    tracks: Ints
    runs: Ints
    bounds: Ints  # Of the runs, among the places.
    starts: Array | None = None  # Where each place begins and ends: a position, or a time.
    ends: Array | None = None
    ticks_a_second: float | None = None  # Set if those are times.
    pooled: Bools | None = None  # Which runs belong in their track's pool.
    complete: bool = True  # No other part has more of these tracks.
    notes: Array | None = None  # [track, run]: a Note to add to the estimate's own.
    overriding_notes: Array | None = None  # [track, run]: said in place of it.
    scale: str | None = None  # What the values are.


@dataclass(frozen=True)
class PooledRow:
    """The last row of each track."""

    label: str
    empty: str  # Its note, if it has no member.
    uncertain: Bools  # Runs that may not belong in it,
    uncertainty_note: Note  # and the note that names them.
    notes: list[list[Note]]  # For each track.


@dataclass(frozen=True)
class Labels:
    """The names of a file's tracks and runs, in the order of their numbers."""

    tracks: pl.Series  # Named as its column.
    runs: pl.DataFrame
    order: Ints  # Of the runs, in the table.
    as_places: Callable[[Array], pl.Series] = pl.Series  # Turns starts and ends into a column.
    leading: bool = False  # The runs' labels and places come before the estimates, not last.
    pool: PooledRow | None = None
    scale: str | None = None
    kind: str = ""  # Samples are compared only with those of files of the same kind.
    options: tuple[str, ...] = ()  # Those of the reader that change a sample's figures.
    are_segments: bool = False  # The values are the levels of segments, and have no noise.
    as_written: Callable[[float], float] = float  # Undoes a conversion of the file's values.


class SequenceSource(Protocol):
    """An open file."""

    def parts(self) -> Iterator[LabelledSequences]:
        """Yield each sequence in exactly one part."""

    def labels(self) -> Labels:
        """Name what `parts` has yielded."""
