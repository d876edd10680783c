"""Lag sums of a Dask array: summarise each chunk, and merge the summaries in order."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from .._kernels.blocks import SQUARES
from .._kernels.gather import preceding
from .._kernels.running_sums import HEAD, TAIL
from .._typing import Array, Floats
from .batch import batch_sums, prefers_fft
from .running_sums import RunningSums
from .sequences import Sequences

State = Any  # That of a stream, with a row for each sequence of a chunk. It has `merge`.
_FAN_IN = 16  # Summaries merged in one task. Fixed, so that Dask's settings cannot change a bit.


class _ChunkSums:
    """The summary of some chunks of a block of sequences."""

    def __init__(self, shape: tuple[int, ...], summary: State) -> None:
        self.shape, self.summary = shape, summary

    def boxed(self) -> Array:
        """Return it as a Dask chunk of one cell."""
        return np.full((1,) * (len(self.shape) + 1), self, object)


def running_sums_of(block: Array, K: int, algorithm: str) -> RunningSums:
    summary = RunningSums.empty(int(np.prod(block.shape[:-1])), K)
    by_fft = (
        prefers_fft(np.array(block.shape[-1]), K) if algorithm == "auto" else algorithm == "fft"
    )
    if not by_fft:
        summary.extend(block, 1)
        return summary
    forward = Sequences.from_array(block)
    sums = batch_sums(forward, K, 1, circular=False, algorithm="fft")
    summary.totals[:, SQUARES] = sums.T
    summary.counts[:] = np.column_stack([sums.n, sums.missing])
    for end, rows in ((TAIL, forward), (HEAD, Sequences.from_array(block[..., ::-1]))):
        for row in np.flatnonzero(sums.n):
            beyond = rows.cut([int(row)], block.shape[-1], block.shape[-1])
            last = preceding(beyond.table, False, K)
            summary.ends[row, end, :: 1 if end == TAIL else -1][K - len(last) :] = last
    return summary


def _summarise(
    block: Any, readable: Callable[[Any], Array], state_of: Callable[[Array], State]
) -> Array:
    block = readable(block)
    return _ChunkSums(block.shape[:-1], state_of(block)).boxed()


def _merge(parts: Array) -> Array:
    summaries = [part.summary for part in parts.flat]
    return _ChunkSums(parts.flat[0].shape, reduce(type(summaries[0]).merge, summaries)).boxed()


def _finish(finish: Callable[[State], Floats], extra: tuple[int, ...], box: Array) -> Floats:
    part = box.item()
    return finish(part.summary).T.reshape(part.shape + extra)


def reduce_lazily(
    array: Any,
    readable: Callable[[Any], Array],
    state_of: Callable[[Array], State],
    finish: Callable[[State], Floats],
    extra: tuple[int, ...],
) -> Any:
    """Reduce the last axis. `finish` gives [result, sequence], and results have shape `extra`."""
    last = array.ndim - 1
    boxes = np.empty((0,) * array.ndim, object)
    one_cell = {"chunks": (1,) * array.ndim, "dtype": object, "meta": boxes}
    summarise = partial(_summarise, readable=readable, state_of=state_of)
    parts = array.map_blocks(summarise, **one_cell)
    while parts.numblocks[last] > 1:
        parts = parts.rechunk({last: _FAN_IN}, method="tasks").map_blocks(_merge, **one_cell)
    chunks = array.chunks[:last] + tuple((size,) for size in extra)
    return parts.map_blocks(
        partial(_finish, finish, extra),
        chunks=chunks,
        drop_axis=[] if extra else [last],
        dtype=float,
        meta=np.empty((0,) * len(chunks)),
    )
