"""The lines of `fasteve stream`. Each state is saved before its line is printed."""

import json
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from .._arrays.fit_result import make_fit
from .._arrays.output_shape import OutputShape
from .._series.pipe_chunk import PipeChunk
from .._series.stream_keys import Key
from .._stream.line_fields import COUNTS, FIELDS, MEMORY_FIELDS, line_fields
from .._stream.store import Store
from .._tables.log import InputError
from .._typing import Array, Ints
from .atomic_write import PATIENCE, AtomicFile, InUseError
from .messages import say, write_out
from .stream_feed import Due, Feed

_LAST_PATIENCE = 60.0  # Seconds that the last state waits for a checkpoint that is in use.


def _whole_numbers(values: Array) -> list[int | None]:
    return [None if math.isnan(value) else int(value) for value in values.tolist()]


def _json_values(values: Any) -> list[Any]:
    """Return plain values, with None for those that JSON cannot hold."""
    if isinstance(values, np.ndarray) and values.dtype == float:
        values = np.where(np.isfinite(values), values, np.array(None))
    return values.tolist() if isinstance(values, np.ndarray) else values


def _in_batches(dues: Iterable[Due], size: int) -> Iterator[Due]:
    """Join rounds until they have so many lines. A batch costs far less to fit than its parts."""

    def joined() -> Due:
        rows, stores, places = zip(*waiting, strict=True)
        return Due(np.concatenate(rows), stores[0].joined(stores), np.concatenate(places))

    waiting: list[Due] = []
    count = 0
    for due in dues:
        waiting.append(due)
        if (count := count + len(due.rows)) >= size:
            yield joined()
            waiting.clear()
            count = 0
    if waiting:
        yield joined()


class StreamPrinter:
    """Prints a line for each new state that is due."""

    def __init__(
        self,
        feed: Feed,
        checkpoint: AtomicFile | None,
        write: Callable[[list[bytes]], None] = write_out,
    ) -> None:
        self.feed, self.checkpoint, self._write = feed, checkpoint, write
        options = feed.state.options
        automatic = options.estimator.options.method == "auto"
        ours = {*FIELDS, *(*MEMORY_FIELDS, "model") * automatic, *["outliers"] * options.drops}
        self._key_names = [f"by_{name}" if name in ours else name for name in feed.state.by]
        ours.update(MEMORY_FIELDS * options.estimator.options.correlated, self._key_names)
        self._kept_names = [f"keep_{name}" if name in ours else name for name in feed.kept]
        self._reported = dict[int, int]()  # For each row, `seen` in its last line.
        self._printed_before = dict[Key, int]()  # The same, from before the input started again.
        self._printed_to = feed.seen  # All lines that fell due within so many values are out.
        self._warned = False
        self._is_saved = True  # False while a reader keeps the checkpoint from being replaced.
        self._is_marked = False  # The checkpoint says that some lines may be unprinted.

    def last_lines(self) -> dict[Key, int]:
        """Return `seen` in the last line of each key."""
        return {self.feed.keys[row]: seen for row, seen in self._reported.items()}

    def start_again(self, feed: Feed) -> None:
        """Go on with streams that get the input anew. Lines that were printed are not repeated."""
        for key, seen in self.last_lines().items():
            self._printed_before[key] = max(seen, self._printed_before.get(key, 0))
        self._reported.clear()
        self.feed, self._printed_to = feed, feed.seen

    def repeat(self, lines: list[bytes], last_lines: dict[Key, int]) -> None:
        """Print lines that an earlier run may have lost."""
        if lines:
            self._write(lines)
            rows = {key: row for row, key in enumerate(self.feed.keys)}
            self._reported.update((rows[key], seen) for key, seen in last_lines.items())
            self._is_marked = True

    def _unprinted(self, dues: Iterator[Due]) -> Iterator[Due]:
        for rows, store, places in dues:
            before = [self._printed_before.get(self.feed.keys[row], 0) for row in rows.tolist()]
            if len(new := np.flatnonzero(store.seen > before)):
                yield Due(rows[new], store.take(new), places[new])

    def _columns(self, rows: list[int], store: Store) -> dict[str, Any]:
        options, shape = self.feed.state.options, OutputShape((len(rows),))
        situation = options.situation._replace(text=True, as_flags=True)
        fit = make_fit(options.estimator, store.measure(), options.policy(), shape, situation)
        seen = store.seen.tolist()
        self._reported.update(zip(rows, seen, strict=True))
        if not self._warned and len(negative := np.flatnonzero(fit.variance < 0)):
            self._warned = True
            first = negative[0]
            say("warning", f"sigma is null after {seen[first]} values: {fit.note[first]}")
        columns: dict[str, Any] = {
            name: _whole_numbers(values) if name in COUNTS and values.dtype == float else values
            for name, values in line_fields(options, store.seen, fit).items()
        }
        last = {"outliers": columns.pop("outliers")} if options.drops else {}
        for part, name in enumerate(self._key_names):
            columns[name] = [self.feed.keys[row][part] for row in rows]
        return columns | last

    def _lines(self, rows: Ints, store: Store, kept: list[list[Any]]) -> list[bytes]:
        columns = self._columns(rows.tolist(), store) | dict(
            zip(self._kept_names, kept, strict=True)
        )
        lines = zip(*map(_json_values, columns.values()), strict=True)
        return [
            json.dumps(dict(zip(columns, line, strict=True))).encode() + b"\n" for line in lines
        ]

    def _save(self, patience: float, unprinted: int) -> None:
        """`unprinted` counts the last values, whose lines a replay must print again."""
        if self.checkpoint:
            further = {
                "kept": self.feed.kept,
                "metadata": self.feed.metadata,
                "unprinted": unprinted,
            }
            given = {name: value for name, value in further.items() if value}
            self.checkpoint.write(self.feed.state.packed(given), patience)
        self._is_saved, self._is_marked = True, unprinted > 0

    def _publish(self, lines: list[bytes], *, are_last: bool = False) -> None:
        """The last lines need no mark in the checkpoint, since every run ends with such lines."""
        if not lines:
            return
        seen = self.feed.seen if self.checkpoint else 0
        try:
            self._save(
                PATIENCE if self._is_saved else 0, 0 if are_last else seen - self._printed_to
            )
        except InUseError as error:
            if self._is_saved:
                say("warning", f"{error}; the stream goes on, and saves as soon as it can")
            self._is_saved = False
        self._write(lines)
        self._printed_to = seen

    def _take(self, chunk: PipeChunk) -> None:
        dues = self.feed.take(chunk)
        if self._printed_before:
            dues = self._unprinted(dues)
        if self.checkpoint and chunk.numbers is None:
            for rows, store, places in dues:
                self.feed.keep(chunk, rows, places)
                self._publish(self._lines(rows, store, chunk.kept(places)))
            return
        # Saving every key for each line would take too long, so a chunk's lines go together.
        lines: list[bytes] = []
        order: list[int] = []
        for rows, store, places in _in_batches(dues, self.feed.lines_a_batch):
            lines += self._lines(rows, store, chunk.kept(places))
            order += places.tolist()
        self._publish([lines[i] for i in np.argsort(order)])

    def take(self, chunk: PipeChunk) -> None:
        self._take(part := self.feed.within_limit(chunk))
        if chunk.numbers is not None and len(part.values) < len(chunk.values):
            raise InputError(
                f"stdin: --by has met more than the limit of {self.feed.state.index.most:,} keys, "
                f"at {chunk.keys[chunk.numbers[len(part.values)]]}; is that column a key?"
            )

    def finish(self, *, saves: bool = True) -> None:
        if not saves:
            self.checkpoint = None
        store = self.feed.state.store
        due = [
            row for row, seen in enumerate(store.seen.tolist()) if self._reported.get(row) != seen
        ]
        lines: list[bytes] = []
        for start in range(0, len(due), self.feed.lines_a_batch):
            rows = due[start : start + self.feed.lines_a_batch]
            kept = [[values[row] for row in rows] for values in self.feed.kept.values()]
            lines += self._lines(np.array(rows), store.take(np.array(rows)), kept)
        self._publish(lines, are_last=True)
        if self._is_marked or not self._is_saved:
            self._save(_LAST_PATIENCE, 0)
