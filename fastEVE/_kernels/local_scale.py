"""Where the noise is louder than it mostly is, and the lone values that stand out even so.

Both come from the second differences, here called bends, which a smooth mean hardly touches.
Without this, levelling would take a loud stretch for a run of jumps and cut it out.
"""

import math

import numpy as np

from .._typing import Floats
from .beyond import list_beyond
from .central_peak import WITHIN_TWO, central_peak, sample_of, within
from .compiler import helper
from .reductions import Output, Terms, Values, Vector, add, reduction, where
from .removal_workspace import Room
from .simd import as_int, move

_MOST_ROUNDS = 40
_SETTLED = 1.05  # A width that grows by less is final.
_TAILS = 4.0  # Widths. The scale for spikes takes in so much, which spares more of a heavy tail.


@helper
def loudness_at(loudness: Floats, place: int, count: int) -> float:
    """Return the loudness at one of so many places."""
    return loudness[np.uint64((place + 0.5) * (len(loudness) / count))]


@reduction()
def _bends(x: Values, out: Output) -> Terms:
    out.put((x[2] - x[1]) - (x[1] - x[0]))
    return ()


@reduction(add, add, add)
def _near_zero(x: Values, reach: Vector) -> Terms:
    size = abs(x[0])
    moving = size > 0
    near = moving & (size <= reach)
    return where(moving, 1, 0), where(near, 1, 0), where(near, size * size, 0)


@helper
def _widened(bends: Floats, start: int, count: int, width: float) -> float:
    """Return the width of a cell's central peak if that is over the given one, or else less."""
    for _ in range(_MOST_ROUNDS):
        moving, near, squares = _near_zero(bends, start, count, 2 * width)
        is_loud = 2 * near <= moving and 4 * (moving - near) > count  # Not just one spike in zeros.
        if not (is_loud or near):
            break
        wider = 2 * width if is_loud else math.sqrt(squares / near) / WITHIN_TWO
        if wider <= _SETTLED * width:
            return wider
        width = wider
    return width


@helper
def measure_loudness(x: Floats, n: int, louder: float, room: Room) -> float:
    """Give each cell the greatest loudness of itself and its neighbours.

    That is the width of its bends over `louder` times the usual width, and at least 1. Leave the
    bends in `room.contrasts`, and return the root mean square of the usual ones.
    """
    bends, loudness = room.contrasts, room.loudness
    count = n - 2
    _bends(x, 0, count, bends)
    some, size = sample_of(bends, count, room.sample)
    width = central_peak(some, size)[1]
    cells = len(loudness)
    before = own = 1.0
    start = as_int(0)
    for cell in range(cells):
        stop = as_int((cell + 1) * (count / cells) + 0.5)
        times = _widened(bends, start, stop - start, louder * width) / (louder * width)
        after = times if times > 1 else 1.0
        loudness[cell] = max(own, after)
        if cell:
            loudness[cell - 1] = max(before, loudness[cell])
        before, own, start = own, after, stop
    _, _, moving, squares = within(some, 0, size, 0.0, _TAILS * width)
    return math.sqrt(squares / moving) if width < math.inf else width


@helper
def drop_spikes(x: Floats, n: int, limit: float, room: Room) -> tuple[int, float]:
    """Close up the values without those that lie so far beyond both neighbours.

    Return the count of the rest, and by how much the squares of those distances pass the limit's.
    """
    count = n - 2
    kept = moved = as_int(0)
    squares = 0.0
    for j in range(list_beyond(room.contrasts, count, 0.0, 2 * limit, room.places)):
        i = room.places[j]
        rise, fall = x[i + 1] - x[i], x[i + 1] - x[i + 2]
        beyond = min(rise, fall) if rise > 0 else -max(rise, fall)
        own_limit = limit * loudness_at(room.loudness, i, count)
        if beyond > own_limit:
            move(x, moved, x, kept, i + 1 - moved)
            kept += i + 1 - moved
            moved = i + 2
            squares += beyond * beyond - own_limit * own_limit
    if moved:
        move(x, moved, x, kept, n - moved)
    return kept + n - moved, squares
