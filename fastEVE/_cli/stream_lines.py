"""Feeding streams from a pipe: which lines fall due, and what a replay must match."""

import json
import math
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from .._kernels.grouping import group_bounds, sorted_by_group
from .._series.piped import PipeChunk
from .._stream.keyed import MOST_KEYS, KeyedStreams, StreamKey
from .._tables.log import InputError
from .._typing import Array, Floats
from .atomic_write import AtomicFile
from .messages import say, write_out

_FIELDS = ("seen", "n", "missing", "K", "variance", "sigma", "ci_low", "ci_high", "note")
_AUTOMATIC_FIELDS = ("memory", "acf1", "long_run_sigma", "model")
_VALUES_A_BATCH = 2**22


class _Report(NamedTuple):
    """A stream at the moment when its line fell due."""

    key: StreamKey
    seen: int
    snapshot: Any


def _whole_numbers(values: Array) -> list[int | None]:
    return [None if math.isnan(value) else int(value) for value in values.tolist()]


def _json_values(values: Any) -> list[Any]:
    """Return plain values, with None for those that JSON cannot hold."""
    if isinstance(values, np.ndarray) and values.dtype == float:
        values = np.where(np.isfinite(values), values, np.array(None))
    return values.tolist() if isinstance(values, np.ndarray) else values


class StreamPrinter:
    """Feeds the streams, and prints a line for each new state that is due, after saving it."""

    def __init__(
        self, streams: KeyedStreams, every: int | None, checkpoint: AtomicFile | None
    ) -> None:
        self.streams, self.every, self.checkpoint = streams, every, checkpoint
        self._automatic = streams.settings.get("method") == "auto"
        ours = _FIELDS + _AUTOMATIC_FIELDS * self._automatic
        self._key_names = [f"by_{name}" if name in ours else name for name in streams.by]
        self._reported = dict[StreamKey, int]()
        self._warned = False

    @property
    def first_due(self) -> int | None:
        """How many more values may bring a line."""
        seen = [0, *(stream.seen for stream in self.streams.streams.values())]
        return self.every and min(self.every - count % self.every for count in seen)

    def _report(self, key: StreamKey) -> _Report:
        stream = self.streams.of(key)
        self._reported[key] = stream.seen
        return _Report(key, stream.seen, stream._snapshot())

    @np.errstate(invalid="ignore")
    def _columns(self, reports: list[_Report]) -> dict[str, Any]:
        fit = self.streams.fit([r.snapshot for r in reports])
        seen = [r.seen for r in reports]
        notes = list(fit.note)
        if not self._warned and len(negative := np.flatnonzero(fit.variance < 0)):
            self._warned = True
            first = negative[0]
            say("warning", f"sigma is null after {seen[first]} values: {notes[first]}")
        sigma = np.sqrt(fit.variance)
        K = _whole_numbers(fit.K)
        values = (seen, fit.n, fit.missing, K, fit.variance, sigma, *fit.ci(), notes)
        columns = dict(zip(_FIELDS, values, strict=True))
        if self._automatic or self.streams.settings.get("memory"):
            columns["memory"] = _whole_numbers(fit.memory)
            columns["acf1"] = fit.acf[:, 1]
            columns["long_run_sigma"] = np.sqrt(fit.long_run_variance)
        if self._automatic:
            columns["model"] = fit.model
        return columns

    def _lines(self, reports: Iterator[_Report]) -> Iterator[bytes]:
        """Fit the reports in batches, each of a bounded size."""
        size = self.streams.settings.get("window", 0) + 1000
        while batch := list(islice(reports, max(1, _VALUES_A_BATCH // size))):
            columns = {name: _json_values(values) for name, values in self._columns(batch).items()}
            for report, *values in zip(batch, *columns.values(), strict=True):
                line = zip([*columns, *self._key_names], [*values, *report.key], strict=True)
                yield json.dumps(dict(line)).encode() + b"\n"

    def _publish(self, lines: list[bytes]) -> None:
        if lines:
            if self.checkpoint:
                self.checkpoint.write([self.streams.to_bytes()])
            write_out(lines)

    def _feed(
        self, key: StreamKey, values: Floats, start: int, stop: int, due: list[int]
    ) -> Iterator[_Report]:
        """Yield a report for each line that falls due, and add its last value's place to `due`."""
        stream = self.streams.of(key)
        if self.every:
            for end in range(start + self.every - stream.seen % self.every, stop + 1, self.every):
                stream.update(values[start:end])
                due.append(end - 1)
                yield self._report(key)
                start = end
        stream.update(values[start:stop])

    def _take_one_series(self, values: Floats) -> None:
        reports = self._feed((), values, 0, len(values), [])
        if not self.checkpoint:
            return self._publish(list(self._lines(reports)))
        for report in reports:  # Each state is saved before its line.
            self._publish(list(self._lines(iter([report]))))

    def take(self, chunk: PipeChunk) -> None:
        if chunk.numbers is None:
            return self._take_one_series(chunk.values)
        bounds = group_bounds(chunk.numbers, len(chunk.keys))
        rows = sorted_by_group(np.arange(len(chunk.values)), chunk.numbers, bounds)
        values = chunk.values[rows]
        present = np.flatnonzero(np.diff(bounds))
        keys = [chunk.keys[number] for number in present.tolist()]
        if (surplus := self.streams.first_past_limit(keys)) is not None:
            self.take(chunk.part(0, rows[bounds[present[surplus]]]))
            raise InputError(
                f"stdin: --by has met more than the limit of {MOST_KEYS:,} keys, at "
                f"{keys[surplus]}; is that column a key?"
            )
        # Saving every key for each line would take too long, so a chunk's lines go together.
        due: list[int] = []
        spans = zip(keys, bounds[present].tolist(), bounds[present + 1].tolist(), strict=True)
        feeds = (self._feed(key, values, start, stop, due) for key, start, stop in spans)
        lines = list(self._lines(chain.from_iterable(feeds)))
        self._publish([lines[i] for i in np.argsort(rows[due])])

    def finish(self) -> None:
        streams = self.streams.streams.items()
        due = [key for key, stream in streams if self._reported.get(key) != stream.seen]
        self._publish(list(self._lines(map(self._report, due))))


class ReplayError(InputError):
    """Input that is not what a checkpoint saw."""


def after_replay(
    pipe_chunks: Iterator[PipeChunk], streams: KeyedStreams, name: str
) -> Iterator[PipeChunk]:
    """Skip the values that a checkpoint has seen, once new streams have found them the same."""
    twin = StreamPrinter(KeyedStreams(streams.by, streams.settings), None, None)
    total = streams.seen
    left = total
    for chunk in pipe_chunks:
        if taken := min(left, len(chunk.values)):
            twin.take(chunk.part(0, taken))
            left -= taken
            if not left and not streams.agree(twin.streams):
                raise ReplayError(
                    f"stdin: the first {total} values are not those that {name} has seen; it "
                    "is left as it is. Leave out --replay if these are new values"
                )
        yield chunk.part(taken)
    if left:
        raise ReplayError(
            f"stdin: --replay expected the {total} values that {name} has seen, but the input "
            f"ended {left} short"
        )
