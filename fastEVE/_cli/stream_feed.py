"""Feeding streams from a pipe, and finding which lines fall due."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._arrays.array_likes import readable_chunk
from .._indexing import owners_and_ranks
from .._kernels.grouping import group_bounds, sorted_by_group
from .._series.pipe_chunk import PipeChunk
from .._series.stream_keys import Key
from .._stream.keyed_state import KeyedState
from .._stream.store import Store
from .._sums.sequences import Sequences
from .._typing import Floats, Ints

_VALUES_A_BATCH = 2**22  # Of the lines that are fitted together.


class Due(NamedTuple):
    """Streams at the moments when their lines fell due."""

    rows: Ints
    store: Store
    places: Ints  # Of the last value of each, in its chunk.


def spelt(key: Any) -> Key:
    """Return a key of `Streams` as the command has it: with text for each column."""
    parts = key if isinstance(key, tuple) else (key,)
    return tuple(None if part is None else str(part) for part in parts)


class Feed:
    """Takes the chunks of one pipe."""

    def __init__(
        self,
        state: KeyedState,
        every: int | None,
        kept: dict[str, list[Any]],
        metadata: dict[str, Any],
    ) -> None:
        """`kept` holds, for each field of --keep, what the last row of each key had."""
        self.state, self.every, self.kept, self.metadata = state, every, kept, metadata
        stored = state.index.keys()
        self.keys = list(map(spelt, stored))
        self._stored = dict(zip(self.keys, stored, strict=True))
        self._has_integers = bool(stored) and all(type(key) is int for key in stored)
        self._row_of_number = np.empty(0, np.uint32)
        self.lines_a_batch = max(_VALUES_A_BATCH // ((state.options.window or 0) + 1000), 1)

    @property
    def seen(self) -> int:
        """How many values have come, for all keys together."""
        return int(self.state.store.seen.sum())

    @property
    def first_due(self) -> int | None:
        """How many more values may bring a line."""
        return self.every and self.every - int((self.state.store.seen % self.every).max(initial=0))

    def _as_stored(self, key: Key) -> Any:
        """The library may have made the checkpoint, and with integers."""
        if key in self._stored or len(key) > 1:
            return self._stored.get(key, key)
        is_integer = self._has_integers and re.fullmatch(r"0|-?[1-9][0-9]{0,99}", key[0] or "")
        return int(str(key[0])) if is_integer else key[0]

    def within_limit(self, chunk: PipeChunk) -> PipeChunk:
        """Give a chunk's new keys their rows, and return its part before one that has no room."""
        if chunk.numbers is None or not len(chunk.values):
            return chunk
        index = self.state.index
        known = len(self._row_of_number)
        met = list(map(self._as_stored, chunk.keys[known : int(chunk.numbers.max()) + 1]))
        new = [place for place, key in enumerate(met) if key not in index]
        if surplus := new[index.most - len(index) :]:
            met = met[: surplus[0]]
            chunk = chunk.part(0, int(np.argmax(chunk.numbers == known + surplus[0])))
        if met:
            self.keys += [spelt(key) for key in met if key not in index]
            self.state.add(met)
            self._row_of_number = np.append(self._row_of_number, index.find(met).astype(np.uint32))
            for values in self.kept.values():
                values += [None] * (len(index) - len(values))
        return chunk

    def _by_key(self, chunk: PipeChunk) -> tuple[Floats, Ints, Ints]:
        """Sort a chunk. Return its values, where each key's start, and the place of each value."""
        values = readable_chunk(chunk.values)
        self.state.options.check_missing(values)  # A checkpoint of the library may refuse them.
        if chunk.numbers is None:
            return values, np.array([0, len(values)]), np.arange(len(values))
        rows = self._row_of_number[chunk.numbers]
        bounds = group_bounds(rows, len(self.keys))
        places = sorted_by_group(np.arange(len(values)), rows, bounds)
        return values[places], bounds, places

    def keep(self, chunk: PipeChunk, rows: Ints, places: Ints) -> None:
        for values, found in zip(self.kept.values(), chunk.kept(places), strict=True):
            for row, value in zip(rows.tolist(), found, strict=True):
                values[row] = value

    def take(self, chunk: PipeChunk) -> Iterator[Due]:
        """Feed a chunk in rounds. In each, the keys go on to where their next line is due."""
        if not len(chunk.values):
            return
        store = self.state.store
        values, bounds, places = self._by_key(chunk)
        present = np.flatnonzero(np.diff(bounds))
        starts, stops = bounds[present], bounds[present + 1]
        if self.every:
            first = starts + self.every - store.seen[present] % self.every
            lines = (stops - first) // self.every + 1
            owners, rounds = owners_and_ranks(lines)
            order = np.argsort(rounds, kind="stable")
            owners, rounds = owners[order], rounds[order]
            ends = first[owners] + rounds * self.every
            beginnings = np.maximum(ends - self.every, starts[owners])
            pieces = Sequences.from_ranges(values, beginnings, ends).one_by_one()
            rows, lasts = present[owners], places[ends - 1]
            cuts = {*range(0, len(rows), self.lines_a_batch), len(rows)}
            cuts.update((np.flatnonzero(np.diff(rounds)) + 1).tolist())
            for a, b in pairwise(sorted(cuts)):
                store.feed(pieces[a:b], own := rows[a:b])
                yield Due(own, store.take(own), lasts[a:b])
            starts = np.maximum(first + (lines - 1) * self.every, starts)
        store.feed(Sequences.from_ranges(values, starts, stops), present)
        self.keep(chunk, present, places[stops - 1])
