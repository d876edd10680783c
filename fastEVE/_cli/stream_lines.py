"""Feeding streams from a pipe: which lines fall due, and what a replay must match."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator

from .._stream.keyed import MOST_KEYS, KeyedStreams, StreamKey
from .._tables.log import InputError
from .._tables.text.pipe import PipeChunk
from .._typing import Floats
from .atomic_write import AtomicFile
from .messages import say, write_out

_FIELDS = ("seen", "n", "missing", "K", "variance", "sigma", "ci_low", "ci_high", "note")


class StreamPrinter:
    """Feeds the streams, and prints a line for each new state that is due, after saving it."""

    def __init__(
        self, streams: KeyedStreams, every: int | None, checkpoint: AtomicFile | None
    ) -> None:
        self.streams, self.every, self.checkpoint = streams, every, checkpoint
        self._key_names = [f"by_{name}" if name in _FIELDS else name for name in streams.by]
        self._reported, self._warned = dict[StreamKey, int](), False

    def _line(self, key: StreamKey) -> bytes:
        stream = self.streams.of(key)
        fit = stream.fit()
        self._reported[key] = stream.seen
        if fit.variance < 0 and not self._warned:
            self._warned = True
            say("warning", f"sigma is null after {stream.seen} values: {fit.note}")
        sigma = fit.sigma if fit.variance >= 0 else math.nan
        values = (stream.seen, fit.n, fit.missing, fit.K, fit.variance, sigma, *fit.ci(), fit.note)
        line = dict(zip(_FIELDS, values, strict=True))
        if self.streams.settings.get("memory"):
            long_run = math.sqrt(fit.long_run_variance) if fit.long_run_variance >= 0 else math.nan
            line |= {"memory": fit.memory, "acf1": float(fit.acf[1]), "long_run_sigma": long_run}
        line = {
            name: None if isinstance(value, float) and not math.isfinite(value) else value
            for name, value in line.items()
        }
        return json.dumps(line | dict(zip(self._key_names, key, strict=True))).encode() + b"\n"

    def _publish(self, lines: list[bytes]) -> None:
        if lines:
            if self.checkpoint:
                self.checkpoint.write([self.streams.to_bytes()])
            write_out(lines)

    def _feed(self, key: StreamKey, values: Floats) -> Iterator[tuple[int, bytes]]:
        """Yield each line that falls due, with the place of the value that it follows."""
        stream, start = self.streams.of(key), 0
        first = self.every - stream.seen % self.every if self.every else len(values) + 1
        for stop in range(first, len(values) + 1, self.every or 1):
            stream.update(values[start:stop])
            yield stop - 1, self._line(key)
            start = stop
        stream.update(values[start:])

    def take(self, pipe_chunk: PipeChunk) -> None:
        if pipe_chunk.keys is None:
            for _, line in self._feed((), pipe_chunk.values) if len(pipe_chunk.values) else ():
                self._publish([line])
            return
        # Saving every key for each line would take too long, so a chunk's lines go together.
        places, room = (
            defaultdict[StreamKey, list[int]](list),
            self.streams.room_for(pipe_chunk.keys),
        )
        for place, key in enumerate(pipe_chunk.keys[:room]):
            places[key].append(place)
        due = [
            (own[i], line)
            for key, own in places.items()
            for i, line in self._feed(key, pipe_chunk.values[own])
        ]
        self._publish([line for _, line in sorted(due)])
        if room < len(pipe_chunk.keys):
            raise InputError(
                f"stdin: --by has met more than the limit of {MOST_KEYS:,} keys, at "
                f"{pipe_chunk.keys[room]}; is that column a key?"
            )

    def finish(self) -> None:
        streams = self.streams.streams.items()
        self._publish(
            [self._line(key) for key, stream in streams if self._reported.get(key) != stream.seen]
        )


class ReplayError(InputError):
    """Input that is not what a checkpoint saw."""


def after_replay(
    pipe_chunks: Iterator[PipeChunk], streams: KeyedStreams, name: str
) -> Iterator[PipeChunk]:
    """Skip the values that a checkpoint has seen, once new streams have found them the same."""
    twin, total = (
        StreamPrinter(KeyedStreams(streams.by, streams.settings), None, None),
        streams.seen,
    )
    left = total
    for values, keys in pipe_chunks:
        if taken := min(left, len(values)):
            twin.take(PipeChunk(values[:taken], keys and keys[:taken]))
            left -= taken
            if not left and not streams.agree(twin.streams):
                raise ReplayError(
                    f"stdin: the first {total} values are not those that {name} has seen; it "
                    "is left as it is. Leave out --replay if these are new values"
                )
        yield PipeChunk(values[taken:], keys and keys[taken:])
    if left:
        raise ReplayError(
            f"stdin: --replay expected the {total} values that {name} has seen, but the input "
            f"ended {left} short"
        )
