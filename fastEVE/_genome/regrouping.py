"""Regrouping a file's blocks into whole chromosomes of whole samples, in bounded memory.

A small file is regrouped in memory. A large one passes through a temporary file: a wide table
in buckets of chromosomes, read back a few samples at a time, and a long one in buckets of samples.
"""

import io
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from .._tables.source.files import File
from .._tables.source.scratch import Scratch
from .._typing import Floats
from .signals import MarkerBlock

BUDGET = 96 * 2**20  # Bytes of blocks held before spilling, and of values in a group.
_MARKER_BYTES = 64
_MOST_SHARED = 3_000_000  # Markers of the first sample that stay in memory.
_SAMPLE_BUCKETS = 128  # Chromosomes go by the last byte of their hash.


class ChromosomeGroup(NamedTuple):
    """Every marker of some chromosomes, for the samples numbered from `first`."""

    first: int
    markers: pl.DataFrame
    values: Floats
    keys_id: object = None  # See `MarkerBlock`.
    # The labels of the whole file, unless this has all the chromosomes of its samples.
    all_labels: frozenset[str] | None = None


class _Spilled(NamedTuple):
    offset: int
    size: int  # Of the markers, or 0 if they are `shared`. The values follow them.
    markers: int
    shared: tuple[int, pl.DataFrame] | None  # A sample, and markers that the first has too.


def _split(block: MarkerBlock, keys: pl.Series) -> Iterator[tuple[int, MarkerBlock]]:
    """Split a block's markers by a key for each."""
    runs = keys.rle().struct.unnest()
    if len(runs) == runs["value"].n_unique():  # Each key's markers stand together.
        start = 0
        for length, key in runs.select("len", "value").iter_rows():
            yield (
                key,
                MarkerBlock(
                    block.markers.slice(start, length), block.values[:, start : start + length]
                ),
            )
            start += length
        return
    parts = block.markers.with_row_index("row").with_columns(key=keys).partition_by("key")
    for part in parts:
        yield (
            part["key"][0],
            MarkerBlock(part.drop("row", "key"), block.values.take(part["row"].to_numpy(), axis=1)),
        )


def _by_sample(block: MarkerBlock) -> Iterator[ChromosomeGroup]:
    if "sample" not in block.markers.columns:
        yield ChromosomeGroup(0, block.markers, block.values, block.keys_id)
        return
    for sample, part in _split(block, block.markers["sample"]):
        yield ChromosomeGroup(sample, part.markers.drop("sample"), part.values)


class _Spool:
    """Blocks in a temporary file, by bucket."""

    def __init__(self, file: Scratch, samples: int) -> None:
        self._file, self._samples = file, samples
        self._buckets = defaultdict[int, list[_Spilled]](list)
        self._first = pl.DataFrame()
        self._rows = Counter[int]()
        self._labels = set[str]()

    def _shared(self, markers: pl.DataFrame) -> tuple[int, pl.DataFrame] | None:
        """Most long tables list the same markers for each sample, and these need no writing."""
        if (
            "sample" not in markers.columns
            or (markers["sample"] != (sample := markers["sample"][0])).any()
        ):
            return None
        own = markers.drop("sample")
        start = self._rows[sample]
        self._rows[sample] += len(own)
        if sample == 0 and start < _MOST_SHARED:
            self._first = self._first.vstack(own)
        first = self._first.slice(start, len(own))
        return (sample, first) if first.equals(own) else None

    def add(self, block: MarkerBlock) -> None:
        if "sample" in block.markers.columns:
            keys = block.markers["sample"] % _SAMPLE_BUCKETS
        else:
            lengths, labels = block.markers["chrom"].rle().struct.unnest()
            labels = labels.fill_null("").str.strip_chars()
            keys = pl.Series(
                np.repeat(labels.hash().to_numpy().astype(np.uint8), lengths.to_numpy())
            )
            self._labels.update(labels.unique())
        for bucket, part in _split(block, keys):
            stored = io.BytesIO()
            if not (shared := self._shared(part.markers)):
                # The oldest level copies strings out of buffers that other rows share.
                part.markers.write_ipc_stream(stored, compat_level=pl.CompatLevel.oldest())
            self._buckets[bucket].append(
                _Spilled(
                    self._file.append(stored.getbuffer()), stored.tell(), len(part.markers), shared
                )
            )
            self._file.append(np.ascontiguousarray(part.values))

    def _markers(self, part: _Spilled) -> pl.DataFrame:
        if part.shared:
            return part.shared[1].with_columns(sample=pl.lit(part.shared[0], pl.UInt32))
        self._file.read_into(part.offset, stored := bytearray(part.size))
        return pl.read_ipc_stream(bytes(stored))

    def chromosome_groups(self) -> Iterator[ChromosomeGroup]:
        labels = frozenset(self._labels) or None
        for parts in self._buckets.values():
            markers = pl.concat(map(self._markers, parts), how="diagonal", rechunk=True)
            step = max(1, BUDGET // (8 * len(markers)))
            for first in range(0, self._samples, step):
                count = min(step, self._samples - first)
                filled = 0
                values = np.empty((count, len(markers)))
                for offset, size, length, _ in parts:
                    stored = np.empty((count, length))
                    self._file.read_into(offset + size + 8 * first * length, stored)
                    values[:, filled : filled + length] = stored
                    filled += length
                for group in _by_sample(MarkerBlock(markers, values)):
                    yield group._replace(first=group.first + first, all_labels=labels)


def chromosome_groups(blocks: Iterable[MarkerBlock], file: File) -> Iterator[ChromosomeGroup]:
    """Read all the blocks, and then yield each chromosome of each sample in exactly one group."""
    blocks = iter(blocks)
    held = list[MarkerBlock]()
    size = 0
    for block in blocks:
        held.append(block)
        size += block.values.nbytes + _MARKER_BYTES * len(block.markers)
        if size > BUDGET and block.keys_id is None:
            break
    else:
        markers = pl.concat([block.markers for block in held])
        keys_id = held[0].keys_id
        values = (
            np.concatenate([block.values for block in held], axis=1) if held[1:] else held[0].values
        )
        held.clear()
        yield from _by_sample(MarkerBlock(markers, values, keys_id))
        return
    spool = _Spool(Scratch(file.log, file.cleanup), len(held[0].values))
    while held:
        spool.add(held.pop(0))
    for block in blocks:
        spool.add(block)
    yield from spool.chromosome_groups()
