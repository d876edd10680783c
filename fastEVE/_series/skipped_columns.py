"""What the columns of text that nobody named say of a table's values."""

from .._notes import Note
from .._tables.read_options import ReadOptions
from .._tables.table import Cells, Table, sample_column
from .._typing import Array, Floats
from .column_heuristics import MOST_COLUMNS, SAMPLE_ROWS, is_calendar, wordy_columns
from .skipped_labels import SkippedLabels, lies_in_blocks, may_change
from .skipped_times import SkippedTimes, looks_like_times


class SkippedColumns:
    """Watches those that may be times or keys. The `read` ones come with each batch anyway."""

    def __init__(
        self, table: Table, read: set[int], by: list[int], time: int | None, options: ReadOptions
    ) -> None:
        self._read, self._options = read, options
        width = len(table.names)
        others = set(range(width) if width <= MOST_COLUMNS else ()) - {*by, time}
        wordy = wordy_columns(table.sample[:SAMPLE_ROWS], others, options)
        first = table.sample[0] if table.sample else []
        dotted = {i for i in others if i < len(first) and first[i].count(".") > 1}  # As 1.3.2024.
        cells = {index: sample_column(table, index) for index in sorted(wordy | dotted)}
        times = [index for index, own in cells.items() if looks_like_times(own)]
        self.needed = [
            index
            for index in sorted(wordy.difference(times))
            if lies_in_blocks(cells[index]) and (index in read or may_change(table, index))
            if not is_calendar(table, index)
        ]
        self._labels = SkippedLabels(table, self.needed)
        self._times = SkippedTimes(table, times, by) if time is None else None

    def watch(self, cells: Cells) -> None:
        self._labels.watch(cells)
        if self._times:
            self._times.watch(cells, self._read)

    def notes(self, values: Floats, keys: Array | None) -> list[Note | None]:
        """Return a note, or None, for each row of values. Series are told apart before sorting."""
        disorder = self._times.note(self._options) if self._times else None
        return [note or disorder for note in self._labels.notes(values, keys)]
