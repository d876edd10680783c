"""The usable values of a sequence: those that are neither missing nor dropped as spikes."""

import math

from .._typing import Floats
from .compiler import helper
from .simd import move
from .source import BLOCK, Source, ahead_of, read_finite
from .spikes import REACH, add_neighbours, drop_spikes

SPARE = BLOCK + 2 * REACH  # Places that these functions need from `spare` on.


@helper
def read(
    source: Source, start: int, count: int, limit: float, buffer: Floats, at: int, spare: int
) -> tuple[int, int]:
    """Copy a block's usable values to `buffer[at:]`; count the finite and the usable ones."""
    place = at if limit == math.inf else spare + REACH
    finite = kept = read_finite(source, start, count, buffer, place)
    if limit != math.inf and finite:
        add_neighbours(source, start, start + count, buffer, place, finite)
        ahead = ahead_of(source, start, count)
        kept = drop_spikes(buffer[spare:], finite, limit, buffer[at:], ahead, source.stride)
    return finite, kept


@helper
def recall(
    source: Source,
    stop: int,
    limit: float,
    circular: bool,
    K: int,
    buffer: Floats,
    at: int,
    spare: int,
) -> int:
    """Put the K usable values before `stop` in front of `at`, and count those that exist.

    The sequence must have a usable value, or the walk round the circle would never end.
    """
    held, reach = 0, K
    while held < K and (stop > 0 or circular):
        stop = stop or source.length
        count = min(stop, reach, BLOCK)
        stop -= count
        _, kept = read(source, stop, count, limit, buffer, spare, spare)
        take = min(kept, K - held)
        held += take
        move(buffer, spare + kept - take, buffer, at - held, take)
        reach = 2 * count
    return held
