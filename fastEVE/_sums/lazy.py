"""Lag sums of a Dask array: summarise each chunk, and merge the summaries in order."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from .._kernels.blocks import SQUARES
from .._kernels.gather import preceding
from .._kernels.running import HEAD, TAIL
from .._typing import Array, Floats
from .batch import batch_sums, prefers_fft
from .lag_sums import LagSums
from .sequences import Sequences
from .summary import Summary

_FAN_IN = 16  # Summaries merged in one task. Fixed, so that Dask's settings cannot change a bit.


def _summarise(
    block: Any, readable: Callable[[Any], Array], K: int, algorithm: str
) -> tuple[tuple[int, ...], Summary]:
    block = readable(block)
    summary = Summary.empty(int(np.prod(block.shape[:-1])), K)
    if algorithm == "direct" or (
        algorithm == "auto" and not prefers_fft(np.array(block.shape[-1]), K)
    ):
        summary.extend(block, 1)
        return block.shape[:-1], summary
    forward = Sequences.from_array(block)
    sums = batch_sums(forward, K, 1, circular=False, algorithm="fft")
    summary.totals[:, SQUARES], summary.counts[:] = sums.T, np.column_stack([sums.n, sums.missing])
    for end, rows in ((TAIL, forward), (HEAD, Sequences.from_array(block[..., ::-1]))):
        for row in np.flatnonzero(sums.n):
            beyond = rows.cut([row], block.shape[-1], block.shape[-1])
            last = preceding(beyond.table, beyond.limits, False, K)
            summary.ends[row, end, :: 1 if end == TAIL else -1][K - len(last) :] = last
    return block.shape[:-1], summary


def _merge(parts: list[tuple[tuple[int, ...], Summary]]) -> tuple[tuple[int, ...], Summary]:
    return parts[0][0], reduce(Summary.merge, [summary for _, summary in parts])


def _finish(
    finish: Callable[[LagSums], Floats],
    circular: bool,
    extra: tuple[int, ...],
    part: tuple[tuple[int, ...], Summary],
) -> Floats:
    shape, summary = part
    return finish(summary.lag_sums(circular)).T.reshape(shape + extra)


def reduce_lazily(
    array: Any,
    readable: Callable[[Any], Array],
    K: int,
    circular: bool,
    algorithm: str,
    finish: Callable[[LagSums], Floats],
    extra: tuple[int, ...],
) -> Any:
    """Reduce the last axis. `finish` gives [result, sequence], and results have shape `extra`."""
    import dask.array as da
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    token = tokenize(array, K, circular, algorithm, finish, extra)
    name, graph = f"eve-{token}", dict[Any, Any]()
    summarise = partial(_summarise, readable=readable, K=K, algorithm=algorithm)
    for block in np.ndindex(*array.numblocks[:-1]):
        keys: list[Any] = [(f"eve-chunk-{token}", *block, i) for i in range(array.numblocks[-1])]
        graph.update({key: (summarise, (array.name, *key[1:])) for key in keys})
        depth = 0
        while len(keys) > 1:
            groups = [keys[i : i + _FAN_IN] for i in range(0, len(keys), _FAN_IN)]
            keys = [(f"eve-merge-{token}", depth, *block, i) for i in range(len(groups))]
            graph.update({key: (_merge, group) for key, group in zip(keys, groups, strict=True)})
            depth += 1
        graph[(name, *block, *[0] * len(extra))] = (
            partial(_finish, finish, circular, extra),
            keys[0],
        )
    chunks = array.chunks[:-1] + tuple((size,) for size in extra)
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[array])
    return da.Array(layers, name, chunks, meta=np.empty((0,) * len(chunks)))
