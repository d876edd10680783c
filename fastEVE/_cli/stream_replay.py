"""`fasteve stream --replay`: checking and skipping the values that a checkpoint has seen."""

import numpy as np

from .._series.pipe_chunk import PipeChunk
from .._stream.keyed_state import NO_KEY, KeyedState
from .._tables.log import InputError
from .stream_feed import Feed
from .stream_lines import StreamPrinter


class ReplayError(InputError):
    """Input that is not what a checkpoint saw."""


class Replay:
    """Feeds those values to new streams, a twin, which must reach the checkpoint's state.

    The last run may have been killed between saving and printing. So the twin makes the lines of
    the last `unprinted` values again, and they are printed once the states are known to agree.
    """

    def __init__(self, feed: Feed, unprinted: int, name: str) -> None:
        self._feed, self._name, self._unprinted = feed, name, unprinted
        options, by = feed.state.options, feed.state.by
        state = KeyedState.starting(options, [] if by else [NO_KEY], by)
        self._twin = Feed(state, None, {field: [None] * (not by) for field in feed.kept}, {})
        self._lines: list[bytes] = []
        self._printer = StreamPrinter(self._twin, None, self._lines.extend)
        self._left = self._total = feed.seen

    @property
    def is_behind(self) -> bool:
        return self._left > 0

    def _catch_up(self) -> bool:
        """Tell whether the twin has seen the same values. If so, take what it has kept."""
        feed, twin = self._feed, self._twin
        ours = np.flatnonzero(feed.state.store.seen)
        row_of = {key: row for row, key in enumerate(twin.keys)}
        theirs = np.array([row_of.get(feed.keys[row], -1) for row in ours.tolist()])
        if -1 in theirs:
            return False
        if not feed.state.store.take(ours).agrees_with(twin.state.store.take(theirs)):
            return False
        for name, values in feed.kept.items():
            for our_row, their_row in zip(ours.tolist(), theirs.tolist(), strict=True):
                values[our_row] = twin.kept[name][their_row]
        return True

    def new_part(self, chunk: PipeChunk, printer: StreamPrinter) -> PipeChunk:
        if taken := min(self._left, len(chunk.values)):
            printed = min(max(self._left - self._unprinted, 0), taken)
            for every, start, stop in ((None, 0, printed), (self._feed.every, printed, taken)):
                self._twin.every = every
                self._printer.take(chunk.part(start, stop))
            self._left -= taken
            if not self._left:
                if not self._catch_up():
                    raise ReplayError(
                        f"stdin: the first {self._total} values are not those that {self._name} "
                        "has seen; it is left as it is. Leave out --replay if these are new values"
                    )
                printer.repeat(self._lines, self._printer.last_lines())
        return chunk.part(taken)

    def check_ended(self) -> None:
        if self._left:
            raise ReplayError(
                f"stdin: --replay expected the {self._total} values that {self._name} has seen, "
                f"but the input ended {self._left} short"
            )
