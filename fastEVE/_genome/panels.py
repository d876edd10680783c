"""Regrouping a file's blocks into whole chromosomes of whole samples, in bounded memory.

A small file is regrouped in memory. A large one passes through a temporary file: a wide table
in buckets of chromosomes, read back a few samples at a time, and a long one in buckets of samples.
"""

import io
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

import numpy as np
import polars as pl

from .._kernels.source import Floats
from .model import Block

BUDGET = 96 * 2**20  # Bytes of blocks held before spilling, and of values in a panel.
_MARKER_BYTES = 64
_CHROMOSOME_BUCKETS, _SAMPLE_BUCKETS = 256, 128


class Panel(NamedTuple):
    """Every marker of some chromosomes, for the samples numbered from `first`."""

    first: int
    markers: pl.DataFrame
    values: Floats
    mark: object = None  # See `Block`.


class _Spilled(NamedTuple):
    offset: int
    size: int  # Of the markers; the values follow them.
    markers: int


def _by_sample(block: Block) -> Iterator[Panel]:
    if "sample" not in block.markers.columns:
        yield Panel(0, block.markers, block.values, block.mark)
        return
    for part in block.markers.with_columns(value=block.values[0]).partition_by("sample"):
        yield Panel(part["sample"][0], part.drop("sample", "value"), part["value"].to_numpy()[None])


def _spill(block: Block, out: IO[bytes], buckets: dict[int, list[_Spilled]]) -> None:
    if "sample" in block.markers.columns:
        key = pl.col("sample") % _SAMPLE_BUCKETS
    else:
        key = pl.col("chrom").str.strip_chars().hash() % _CHROMOSOME_BUCKETS
    for (bucket,), part in (
        block.markers.with_row_index("row")
        .with_columns(key=key)
        .partition_by("key", as_dict=True, include_key=False)
        .items()
    ):
        stored = io.BytesIO()
        part.drop("row").write_ipc_stream(stored, compat_level=pl.CompatLevel.oldest())
        buckets[bucket].append(_Spilled(out.tell(), stored.tell(), len(part)))
        out.write(stored.getbuffer())
        whole = len(part) == len(block.markers)
        out.write(
            np.ascontiguousarray(
                block.values if whole else block.values.take(part["row"].to_numpy(), axis=1)
            ).data
        )


def _restore(spool: IO[bytes], parts: list[_Spilled], samples: int) -> Iterator[Panel]:
    def read(offset: int, size: int) -> bytes:
        spool.seek(offset)
        return spool.read(size)

    markers = pl.concat(
        [pl.read_ipc_stream(read(part.offset, part.size)) for part in parts], rechunk=True
    )
    step = max(1, BUDGET // (8 * len(markers)))
    for first in range(0, samples, step):
        count, filled = min(step, samples - first), 0
        values = np.empty((count, len(markers)))
        for offset, size, length in parts:
            stored = read(offset + size + 8 * first * length, 8 * count * length)
            values[:, filled : filled + length] = np.frombuffer(stored).reshape(count, length)
            filled += length
        for panel in _by_sample(Block(markers, values)):
            yield panel._replace(first=panel.first + first)


def panels(blocks: Iterable[Block]) -> Iterator[Panel]:
    """Read all the blocks, and then yield each chromosome of each sample in exactly one panel."""
    blocks, held, size = iter(blocks), list[Block](), 0
    for block in blocks:
        held.append(block)
        size += block.values.nbytes + _MARKER_BYTES * len(block.markers)
        if size > BUDGET and block.mark is None:
            break
    else:
        markers, mark = pl.concat([block.markers for block in held]), held[0].mark
        values = (
            np.concatenate([block.values for block in held], axis=1) if held[1:] else held[0].values
        )
        held.clear()
        yield from _by_sample(Block(markers, values, mark))
        return
    samples, buckets = len(held[0].values), defaultdict[int, list[_Spilled]](list)
    with tempfile.TemporaryFile(prefix="fasteve-") as spool:
        while held:
            _spill(held.pop(0), spool, buckets)
        for block in blocks:
            _spill(block, spool, buckets)
        for parts in buckets.values():
            yield from _restore(spool, parts, samples)
